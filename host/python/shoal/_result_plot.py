"""A first look at a run's results, on a matplotlib axis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from . import _core
from ._matplotlib import plain

_MOST_LINES = 30
_BINS = 50


class Ensemble(Protocol):
    """What a plot reads of a `Result`."""

    shape: tuple[int, ...]
    dims: tuple[str, ...]

    @property
    def times(self) -> NDArray[np.float64]: ...
    @property
    def ok(self) -> NDArray[np.bool_]: ...
    def final(self, name: str) -> NDArray[np.float64]: ...
    def __getitem__(self, name: str) -> NDArray[np.float64]: ...
    def __iter__(self) -> Iterator[str]: ...


def over_time(result: Ensemble, names: list[str], time: str, ax: Axes) -> None:
    """A line for each member, or for many their median and the band that holds 90%."""
    order = np.argsort(result.times, kind="stable")
    times = result.times[order]
    for k, name in enumerate(names):
        paths = result[name].reshape(-1, len(times))[:, order]
        if len(paths) > _MOST_LINES:
            lower, middle, upper = np.nanquantile(paths, [0.05, 0.5, 0.95], axis=0)
            ax.fill_between(
                times, lower, upper, color=f"C{k}", alpha=0.25, linewidth=0, label="90% of the members" * (k == 0)
            )
            paths = middle[None]
        ax.plot(times, paths.T, color=f"C{k}", linewidth=1.5 if len(paths) == 1 else 0.8)[0].set_label(plain(name))
    ax.set(xlabel=time, ylabel=plain(names[0]) if len(names) == 1 else "")


def _scale(values: NDArray[np.float64]) -> str:
    steps = np.diff(np.log(values)) if len(values) > 2 and (values > 0).all() else np.zeros(1)
    return "log" if steps[0] != 0 and np.allclose(steps, steps[0]) else "linear"


def over_inputs(result: Ensemble, names: list[str], inputs: list[str], ax: Axes) -> None:
    """Lines over one grid, a heat map over two, or else dots over the first input. Failed members are left out."""
    values = [np.where(result.ok, result.final(name), np.nan) for name in names]
    if len(inputs) == 2 and list(result.dims) == inputs:
        across, up = result[inputs[0]][:, 0], result[inputs[1]][0]
        values = [values[0][np.argsort(across)][:, np.argsort(up)]]
        across, up = np.sort(across), np.sort(up)
        ax.set(xscale=_scale(across), yscale=_scale(up), xlabel=plain(inputs[0]), ylabel=plain(inputs[1]))
        ax.figure.colorbar(ax.pcolormesh(across, up, values[0].T, shading="nearest"), ax=ax, label=plain(names[0]))
    elif inputs:
        across, on_grid = result[inputs[0]].ravel(), list(result.dims) == inputs[:1]
        for name, one in zip(names, values, strict=True):
            ax.plot(
                np.sort(across),
                one.ravel()[np.argsort(across)],
                "-" if on_grid else ".",
                markersize=3,
                label=plain(name),
            )
        ax.set(xscale=_scale(across), xlabel=plain(inputs[0]), ylabel=plain(names[0]) if len(names) == 1 else "")
    elif result.shape:
        for name, one in zip(names, values, strict=True):
            ax.hist(one[np.isfinite(one)], bins=_BINS, alpha=0.6, label=plain(name))
        ax.set(xlabel=plain(names[0]) if len(names) == 1 else "", ylabel="members")
    else:
        raise _core.InputError("one member with no saved times has nothing to plot; run it with save_every=")


def plot(result: Ensemble, run: _core.Run, names: list[str], ax: Axes | None) -> Axes:
    ax = ax or plt.gca()
    columns, saved = list(result), run.saved_names()
    if len(result.times) and all(name in saved for name in names):
        over_time(result, names or saved, columns[run.inputs()], ax)
    else:
        outputs = columns[run.inputs() + 1 :]
        measures = [name for name in outputs if name not in saved]
        over_inputs(result, names or measures[:1] or outputs, columns[: run.inputs()], ax)
    if len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend()
    return ax
