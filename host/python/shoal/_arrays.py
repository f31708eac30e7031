"""NumPy's functions on arrays that hold terms."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._table import Table
from ._terms import OPERATIONS, Term, where


class Terms(np.ndarray[Any, Any]):
    """An array of terms and numbers. A plain array of objects would turn comparisons into True and False."""

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        kind = np.dtype(dtype).kind
        if kind in "biu" and not holds_terms(self):
            return _plain(self).astype(dtype)
        return self != 0 if kind == "b" else np.trunc(self) if kind in "iu" else self.copy()

    def mean(self, axis: Any = None, *_: Any, **keywords: Any) -> Any:
        return np.sum(self, axis, **keywords) / (self.size if axis is None else self.shape[axis])


def holds_terms(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(one, Term) for one in value.flat)
    return isinstance(value, Term) or (isinstance(value, list | tuple) and any(map(holds_terms, value)))


def _plain(value: Any) -> Any:
    """Without the hooks that lead back here."""
    if isinstance(value, list | tuple):
        return type(value)(one if isinstance(one, Term) else _plain(one) for one in value)
    if isinstance(value, Term):
        return np.array(value, dtype=object)
    if not isinstance(value, Terms):
        return value
    return value.view(np.ndarray) if holds_terms(value) else value.view(np.ndarray).astype(float)


def hooked(value: Any) -> Any:
    """An array of real numbers becomes one into which terms can be put."""
    if isinstance(value, list | tuple):
        return type(value)(map(hooked, value))
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fO":
        return value
    return value.item() if value.ndim == 0 else np.asarray(value, dtype=object).view(Terms)


def _elementwise(operation: Callable[..., Any], on_numbers: Callable[..., Any], count: int) -> Any:
    def apply(*values: Any) -> Any:
        return (operation if holds_terms(values) else on_numbers)(*values)

    return np.frompyfunc(apply, count, 1)


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    if method == "at":  # It changes its first operand in place.
        return ufunc.at(np.asarray(inputs[0]), inputs[1], *map(_plain, inputs[2:]))
    (out,) = keywords.pop("out", (None,))
    keywords.pop("dtype", None)
    if not holds_terms(inputs) or ufunc is np.matmul:
        chosen = ufunc
    elif ufunc.__name__ in OPERATIONS:
        chosen = _elementwise(OPERATIONS[ufunc.__name__], ufunc, ufunc.nin)
        if method == "reduce" and keywords.get("axis", 0) is None:
            inputs, keywords = (np.ravel(inputs[0]),), {**keywords, "axis": 0}
    else:
        raise _core.InputError(f"the model language has nothing like the function {ufunc.__name__}")
    result = hooked(getattr(chosen, method)(*map(_plain, inputs), **keywords))
    if out is None:
        return result
    out[...] = result
    return out


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    def pick(holds: Any, first: Any, second: Any) -> Any:
        return where(holds, first, second) if isinstance(holds, Term) else first if holds else second

    return np.frompyfunc(pick, 3, 1)(*map(_plain, (condition, chosen, otherwise)))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    pairs = list(zip(condlist, choicelist, strict=True))
    return functools.reduce(lambda rest, pair: _where(pair[0], pair[1], rest), reversed(pairs), default)


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _interp(x: Any, xp: Any, fp: Any, **others: Any) -> Any:
    if others or holds_terms((xp, fp)):
        raise _core.InputError("np.interp takes only fixed points here, and no keywords; see shoal.Table")
    return np.frompyfunc(Table(_plain(xp), _plain(fp)), 1, 1)(_plain(x))


def _norm(x: Any, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Any:
    if ord not in (None, "fro") and (axis is None and np.ndim(x) > 1 or not ord > 0):
        raise _core.InputError(f"np.linalg.norm takes ord={ord!r} here only if that is positive, and for vectors")
    if ord in (None, "fro", 2):
        return np.sqrt(np.sum(np.square(x), axis=axis, keepdims=keepdims))
    if ord == np.inf:
        return np.max(abs(x), axis=axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis=axis, keepdims=keepdims) ** (1 / ord)


def _solve(a: Any, b: Any) -> Any:
    """By Cramer's rule, which needs no pivots."""
    matrix, right = np.array(_plain(a), dtype=object), np.array(_plain(b), dtype=object)
    if matrix.shape != 2 * right.shape or len(right) > 5:
        raise _core.InputError("np.linalg.solve takes one vector here, and a square matrix of up to 5 rows")
    whole = _det(matrix)
    return np.array(
        [_det(np.where(column, right[:, None], matrix)) / whole for column in np.eye(len(right), dtype=bool)]
    )


def _det(a: Any) -> Any:
    matrix = np.array(_plain(a), dtype=object)
    if len(matrix) == 1:
        return matrix[0, 0]
    return sum((-1) ** j * matrix[0, j] * _det(np.delete(matrix[1:], j, axis=1)) for j in range(len(matrix)))


def _through_hooks(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, *more, **keywords: getattr(hooked(np.atleast_1d(_plain(a))), function.__name__.removeprefix("a"))(
        *more, **keywords
    )


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.clip: _clip,
    np.interp: _interp,
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.det: _det,
    np.real: lambda a: a,
    np.round: lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
    np.linalg.inv: lambda a: np.array([_solve(a, unit) for unit in np.eye(len(a))]).T,
    np.any: lambda a, axis=None: np.logical_or.reduce(a, axis=axis),
    np.all: lambda a, axis=None: np.logical_and.reduce(a, axis=axis),
    **{function: _through_hooks(function) for function in (np.max, np.min, np.amax, np.amin, np.mean)},
}


def apply_function(function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    if function in (np.fill_diagonal, np.copyto, np.put):  # They change their first argument in place.
        return function(np.asarray(arguments[0]), *map(_plain, arguments[1:]), **keywords)
    if function in _FUNCTIONS and holds_terms((*arguments, *keywords.values())):
        return hooked(_FUNCTIONS[function](*arguments, **keywords))
    return hooked(function(*map(_plain, arguments), **{name: _plain(value) for name, value in keywords.items()}))


def _hook_into_numpy() -> None:
    """NumPy hands any call with a term or an array of terms among its arguments to these methods."""

    def on_ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, keywords)

    def on_function(_: Any, function: Any, _types: Any, arguments: Any, keywords: Any) -> Any:
        return apply_function(function, arguments, keywords)

    for kind in (Term, Terms):
        for name, hook in ("__array_ufunc__", on_ufunc), ("__array_function__", on_function):
            setattr(kind, name, hook)


_hook_into_numpy()
