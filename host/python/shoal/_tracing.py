"""Calls a function that was written for numbers with terms.

`math.sin`, `max` and an array from `np.zeros` take no terms. So the call is made to a copy of the function, in whose
global names they are replaced. Nothing changes for any other code.
"""

from __future__ import annotations

import builtins
import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import apply_function, holds_terms, hooked
from ._terms import OPERATIONS

_MATH_NAMES = {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_MATH_NAMES |= {"pow": "power", "lgamma": "gammaln", "remainder": ""}


def _either(on_numbers: Callable[..., Any], on_terms: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values, **keywords: (on_terms if holds_terms(values) else on_numbers)(*values, **keywords)


def _extreme(own: Callable[..., Any], name: str) -> Callable[..., Any]:
    def find(*values: Any, **keywords: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        return functools.reduce(OPERATIONS[name], items) if holds_terms(items) else own(items, **keywords)

    return find


def _making(make: Callable[..., Any]) -> Callable[..., Any]:
    def made(*arguments: Any, **keywords: Any) -> Any:
        if holds_terms(arguments):
            return hooked(make(*arguments[: 2 if make is np.full else 1], dtype=object))
        return hooked(make(*arguments, **keywords))

    return made


def _drawing(*_: Any, **__: Any) -> Any:
    raise _core.InputError(
        "a random number would be drawn once, and shared by all members and times; vary a parameter instead, or write "
        "the model as text with `noise`"
    )


class _Module:
    """Hands out the stand-ins of a module's contents."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        if self._module.__name__.endswith("random") and callable(value):
            return value if name in ("default_rng", "RandomState", "Random", "seed") else _drawing
        return _stand_in(value)


def _stand_ins() -> dict[int, Any]:
    makers: list[Any] = [np.array, np.asarray, np.zeros, np.ones, np.full, np.eye, np.identity]
    pairs: list[tuple[Any, Any]] = [(make, _making(make)) for make in makers]
    pairs.append((np.empty, _making(np.zeros)))
    pairs += [(max, _extreme(max, "maximum")), (min, _extreme(min, "minimum"))]
    # In a list, terms would not be noticed.
    listed = (
        np.diag,
        np.where,
        np.select,
        np.stack,
        np.hstack,
        np.vstack,
        np.concatenate,
        np.dot,
        np.sum,
        np.linalg.solve,
        np.linalg.norm,
    )
    pairs += [(function, _noticing(function)) for function in listed]
    pairs += [
        (math.log, _either(math.log, lambda x, base=math.e: np.log(x) if base is math.e else np.log(x) / np.log(base)))
    ]
    for name in set(dir(math)) - {"log"}:
        if operation := OPERATIONS.get(_MATH_NAMES.get(name, name)):
            pairs.append((getattr(math, name), _either(getattr(math, name), operation)))
    return {id(original): stand_in for original, stand_in in pairs}


def _noticing(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*arguments: Any, **keywords: Any) -> Any:
        joins = function in (np.stack, np.hstack, np.vstack, np.concatenate, np.select)
        arrays = [
            hooked(np.array(one, dtype=object))
            if isinstance(one, list | tuple) and not joins and holds_terms(one)
            else one
            for one in arguments
        ]
        return apply_function(function, tuple(arrays), keywords)

    return apply


_STAND_INS = _stand_ins()


def _stand_in(value: Any) -> Any:
    if isinstance(value, types.ModuleType) and value.__name__ in (
        "numpy",
        "numpy.linalg",
        "numpy.random",
        "math",
        "random",
    ):
        return _Module(value)
    return _STAND_INS.get(id(value), value)


class _Copier:
    """Copies a function, and the functions of its own module or closure that it may call."""

    def __init__(self) -> None:
        self._scopes: dict[int, dict[str, Any]] = {}
        self._copies: dict[int, Any] = {}

    def copy(self, function: Any) -> Any:
        if isinstance(function, functools.partial):
            return functools.partial(self.copy(function.func), *function.args, **function.keywords)
        if isinstance(function, types.MethodType):
            return types.MethodType(self.copy(function.__func__), function.__self__)
        if type(function).__module__.startswith("numba") and hasattr(function, "py_func"):
            return self.copy(function.py_func)
        if not isinstance(function, types.FunctionType):
            return _stand_in(function)
        if id(function) not in self._copies:
            self._copy_function(function)
        return self._copies[id(function)]

    def _copy_function(self, function: types.FunctionType) -> None:
        is_new = id(function.__globals__) not in self._scopes
        own_builtins = {name: _stand_in(value) for name, value in vars(builtins).items()}
        scope = self._scopes.setdefault(id(function.__globals__), {"__builtins__": own_builtins})
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[id(function)] = copy
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            if original != types.CellType():
                cell.cell_contents = self.copy(original.cell_contents)
        for name, value in list(function.__globals__.items()) if is_new else ():
            source = (
                value.py_func if type(value).__module__.startswith("numba") and hasattr(value, "py_func") else value
            )
            is_own = isinstance(source, types.FunctionType) and source.__globals__ is function.__globals__
            scope.setdefault(name, self.copy(source) if is_own else _stand_in(value))


def traced(function: Callable[..., Any], *arguments: Any) -> Any:
    """What the function returns for these terms."""
    try:
        return _Copier().copy(function)(*arguments)
    except ValueError as error:
        # NumPy hides the cause when a term cannot be put into an array of numbers.
        if isinstance(error.__cause__, _core.InputError):
            raise error.__cause__.with_traceback(error.__traceback__) from None
        raise
