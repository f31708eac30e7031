"""A run's results as NumPy arrays."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._stored import Stored
from ._typed import run_report
from .reports import RunReport

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

_STATUSES = ["ok", "stopped", "diverged", "max_steps"]


class Result(Mapping[str, NDArray[np.float64]]):
    """The varied inputs, the time, the states and the measures by name, each shaped like the ensemble.

    The arrays are views of the solver's own memory. If times were saved, the states have them as a last axis.
    An array of states gives a copy, with an axis for its elements after those of the ensemble.
    A member that failed keeps its last good state, so look at ``ok`` or ``status``.
    """

    def __init__(
        self, run: _core.Run, labels: Mapping[str, ArrayLike] | None = None, dims: tuple[str, ...] = ()
    ) -> None:
        self._run = run
        self._values = run.values()
        self._names = run.names()
        self.shape: tuple[int, ...] = tuple(run.shape())
        """The rows of ``members``, then each grid or list, then the samples."""
        self.dims: tuple[str, ...] = (*dims, "sample")[: len(self.shape)]
        """Their names: ``row``, the inputs' own, and ``sample``."""
        self._labels = {**run.labels(), **(labels or {})}

    def __getstate__(self) -> dict[str, Any]:
        asked = ("saved_names", "inputs", "times", "saves")
        return {**vars(self), "_run": Stored(self._run, [(name,) for name in asked]), "report": self.report}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "report" not in state:  # Release 0.2 stored its JSON.
            vars(self)["report"] = json.loads(state["_run"].report())

    @cached_property
    def labels(self) -> dict[str, NDArray[np.str_]]:
        """The label columns of ``members``, as text, each shaped like the ensemble."""
        rows = (-1,) + (1,) * (len(self.shape) - 1)
        return {
            name: np.broadcast_to(np.asarray(texts).astype(str).reshape(rows), self.shape)
            for name, texts in self._labels.items()
        }

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in self._names and (
            parts := [one for one in self._names[self._run.inputs() :] if one.startswith(f"{name}[")]
        ):
            return np.stack([self[one] for one in parts], axis=len(self.shape))
        first_saved = len(self._names) + 2
        if len(self._values) > first_saved and name in (saved := self._run.saved_names()):
            values = self._values[first_saved + saved.index(name) :: len(saved)]
            order = self._run.saves()
            return (values if order == list(range(len(values))) else values[order]).T.reshape(*self.shape, -1)
        return self.final(name)

    def final(self, name: str) -> NDArray[np.float64]:
        """Like ``self[name]``, but the last value even if times were saved."""
        if name not in self._names:
            raise KeyError(f"{name!r} is none of {', '.join(self._names)}")
        return self._values[self._names.index(name), ...].reshape(self.shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.report["status"].items() if count)
        return f"<shoal.Result of shape {self.shape} with {', '.join(self._names)}: {counts}>"

    @cached_property
    def times(self) -> NDArray[np.float64]:
        """The saved times. Those of ``save_at`` alone keep the order and the repeats with which they were given."""
        return np.array(self._run.times())

    @property
    def _codes(self) -> NDArray[np.int8]:
        return np.asarray(self._values[len(self._names)], np.int8).reshape(self.shape)

    @property
    def status(self) -> NDArray[np.str_]:
        """``"ok"``, ``"stopped"``, ``"diverged"`` or ``"max_steps"``, for each member."""
        return np.asarray(np.array(_STATUSES)[self._codes])

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Which members did not fail: they reached the end, or an event stopped them."""
        return np.asarray(self._codes < _STATUSES.index("diverged"))

    @cached_property
    def report(self) -> RunReport:
        """The device, the settings used, the counts of statuses and the estimated error."""
        return run_report(self._run)

    def to_xarray(self) -> xr.Dataset:
        """A variable for each output and for the status, with the inputs, the labels and the times as coordinates."""
        import xarray as xr

        def along(values: NDArray[Any], dim: str) -> tuple[str, NDArray[Any]]:
            return dim, values[tuple(slice(None) if one == dim else 0 for one in self.dims)]

        count = self._run.inputs()
        time = self._names[count]
        coordinates = {name + "_" * (name in self): along(texts, "row") for name, texts in self.labels.items()}
        for place, name in enumerate(self._names[:count]):
            in_table = "row" in self.dims and not set(self._names[:place]) & set(self.dims)
            drawn = "sample" in self.dims and (not in_table or bool(np.ptp(self[name], axis=-1).any()))
            coordinates[name] = along(self[name], name if name in self.dims else "sample" if drawn else "row")
        saved = self._run.saved_names() if len(self.times) else []
        if saved:
            coordinates[time] = time, self.times
        variables: dict[str, Any] = {
            f"final_{name}" if saved and name == time else name: (
                (*self.dims, time) if name in saved else self.dims,
                self[name],
            )
            for name in self._names[count:]
        }
        variables["status_" if "status" in self else "status"] = self.dims, self.status
        return xr.Dataset(variables, coordinates, {key: self.report["settings"][key] for key in ("model", "method")})

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws outputs with matplotlib: against time if that was saved, or else against the varied inputs."""
        from ._result_plot import plot

        return plot(self, self._run, list(names), ax)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each member, or for each member and saved time."""
        import pandas as pd

        status = pd.Categorical.from_codes(self._codes.ravel(), categories=pd.Index(_STATUSES))
        frame = pd.DataFrame(self._values[: len(self._names)].T, columns=self._names, copy=False).rename_axis("member")
        frame["status_" if "status" in self._names else "status"] = status
        for place, (name, texts) in enumerate(self.labels.items()):
            frame.insert(place, name + "_" if name in frame else name, texts.ravel())
        if len(self.times):
            frame = frame.loc[frame.index.repeat(len(self.times))].copy()
            frame[self._names[self._run.inputs()]] = np.tile(self.times, len(status))
            for name in self._run.saved_names():
                frame[name] = self[name].ravel()
        return frame
