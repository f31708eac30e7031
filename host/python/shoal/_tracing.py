"""Calls a function that was written for numbers with terms.

`math.sin`, `max` and an array from `np.zeros` take no terms. So the call is made to a copy of the function, in whose
global names they are replaced. Nothing changes for any other code.
"""

from __future__ import annotations

import builtins
import contextlib
import functools
import math
import sysconfig
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import apply_function, holds_terms, hooked
from ._terms import OPERATIONS, Term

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

    def __init__(self, module: types.ModuleType, stand_in: Callable[[Any], Any]) -> None:
        self._module, self._stand_in = module, stand_in

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        if self._module.__name__.endswith("random") and callable(value):
            return value if name in ("default_rng", "RandomState", "Random", "seed") else _drawing
        return self._stand_in(value)


def _stand_ins() -> dict[int, Any]:
    makers: list[Any] = [np.array, np.asarray, np.zeros, np.ones, np.full, np.eye, np.identity]
    pairs: list[tuple[Any, Any]] = [(make, _making(make)) for make in makers]
    pairs.append((np.empty, _making(np.zeros)))
    pairs.append((np.isscalar, lambda value: isinstance(value, Term) or np.isscalar(value)))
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


def _is_users(file: str | None) -> bool:
    """Libraries are left as they are. Code that was typed has no file."""
    return not file or not any(
        part in file for part in ("site-packages", "dist-packages", sysconfig.get_path("stdlib"))
    )


def _names_in(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(one) for one in code.co_consts if isinstance(one, types.CodeType)))


class _Copier:
    """Copies a function, and all of the user's own code that it may reach."""

    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}
        self._builtins = {name: _STAND_INS.get(id(value), value) for name, value in vars(builtins).items()}
        self._builtins["__import__"] = lambda *given, **named: self.copy(builtins.__import__(*given, **named))

    def copy(self, value: Any, is_wanted: bool = False) -> Any:
        if id(value) in _STAND_INS or id(value) in self._copies:
            return _STAND_INS.get(id(value)) or self._copies[id(value)]
        if isinstance(value, types.ModuleType):
            is_known = value.__name__ in ("numpy", "numpy.linalg", "numpy.random", "math", "random")
            return (
                _Module(value, self.copy)
                if is_known or _is_users(getattr(value, "__file__", None) or "site-packages")
                else value
            )
        if isinstance(value, functools.partial):
            return functools.partial(self.copy(value.func, is_wanted), *value.args, **value.keywords)
        if isinstance(value, types.MethodType):
            return types.MethodType(self.copy(value.__func__, is_wanted), self.copy(value.__self__))
        if type(value).__module__.startswith("numba") and hasattr(value, "py_func"):
            return self.copy(value.py_func, is_wanted)
        if isinstance(value, types.FunctionType):
            return self._function(value) if is_wanted or _is_users(value.__code__.co_filename) else value
        if type(value) in (list, tuple) and any(map(callable, value)):
            return type(value)(map(self.copy, value))
        return self._object(value)

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        scope = function.__globals__ | {"__builtins__": self._builtins}
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[id(function)] = copy
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # It may be empty.
                cell.cell_contents = self.copy(original.cell_contents)
        scope.update({name: self.copy(scope[name]) for name in _names_in(function.__code__) if name in scope})
        return copy

    def _object(self, value: Any) -> Any:
        """One of the user's own class gets copies of its methods."""
        members = {name: member for kind in type(value).__mro__[::-1] for name, member in vars(kind).items()}
        methods = {
            name: one
            for name, one in members.items()
            if isinstance(one, types.FunctionType)
            and _is_users(one.__code__.co_filename)
            and one.__code__.co_filename[:7] != "<frozen"
        }
        if not methods or isinstance(value, type) or not hasattr(value, "__dict__"):
            return value
        try:
            twin: Any = object.__new__(type(type(value).__name__, (type(value),), {}))
        except TypeError:
            return value
        self._copies[id(value)] = twin
        vars(twin).update({name: self.copy(member) for name, member in vars(value).items()})
        for name, method in methods.items():
            setattr(type(twin), name, self.copy(method))
        return twin


def traced(function: Callable[..., Any], *arguments: Any) -> Any:
    """What the function returns for these terms."""
    try:
        return _Copier().copy(function, True)(*arguments)
    except ValueError as error:
        # NumPy hides the cause when a term cannot be put into an array of numbers.
        if isinstance(error.__cause__, _core.InputError):
            raise error.__cause__.with_traceback(error.__traceback__) from None
        raise
