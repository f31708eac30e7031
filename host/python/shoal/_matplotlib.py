"""Draws a figure's panel with matplotlib's own artists."""

import json
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.patches import Polygon
from numpy.typing import NDArray

from . import _core

_LINE, _MARKS, _CLOUD, _BAND, _BOXES, _ARROWS, _FIELD = range(7)
_SOLID, _HOLLOW, _HALF, _DOT, _CROSS = range(5)


def _colour(rgb: int) -> str:
    return f"#{rgb:06x}"


def plain(text: str) -> str:
    """Keeps matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def _heads(
    ax: Axes, places: NDArray[np.float64], ways: NDArray[np.float64], spans: NDArray[np.float64], **style: Any
) -> None:
    with np.errstate(invalid="ignore", divide="ignore"):
        ways = 0.025 * ways / np.hypot(*(ways / spans).T)[:, None]
    ax.quiver(
        *places.T, *ways.T, angles="xy", scale_units="xy", scale=1, pivot="mid", width=0.003, headwidth=5, **style
    )


def _series(ax: Axes, series: dict[str, Any], paper: str, spans: NDArray[np.float64]) -> None:
    points = np.array(series["points"], dtype=float).reshape(-1, 2)
    x, y = points.T
    kind, weight, colour = series["kind"], series["weight"], _colour(series["colour"])
    style: dict[str, Any] = {"color": colour, "alpha": series["opacity"]}
    label = plain(series["label"]) if series["label"] not in ax.get_legend_handles_labels()[1] else ""
    if kind == _LINE:
        ax.plot(x, y, "--" if series["dashed"] else "-", linewidth=1.5 * weight, label=label, **style)
        if series["directed"]:
            every = max(1, len(points) // 12)
            _heads(ax, points[:-1:every], np.diff(points, axis=0)[::every], spans, **style)
    elif kind == _MARKS:
        fill = series["fill"]
        faces: dict[str, Any] = {
            "mfc": colour if fill in (_SOLID, _HALF) else paper,
            "mfcalt": paper,
            "clip_on": len(x) > 1,
        }
        ax.plot(
            x,
            y,
            "osD^"[series["shape"]],
            ms=7 * weight,
            fillstyle="bottom" if fill == _HALF else "full",
            label=label,
            **faces,
            **style,
        )
        if fill in (_DOT, _CROSS):
            ax.plot(x, y, "." if fill == _DOT else "_", ms=3 * weight, **style)
    elif kind == _CLOUD:
        ax.plot(x, y, ".", ms=2 * weight, mew=0, label=label, **style)
    elif kind == _BAND:
        ax.fill_between(x[::2], y[::2], y[1::2], linewidth=0, label=label, **style)
    elif kind == _BOXES:
        ax.add_patch(Polygon(np.full((3, 2), np.nan), label=label, **style))
        ax.bar(x[::2], y[1::2] - y[::2], x[1::2] - x[::2], y[::2], align="edge", **style)
    elif kind == _FIELD:
        ways = points[1::2] - points[::2]
        ax.quiver(*points[::2].T, *ways.T, angles="xy", scale_units="xy", scale=1, width=0.003, **style)
    else:
        _heads(ax, points[::2], points[1::2], spans, **style)
    if series["note"]:
        ax.annotate(plain(series["note"]), (x[0], y[0]), xytext=(5, 5), textcoords="offset points", fontsize="small")


def draw(outcome: _core.Outcome, index: int, ax: Axes | None, legend: bool) -> Axes:
    ax = ax or plt.gca()
    panel = json.loads(outcome.panel(index))
    across, up = panel["x"], panel["y"]
    if "image" in panel:
        channels = np.frombuffer(outcome.pixels(index), np.uint8).reshape(*panel["image"], 4)
        ax.imshow(channels[..., 2::-1], extent=(*across["limits"], *up["limits"]), aspect="auto")
    for series in panel["series"]:
        _series(ax, series, _colour(panel["paper"]), np.diff([across["limits"], up["limits"]]).ravel())
    for name, scale in ("x", across), ("y", up):
        ax.set(
            **{
                f"{name}scale": "log" if scale["log"] else "linear",
                f"{name}label": plain(scale["label"]),
                f"{name}lim": scale["limits"],
            }
        )
        if scale["names"] is not None:
            getattr(ax, f"set_{name}ticks")(range(len(scale["names"])), [plain(text) for text in scale["names"]])
    if panel["title"]:
        ax.set_title(plain(panel["title"]))
    if "bar" in panel:
        scale = panel["bar"]["scale"]
        colours = LinearSegmentedColormap.from_list("", [_colour(rgb) for rgb in panel["bar"]["colours"]])
        ax.figure.colorbar(
            ScalarMappable((LogNorm if scale["log"] else Normalize)(*scale["limits"]), colours),
            ax=ax,
            label=plain(scale["label"]),
        )
    if legend and ax.get_legend_handles_labels()[1]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, fontsize="small", frameon=False)
    return ax
