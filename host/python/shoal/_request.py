"""Turns Python's arguments into the words of the command line, and arrays."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Number: TypeAlias = float | str
"""A number, or text such as ``"2*pi"``."""
Vary: TypeAlias = Mapping[str, ArrayLike | str]
Measures: TypeAlias = Mapping[str, str] | Sequence[str] | str
Ranges: TypeAlias = Mapping[str, tuple[float, float]]
Names: TypeAlias = Sequence[str] | str


class Solver(TypedDict, total=False):
    """The options of everything that integrates. Each means what it does on the command line."""

    set: Mapping[str, float]
    time: Number | tuple[Number, Number]
    dt: Number
    method: Literal["rk4", "euler", "tsit5", "dopri5", "dop853", "rosenbrock"]
    rtol: float
    atol: float
    max_steps: int
    precision: Literal["double", "single"]
    device: str
    threads: int


class Sampled(Solver, total=False):
    """With those of runs and studies."""

    samples: int
    seed: int
    after: Number
    save_every: Number
    save_at: ArrayLike
    check: bool


class Styled(Solver, total=False):
    """With those of figures."""

    size: tuple[int, int]
    title: str
    theme: Literal["light", "dark"]


class StyledSampled(Sampled, Styled, total=False):
    """Both."""


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise _core.InputError(f"set takes one number for {name!r}, not {value!r}") from None


def _numbers(name: str, values: Any) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise ValueError("they are complex or masked")
        array = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise _core.InputError(f"the values of {name!r} must be real numbers: {error}") from None
    if array.ndim != 1:
        raise _core.InputError(f"the values of {name!r} must have one dimension, not the shape {array.shape}")
    return array


def _columns(members: Any) -> list[tuple[str, NDArray[np.float64]]]:
    names = members.keys() if hasattr(members, "keys") else getattr(getattr(members, "dtype", None), "names", None)
    if names is None or len(names) == 0:
        raise _core.InputError("members needs named columns: a dict of arrays, a DataFrame or a structured array")
    return [(str(name), _numbers(name, members[name])) for name in names]


def _joined(values: Any, separator: str) -> str:
    return (
        separator.join(map(str, values))
        if isinstance(values, Iterable) and not isinstance(values, str)
        else str(values)
    )


def _words(name: str, value: Any) -> list[tuple[str, str]]:
    if name == "measures":
        if isinstance(value, Mapping):
            value = [f"{label}={text}" for label, text in value.items()]
        return [("measure", text) for text in ([value] if isinstance(value, str) else value)] or [("no-measures", "")]
    if name == "ranges":
        return [("range", f"{state}={_joined(ends, ':')}") for state, ends in value.items()]
    if name == "through":
        return [("through", _joined(start, ",")) for start in value]
    if name in ("check", "long_run"):
        return [] if value else [("no-" + name.replace("_", "-"), "")]
    option = {"show_layers": "with", "hide_layers": "without", "trajectories": "members", "table": "from"}.get(
        name, name.replace("_", "-")
    )
    if isinstance(value, bool):
        return [(option, "")] if value else []
    return [
        (option, os.fspath(value) if isinstance(value, os.PathLike) else _joined(value, ":" if name == "time" else ","))
    ]


def call(**options: Any) -> _core.Call:
    """Options that are None are left out."""
    values = options.pop("set", None) or {}
    vary = options.pop("vary", None) or {}
    members = options.pop("members", None)
    if isinstance(members, str | os.PathLike):
        options["table"], members = members, None
    return _core.Call(
        {name: _number(name, value) for name, value in values.items()},
        [(name, given if isinstance(given, str) else _numbers(name, given)) for name, given in vary.items()],
        [] if members is None else _columns(members),
        [word for name, value in options.items() if value is not None for word in _words(name, value)],
        threading.current_thread() is threading.main_thread(),
    )
