"""Euler-Maruyama beside Numba and diffrax, and a long table beside a sine. One core."""

import os

# Before any library counts the cores.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import tempfile  # noqa: E402
from collections.abc import Callable  # noqa: E402
from functools import partial  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

import diffrax  # noqa: E402
import jax  # noqa: E402
import numba  # noqa: E402
import numpy as np  # noqa: E402
import shoal  # noqa: E402

from .common import header, least_seconds, row  # noqa: E402
from .workloads import STEPS, Array  # noqa: E402

jax.config.update("jax_enable_x64", True)
MEMBERS = 20_000
WELL = "noise W; x' = x - x^3 + W/2; init x = 1"


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def with_numba(generator: np.random.Generator) -> Array:
    """NumPy's generator has a ziggurat, and members in the inner loop hide each step's latency."""
    x = np.ones(MEMBERS)
    for first in range(0, MEMBERS, 500):
        part = x[first : first + 500]
        for _ in range(STEPS):
            for m in range(500):
                part[m] += (part[m] - part[m] ** 3) / STEPS + 0.5 / STEPS**0.5 * generator.standard_normal()
    return x


def with_diffrax(key: Any) -> Any:
    """The unsafe path is diffrax's fastest, and suits fixed steps."""
    noise = diffrax.ControlTerm(lambda t, x, args: 0.5, diffrax.UnsafeBrownianPath((), key))
    terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, x, args: x - x**3), noise)
    solution = diffrax.diffeqsolve(terms, diffrax.Euler(), 0, 1, 1 / STEPS, 1.0, adjoint=diffrax.ForwardMode())
    return solution.ys[-1]


def ends(model: shoal.Model, **options: Any) -> Callable[[], Array]:
    return lambda: model.run(check=False, device="cpu", **options)["x"]


def noise() -> None:
    batch, keys = jax.jit(jax.vmap(with_diffrax)), jax.random.split(jax.random.key(0), MEMBERS)
    solvers: list[Callable[[], Array]] = [
        ends(shoal.Model(WELL), samples=MEMBERS, time=1, dt=1 / STEPS, method="euler"),
        partial(with_numba, np.random.default_rng(0)),
        lambda: np.asarray(batch(keys)),
    ]
    assert np.ptp([solve().std() for solve in solvers]) < 0.02
    ours, *theirs = least_seconds(solvers)
    for name, taken in zip(("Numba", "diffrax"), theirs, strict=True):
        row(f"Euler-Maruyama: the time of {name} over Shoal's", f"{taken / ours:.1f}")


def table() -> None:
    """The rows are as far apart as the steps, since a step ends at every corner."""
    times = np.linspace(0, 1000, 100_001)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "sine.csv"), np.column_stack([times, np.sin(times)]), delimiter=",")
        solvers = [
            ends(
                shoal.Model(f"{forcing}; x' = f(t) - k*x; param k = 1; init x = 0"),
                vary={"k": "0.5:2:1024"},
                time=1000,
                dt=0.01,
            )
            for forcing in (f'table f = "{path}"', "f(u) = sin(u)")
        ]
    assert np.allclose(solvers[0](), solvers[1](), atol=1e-4)
    tabulated, smooth = least_seconds(solvers)
    row("Forcing by a table of 10^5 rows: the time over that with `sin(t)`", f"{tabulated / smooth:.1f}")


if __name__ == "__main__":
    header("What", "Ratio")
    noise()
    table()
