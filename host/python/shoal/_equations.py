"""Writes a model's text from terms."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import hooked
from ._table import Table
from ._terms import Term

_DEEPEST = 40


def checked_name(name: Any) -> str:
    if not str(name).removesuffix("'").isidentifier():
        raise _core.InputError(f"{str(name)!r} cannot name a state, a parameter or a table; use letters, digits and _")
    return str(name)


class Equations:
    """States and parameters by name. An array has an element for each of its values, counted from 0."""

    def __init__(self, init: Mapping[Any, ArrayLike], params: Mapping[Any, ArrayLike]) -> None:
        if not hasattr(init, "items") or not hasattr(params, "items"):
            raise _core.InputError('init and params give names with values, as in init={"x": 1, "y": 0}')
        self._lines: list[str] = []
        self._taken = {checked_name(name) for name in (*init, *params)}
        self.time = Term("time" if "t" in self._taken else "t")
        self.parameters = {str(name): self._declare("param", str(name), value) for name, value in params.items()}
        self.states = {str(name): self._declare("init", str(name), value) for name, value in init.items()}
        self.tables: dict[str, Table] = {}

    def _declare(self, word: str, name: str, value: ArrayLike) -> Any:
        try:
            array = np.asarray(value).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise _core.InputError(f"the value of {name!r} must be a real number, or an array of them") from None
        if array.size == 0 or not np.isfinite(array).all():
            raise _core.InputError(f"the value of {name!r} must be finite, and not empty")
        names = [f"{name}[{i}]" for i in range(array.size)] if array.ndim else [name]
        self._lines += [
            f"{word} {one} = {Term.of(number).pattern}" for one, number in zip(names, array.flat, strict=True)
        ]
        return hooked(np.array([Term(one) for one in names], dtype=object).reshape(array.shape))

    def _new_name(self, stem: str) -> str:
        name = next(name for k in itertools.count(len(self._lines)) if (name := f"{stem}{k}") not in self._taken)
        self._taken.add(name)
        return name

    def text(self, rates: Iterable[tuple[str, Any]]) -> str:
        """Each left side, such as ``x'``, with its right side. What is used twice or lies deep becomes a formula."""
        sides = [(left, Term.of(right)) for left, right in rates]
        uses = collections.Counter(term.serial for _, term in sides)
        found, waiting = {}, [term for _, term in sides]
        while waiting:
            if (term := waiting.pop()).serial not in found:
                found[term.serial] = term
                uses.update(operand.serial for operand, _ in term.operands)
                waiting += [operand for operand, _ in term.operands]

        written: dict[int, tuple[str, int, int]] = {}  # The text, its binding and its depth.
        for serial, term in sorted(found.items()):
            parts = [(*written[operand.serial], least) for operand, least in term.operands]
            texts = [f"({text})" if binding < least else text for text, binding, _, least in parts]
            text = term.pattern.format(*([self._table_name(term.table)] if term.table else []), *texts)
            depth = max((depth + 1 for _, _, depth, _ in parts), default=0)
            written[serial] = text, term.binding, depth
            if term.operands and (uses[serial] > 1 or depth > _DEEPEST):
                written[serial] = self._new_name("u"), Term.ATOM, 0
                self._lines.append(f"{written[serial][0]} = {text}")
        return "\n".join([*self._lines, *(f"{left} = {written[term.serial][0]}" for left, term in sides)]) + "\n"

    def _table_name(self, table: Table) -> str:
        for name, known in self.tables.items():
            if vars(known) == vars(table):
                return name
        self.tables[name := self._new_name("data")] = table
        return name
