"""Passes Python's keywords on as flags, counts, arrays or text. The library knows what each option takes."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._progress import Bar, Progress

DLPACK_CUDA = 2
DLPACK_DEFAULT_STREAM = 1
Number: TypeAlias = float | str
"""A number, or text such as ``"2*pi"``."""
Vary: TypeAlias = Mapping[str, ArrayLike | str]
Measures: TypeAlias = Mapping[str, str] | Sequence[str] | str
Ranges: TypeAlias = Mapping[str, tuple[float, float]]
Names: TypeAlias = Sequence[str] | str
_Value: TypeAlias = bool | int | str | NDArray[np.float64]


class Solver(TypedDict, total=False):
    """The options of everything that integrates. Each means what it does on the command line."""

    set: Mapping[str, ArrayLike]
    tables: Mapping[str, Any]
    time: Number | tuple[Number, Number]
    dt: Number
    max_dt: Number
    method: Literal["rk4", "euler", "tsit5", "dopri5", "dop853", "taylor", "rosenbrock", "milstein", "sra", "auto"]
    rtol: float
    atol: float
    max_steps: int
    precision: Literal["double", "single", "auto"]
    device: str
    threads: int
    progress: Progress


class Sampled(Solver, total=False):
    """With those of runs and studies."""

    vary_all: float
    columns: Measures
    samples: int
    seed: int
    after: Number
    save_every: Number
    save_at: ArrayLike
    check: bool
    resume: bool
    checkpoint: str | os.PathLike[str]
    checkpoint_every: float


class Styled(Solver, total=False):
    """With those of figures."""

    size: tuple[int, int]
    title: str
    theme: Literal["light", "dark"]
    limits: Ranges


class Sectioned(Styled, total=False):
    """With those of a Poincaré section."""

    section: str
    strobe: Number


class StyledSampled(Sampled, Styled, total=False):
    """Both."""


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise _core.InputError(f"set takes one number for {name!r}, not {value!r}") from None


def on_host(values: Any) -> Any:
    """An array of CuPy, PyTorch or JAX that lies on a GPU is copied from there."""
    on_gpu = hasattr(values, "__dlpack_device__") and values.__dlpack_device__()[0] == DLPACK_CUDA
    if not on_gpu:
        return values
    try:
        # The copy runs on this stream. Unless that is named, PyTorch does not make it wait for the array's kernels.
        capsule = values.__dlpack__(stream=DLPACK_DEFAULT_STREAM)
    except (BufferError, RuntimeError) as error:
        if hasattr(values, "detach"):  # PyTorch exports no tensor that has a gradient, or lies on another device.
            return values.detach().cpu().numpy()
        raise _core.InputError(f"an array on a GPU cannot be read through DLPack: {error}") from None
    return _core.host_copy(capsule)


def numbers(name: str, values: Any) -> NDArray[np.float64]:
    values = on_host(values)
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise ValueError("they are complex or masked")
        if np.asarray(values).dtype.kind in "Mm":
            raise ValueError("they are dates or durations; turn them into numbers of the model's unit of time")
        array = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise _core.InputError(f"the values of {name!r} must be real numbers: {error}") from None
    if array.ndim != 1:
        raise _core.InputError(f"the values of {name!r} must have one dimension, not the shape {array.shape}")
    return array


def _names(members: Any) -> list[Any]:
    names = members.keys() if hasattr(members, "keys") else getattr(getattr(members, "dtype", None), "names", None)
    if names is None or len(names) == 0:
        raise _core.InputError("members needs named columns: a dict of arrays, a DataFrame or a structured array")
    return list(names)


def without_labels(members: Any, keep: Names, model: _core.Session) -> tuple[dict[str, Any], dict[str, Any]]:
    """Parts a table in memory into its inputs and its labels: those asked for, and those that a file would have."""
    columns = {str(name): on_host(members[name]) for name in _names(members)}
    kept = [keep] if isinstance(keep, str) else list(dict.fromkeys(keep))
    for name in kept:
        if name not in columns:
            raise _core.InputError(f"keep=: members has no column {name!r}; it has {', '.join(columns)}")
    for name, values in columns.items():
        if name not in kept and model.is_label(name, isinstance(next(iter(np.ravel(values)), None), str)):
            kept.append(name)
    if kept and len({len(values) for values in columns.values()}) > 1:
        raise _core.InputError("the columns of members differ in length")
    labels = {name: columns.pop(name) for name in kept}
    return columns, labels


def _value(value: Any, separator: str = ",") -> _Value:
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, np.ndarray) else value
    try:
        array = np.asarray(items)
    except ValueError:
        return str(items)
    if array.dtype.kind == "b" and array.ndim == 0:
        return bool(array)
    if array.dtype.kind in "iu" and array.ndim == 0 and array >= 0:
        return int(array)
    if array.dtype.kind not in "iuf" or array.ndim > 1 or np.ma.is_masked(items):  # Names, or formulas such as "2*pi".
        return separator.join(map(str, items)) if array.ndim else str(items)
    # A float32 that prints as 0.1 stands for 0.1, and so lies within a span that ends there.
    return np.ascontiguousarray(array.astype(str) if array.itemsize < 8 else array, dtype=np.float64)


def _labelled(name: str, value: _Value) -> tuple[str, _Value]:
    return ("", f"{name}={value}") if isinstance(value, str) else (name, value)


def _values(option: str, value: Any) -> list[tuple[str, _Value]]:
    """Each with the name of the state or parameter that it is for, if any."""
    if option == "set":
        return [(name, np.array([_number(name, value[name])])) for name in sorted((value or {}).keys())]
    if option == "vary":
        return [
            _labelled(name, one if isinstance(one, str) else numbers(name, one)) for name, one in (value or {}).items()
        ]
    if option in ("ranges", "limits"):
        return [_labelled(state, _value(ends, ":")) for state, ends in value.items()]
    if option in ("measures", "columns", "tables") and isinstance(value, Mapping):
        return [_labelled(name, str(text)) for name, text in value.items()]
    if option in ("measures", "columns", "keep", "through", "plot", "output") and not isinstance(
        value, str | os.PathLike
    ):
        return [("", _value(one)) for one in value]
    return [("", _value(value, ":" if option == "time" else ","))]


def elements_of(name: str, model: _core.Session) -> list[str]:
    return [one for one in (*model.parameters(), *model.states()) if one.startswith(f"{name}[")]


def by_element(values: Mapping[str, Any], model: _core.Session) -> dict[str, Any]:
    """Spreads each array over the elements of the model's array of that name."""
    spread: dict[str, Any] = {}
    for name, value in values.items():
        is_array = not isinstance(value, float | int | str) and np.size(value := on_host(value)) > 1
        elements = elements_of(name, model) if is_array else []
        if elements and len(elements) != np.size(value):
            raise _core.InputError(f"set=: {name!r} has {len(elements)} elements, not {np.size(value)}")
        spread |= dict(zip(elements, np.ravel(value), strict=True)) if elements else {name: value}
    return spread


def call(bar: Bar, table: Any = None, /, **options: Any) -> _core.Call:
    """`table` holds the members of a run. Options that are None are left out."""
    keywords: list[tuple[str, str, _Value]] = []
    if isinstance(table, str | os.PathLike):
        options["members"] = table
    elif table is not None:
        keywords += [("members", str(name), numbers(name, table[name])) for name in _names(table)]
    for option, value in options.items():
        if value is not None:
            given = [(option, label, one) for label, one in _values(option, value)]
            keywords += [("no_measures", "", True)] if option == "measures" and not given else given
    return _core.Call(keywords, threading.current_thread() is threading.main_thread(), bar)
