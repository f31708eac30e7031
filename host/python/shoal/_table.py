"""Measured data as a function."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._request import numbers
from ._terms import Term


class Table:
    """A function of one argument that is given by points, whose arguments must rise.

    Give it to ``Model`` by name, or call it inside the function of ``Model.from_function``. Beyond its ends it keeps
    the end values, unless it is periodic.
    """

    def __init__(
        self,
        arguments: ArrayLike,
        values: ArrayLike,
        interpolation: Literal["linear", "step", "cubic"] = "linear",
        periodic: bool = False,
    ) -> None:
        columns = numbers("a table's arguments", arguments), numbers("a table's values", values)
        if len(columns[0]) != len(columns[1]):
            raise _core.InputError(f"a table has {len(columns[0])} arguments, but {len(columns[1])} values")
        if interpolation not in ("linear", "step", "cubic"):
            raise _core.InputError(f"a table's interpolation is linear, step or cubic, not {interpolation!r}")
        self._points = np.column_stack(columns).tobytes()
        self._manner = interpolation + " periodic" * bool(periodic)

    def __call__(self, argument: Any) -> Term:
        return Term.applied("{}({})", Term.ATOM, self, (argument, Term.ANY))

    def _statement(self, name: str) -> str:
        return f'table {name} = "{name}.csv" {self._manner}'


def table_of(name: str, data: Any) -> Table:
    """Takes a pair of arrays, an array or a DataFrame of two columns, or a Series with its index."""
    if isinstance(data, Table):
        return data
    if hasattr(data, "index") and getattr(data, "ndim", None) == 1:
        return Table(data.index, data)
    columns = np.asarray(data).T if getattr(data, "shape", ())[1:] == (2,) else data
    if not hasattr(columns, "__len__") or isinstance(columns, str) or len(columns) != 2:
        raise _core.InputError(f"the table {name!r} needs two arrays: its arguments and its values")
    return Table(*columns)
