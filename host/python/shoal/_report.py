"""Reports and figures."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._stored import Stored

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_ENDINGS = (".png", ".svg", ".pdf")


class Record:
    """A part of a report. Its class in ``shoal.reports`` lists its attributes."""

    def __init__(self, fields: dict[str, Any], /) -> None:
        vars(self).update(fields)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({fields})"


class _Outcome:
    """A pickle of it holds the figure in every format."""

    def __init__(self, outcome: _core.Outcome) -> None:
        self._outcome = outcome

    def __getstate__(self) -> dict[str, Any]:
        outcome = self._outcome
        questions: list[tuple[Any, ...]] = [("text",), ("panels",), ("has_raster",)]
        questions += [("raster",)] if outcome.has_raster() else []
        questions += [("render", ending) for ending in _ENDINGS if outcome.panels()]
        for k in range(outcome.panels()):
            questions += [("panel", k), ("pixels", k)] if "image" in json.loads(outcome.panel(k)) else [("panel", k)]
        return {**vars(self), "_outcome": Stored(outcome, questions)}


class Figure(_Outcome):
    """Shows itself in Jupyter."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a ``.png``, ``.svg`` or ``.pdf``."""
        if isinstance(self._outcome, _core.Outcome):
            self._outcome.save(os.fspath(path))
        elif (ending := Path(path).suffix.lower()) in _ENDINGS:
            Path(path).write_bytes(self._outcome.render(ending))
        else:
            raise _core.InputError(f"{os.fspath(path)!r} must end in .png, .svg or .pdf")

    def draw(self, ax: Axes | None = None, *, panel: int = -1, legend: bool = True) -> Axes:
        """Draws one panel on a matplotlib axis, in the model's own coordinates."""
        from ._matplotlib import draw

        return draw(self._outcome, range(self._outcome.panels())[panel], ax, legend)

    def _repr_png_(self) -> bytes:
        return self._outcome.render(".png")


class Report(_Outcome, Mapping[str, Any]):
    """What the command's ``--json`` prints, with None for undefined numbers. Printing it gives the table.

    Each study has a subclass in ``shoal.reports``, which also has each key as a typed attribute.
    """

    @cached_property
    def _report(self) -> dict[str, Any]:
        return self._outcome.mapping()

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_report": self._report}

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._report)

    def __len__(self) -> int:
        return len(self._report)

    def __repr__(self) -> str:
        kind = "Picture" if isinstance(self, Picture) else "Report"
        return self._outcome.text() or f"<shoal.{kind} with {', '.join(self)}>"

    @property
    def figure(self) -> Figure:
        """Of a bifurcation diagram, a study or a picture."""
        if self._outcome.panels() == 0:
            raise AttributeError("this report has no figure; portrait() draws equilibria")
        return Figure(self._outcome)

    def to_pandas(self) -> pd.DataFrame:
        """The main table: statistics, the inputs of each measure, attractors, special points, equilibria or timings."""
        import pandas as pd

        if "summary" in self:
            frame = pd.DataFrame(self["summary"])
            return frame.set_index([name for name in ("output", "t", "n") if name in frame])
        if "cases" in self:
            return pd.json_normalize(self["cases"], "sizes", ["device", "precision", "method"])
        if "measures" not in self:
            return pd.DataFrame(next(self[key] for key in ("attractors", "points", "equilibria") if key in self))
        outputs = self["measures"] | self.get("states", {})
        rows = {
            (output, name): figures for output, entry in outputs.items() for name, figures in entry["inputs"].items()
        }
        index = pd.MultiIndex.from_tuples(list(rows), names=["output", "input"])
        return pd.DataFrame(list(rows.values()), index=index, dtype=float)


class Picture(Report, Figure):
    """A portrait or basins: a report and a figure in one."""

    @property
    def image(self) -> NDArray[np.integer[Any]]:
        """A number for each pixel of the plotted box, from the top left."""
        return self._outcome.raster()
