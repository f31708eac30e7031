"""The problems that every solver gets, as in `peers/systems.hpp`. Each has one varied input and one output."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
STAGES = 20
STEPS = 1000


@dataclass(frozen=True)
class Workload:
    name: str
    varied: str
    lower: float
    upper: float
    end: float
    start: Callable[[Any], list[Any]]
    rates: Callable[[Any, Any, Any], list[Any]]
    """Of the states, the input, and the library that has `sin`."""
    output: str
    """The first state's end, or `peak`: the second state's maximum."""
    is_map: bool = False
    is_stiff: bool = False

    def inputs(self, count: int) -> Array:
        """A finer grid holds a coarser one whose count divides its own."""
        return self.lower + (self.upper - self.lower) * (np.arange(count) / count)


def lorenz(x: Any, rho: Any, _: Any) -> list[Any]:
    return [10 * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]


def pendulum(x: Any, _: Any, library: Any) -> list[Any]:
    return [x[1], -9.81 * library.sin(x[0])]


def sir(x: Any, beta: Any, _: Any) -> list[Any]:
    infections = 0.01 * x[0] * x[1]
    return [-infections, infections - beta * x[1], beta * x[1]]


def staged(x: Any, beta: Any, _: Any) -> list[Any]:
    rate = beta * STAGES
    infections = 0.01 * x[0] * sum((x[j] for j in range(2, STAGES + 1)), x[1])
    passing = [rate * (x[j - 1] - x[j]) for j in range(2, STAGES + 1)]
    return [-infections, infections - rate * x[1], *passing, rate * x[STAGES]]


def robertson(x: Any, k: Any, _: Any) -> list[Any]:
    slow, fast = k * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] * x[1]
    return [-slow, slow - fast, fast]


def henon(x: Any, a: Any, _: Any) -> list[Any]:
    return [1 - a * x[0] * x[0] + x[1], 0.3 * x[0]]


WORKLOADS = [
    Workload("lorenz", "rho", 0, 21, 1, lambda _: [1.0, 0.0, 0.0], lorenz, "x"),
    Workload("pendulum", "theta", 0.1, 3, 10, lambda angle: [angle, 0.0], pendulum, "theta"),
    Workload("sir", "beta", 1, 5, 1, lambda _: [900.0, 100.0, 0.0], sir, "peak"),
    Workload("sir-staged", "beta", 1, 5, 1, lambda _: [900.0, 100.0] + [0.0] * STAGES, staged, "S"),
    Workload("robertson", "k1", 0.02, 0.06, 1e5, lambda _: [1.0, 0.0, 0.0], robertson, "a", is_stiff=True),
    # Periodic values, since a chaotic orbit could not be checked.
    Workload("henon", "a", 0.1, 0.3, STEPS, lambda _: [0.0, 0.0], henon, "x", is_map=True),
]


@dataclass(frozen=True)
class Solver:
    """One way to solve a workload: from the inputs and a tolerance to the outputs."""

    library: str
    method: str
    solve: Callable[[Array, float], Array]
    adaptive: bool
    """Otherwise it makes `STEPS` steps, of RK4 or of the map."""
