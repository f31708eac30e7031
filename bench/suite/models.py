"""Standard models, each written once from its equations. Every solver gets its own translation.

Members differ in the one parameter `p`, which goes from 1 to 1.1. Spans are short enough for chaos to leave an error
that can be measured. The models marked `aside` had no part in any tuning.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import sympy
from sympy import Rational, cos, exp, sin, tanh

Rates = Callable[[Sequence[Any], Any], list[Any]]
P = sympy.Symbol("p")


@dataclass(frozen=True)
class Model:
    name: str
    equations: Rates
    start: list[float]
    end: float
    stiff: bool
    aside: bool
    band: int | None
    """The half-width of a banded Jacobian."""
    reset: tuple[float, float, float] | None
    """When the first state passes the first number, it becomes the second, and the next state gains the third."""

    @property
    def states(self) -> list[Any]:
        return list(sympy.symbols(f"x0:{len(self.start)}"))

    def rates(self) -> list[Any]:
        return [sympy.sympify(rate) for rate in self.equations(self.states, P)]

    def text(self) -> str:
        """In Shoal's language."""
        lines = [f"x{i}' = {sympy.sstr(rate, full_prec=False)}" for i, rate in enumerate(self.rates())]
        lines += [f"init x{i} = {value!r}" for i, value in enumerate(self.start)]
        if self.reset:
            lines.append("when x0 >= {}: x0 = {}, x1 = x1 + {}".format(*self.reset))
        return "\n".join([*lines, "param p = 1", f"time {self.end}"])


MODELS: list[Model] = []


def model(
    start: list[float],
    end: float,
    stiff: bool = False,
    aside: bool = False,
    band: int | None = None,
    reset: tuple[float, float, float] | None = None,
) -> Callable[[Rates], Rates]:
    def add(equations: Rates) -> Rates:
        name = equations.__name__.replace("_", "-")
        MODELS.append(Model(name, equations, [float(value) for value in start], end, stiff, aside, band, reset))
        return equations

    return add


def ripple(count: int, level: float, height: float) -> list[float]:
    return [level + height * math.sin(1.7 * i + 0.3) for i in range(count)]


def over_cube(square: Any) -> Any:
    return square ** Rational(-3, 2)


@model([0.5, 0, 0, 1.7], 20)
def kepler(x: Any, p: Any) -> list[Any]:
    pull = p * over_cube(x[0] ** 2 + x[1] ** 2)
    return [x[2], x[3], -pull * x[0], -pull * x[1]]


@model([0.5, 0, 0, 0.8], 6, aside=True)
def restricted_three_body(x: Any, p: Any) -> list[Any]:
    mu = 0.012 * p
    earth = (1 - mu) * over_cube((x[0] + mu) ** 2 + x[1] ** 2)
    moon = mu * over_cube((x[0] + mu - 1) ** 2 + x[1] ** 2)
    return [
        x[2],
        x[3],
        x[0] + 2 * x[3] - earth * (x[0] + mu) - moon * (x[0] + mu - 1),
        x[1] - 2 * x[2] - (earth + moon) * x[1],
    ]


@model([0, 0, 1, 0, 0, 1.6, -2.5, 0, 0, 0, 0, 1, -0.79, 0, 0, -0.63], 12)
def four_bodies(x: Any, p: Any) -> list[Any]:
    masses = [p, 1e-3, 2e-3, 1e-3]
    forces: list[Any] = [0] * 8
    for i, j in combinations(range(4), 2):
        way = [x[2 * j + k] - x[2 * i + k] for k in range(2)]
        pull = over_cube(way[0] ** 2 + way[1] ** 2)
        for k in range(2):
            forces[2 * i + k] += masses[j] * pull * way[k]
            forces[2 * j + k] -= masses[i] * pull * way[k]
    return [*x[8:], *forces]


@model([0, 0.1, 0.4, 0.1], 40)
def henon_heiles(x: Any, p: Any) -> list[Any]:
    return [x[2], x[3], -x[0] - 2 * p * x[0] * x[1], -x[1] - p * (x[0] ** 2 - x[1] ** 2)]


@model([2, 0], 20)
def pendulum(x: Any, p: Any) -> list[Any]:
    return [x[1], -p * sin(x[0])]


@model([1, 0.5, 0, 0], 5, aside=True)
def double_pendulum(x: Any, p: Any) -> list[Any]:
    s, c = sin(x[0] - x[1]), cos(x[0] - x[1])
    first, second = -s * x[3] ** 2 - 2 * p * sin(x[0]), s * x[2] ** 2 - p * sin(x[1])
    return [x[2], x[3], (first - c * second) / (2 - c**2), (2 * second - c * first) / (2 - c**2)]


@model([1, 1, 20], 3)
def lorenz(x: Any, p: Any) -> list[Any]:
    return [10 * (x[1] - x[0]), x[0] * (28 * p - x[2]) - x[1], x[0] * x[1] - Rational(8, 3) * x[2]]


@model([1, 5, 0], 25, aside=True)
def roessler(x: Any, p: Any) -> list[Any]:
    return [-x[1] - x[2], x[0] + 0.2 * x[1], 0.2 + x[2] * (x[0] - 5.7 * p)]


@model([-65, 0.05, 0.6, 0.32], 25)
def hodgkin_huxley(x: Any, p: Any) -> list[Any]:
    v, m, h, n = x
    return [
        10 * p - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.4),
        0.1 * (v + 40) / (1 - exp(-(v + 40) / 10)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
        0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
        0.01 * (v + 55) / (1 - exp(-(v + 55) / 10)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
    ]


@model([-40, 0.1], 200, aside=True)
def morris_lecar(x: Any, p: Any) -> list[Any]:
    v, w = x
    calcium = 2.2 * (1 + tanh((v + 1.2) / 18)) * (v - 120)
    return [
        (100 * p - calcium - 8 * w * (v + 84) - 2 * (v + 60)) / 20,
        0.04 * sympy.cosh((v - 2) / 60) * ((1 + tanh((v - 2) / 30)) / 2 - w),
    ]


@model([-65, -13], 200, reset=(30, -65, 8))
def izhikevich(x: Any, p: Any) -> list[Any]:
    return [0.04 * x[0] ** 2 + 5 * x[0] + 140 - x[1] + 10 * p, 0.02 * (0.2 * x[0] - x[1])]


@model([1, 2, 3, 2, 1, 3], 30)
def repressilator(x: Any, p: Any) -> list[Any]:
    made = [50 * p / (1 + x[3 + (i + 2) % 3] ** 2.3) + 0.05 - x[i] for i in range(3)]
    return made + [2 * (x[i] - x[3 + i]) for i in range(3)]


@model([0.2, 0.4, 1.5], 100, aside=True)
def goodwin(x: Any, p: Any) -> list[Any]:
    return [p / (1 + x[2] ** 9.5) - 0.2 * x[0], x[0] - 0.2 * x[1], x[1] - 0.2 * x[2]]


@model([1, 1], 20)
def brusselator(x: Any, p: Any) -> list[Any]:
    return [1 + x[0] ** 2 * x[1] - (3 * p + 1) * x[0], 3 * p * x[0] - x[0] ** 2 * x[1]]


@model(ripple(40, 4, 3), 1)
def lorenz_96(x: Any, p: Any) -> list[Any]:
    return [(x[(i + 1) % 40] - x[i - 2]) * x[i - 1] - x[i] + 8 * p for i in range(40)]


@model(ripple(16, 0, 0.5) + [0] * 16, 15, aside=True)
def fermi_pasta_ulam(x: Any, p: Any) -> list[Any]:
    places = [0, *x[:16], 0]
    springs = [(b - a) + p * (b - a) ** 3 for a, b in zip(places, places[1:], strict=False)]
    return [*x[16:], *(springs[i + 1] - springs[i] for i in range(16))]


@model(ripple(16, 0, 3), 10)
def kuramoto(x: Any, p: Any) -> list[Any]:
    return [i / 8 + p / 16 * sum(sin(other - x[i]) for other in x) for i in range(16)]


@model([1, 0, 0], 1e5, stiff=True)
def robertson(x: Any, p: Any) -> list[Any]:
    slow, fast = 0.04 * p * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
    return [-slow, slow - fast, fast]


@model([1, 2, 3], 100, stiff=True, aside=True)
def oregonator(x: Any, p: Any) -> list[Any]:
    return [
        77.27 * (x[1] + x[0] * (1 - 8.375e-6 * x[0] - x[1])),
        (x[2] - (1 + x[0]) * x[1]) / 77.27,
        0.161 * p * (x[0] - x[2]),
    ]


@model([1, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122, stiff=True)
def hires(x: Any, p: Any) -> list[Any]:
    binding = 280 * p * x[5] * x[7]
    return [
        -1.71 * x[0] + 0.43 * x[1] + 8.32 * x[2] + 0.0007,
        1.71 * x[0] - 8.75 * x[1],
        -10.03 * x[2] + 0.43 * x[3] + 0.035 * x[4],
        8.32 * x[1] + 1.71 * x[2] - 1.12 * x[3],
        -1.745 * x[4] + 0.43 * x[5] + 0.43 * x[6],
        -binding + 0.69 * x[3] + 1.71 * x[4] - 0.43 * x[5] + 0.69 * x[6],
        binding - 1.81 * x[6],
        1.81 * x[6] - binding,
    ]


POLLUTION = [
    # Verwer's 25 reactions: the constant, and the species that go in and come out, counted from 1.
    (0.35, [1], [2, 3]), (26.6, [2, 4], [1]), (1.23e4, [5, 2], [1, 6]), (8.6e-4, [7], [5, 5, 8]), (8.2e-4, [7], [8]),
    (1.5e4, [7, 6], [5, 8]), (1.3e-4, [9], [5, 8, 10]), (2.4e4, [9, 6], [11]), (1.65e4, [11, 2], [1, 10, 12]),
    (9e3, [11, 1], [13]), (0.022, [13], [1, 11]), (1.2e4, [10, 2], [1, 14]), (1.88, [14], [5, 7]),
    (1.63e4, [1, 6], [15]), (4.8e6, [3], [4]), (3.5e-4, [4], [16]), (0.0175, [4], [3]), (1e8, [16], [6, 6]),
    (4.44e11, [16], [3]), (1240, [17, 6], [5, 18]), (2.1, [19], [2]), (5.78, [19], [1, 3]), (0.0474, [1, 4], [19]),
    (1780, [19, 1], [20]), (3.12, [20], [1, 19]),
]  # fmt: skip


@model([0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, *[0] * 7, 0.007, 0, 0, 0], 60, stiff=True, aside=True)
def pollution(x: Any, p: Any) -> list[Any]:
    rates: list[Any] = [0] * 20
    for k, (constant, used, made) in enumerate(POLLUTION):
        flux = constant * (p if k == 0 else 1) * math.prod(x[i - 1] for i in used)
        for i, sign in [*((i, -1) for i in used), *((i, 1) for i in made)]:
            rates[i - 1] += sign * flux
    return rates


def diffusing_brusselator(cells: int) -> None:
    def equations(x: Any, p: Any) -> list[Any]:
        both, pace = [1, 3, *x, 1, 3], (cells + 1) ** 2 / 50
        rates = [rate for i in range(cells) for rate in brusselator(x[2 * i : 2 * i + 2], p)]
        return [rate + pace * (both[i] - 2 * both[i + 2] + both[i + 4]) for i, rate in enumerate(rates)]

    equations.__name__ = f"brusselator_{2 * cells}"
    start = [value for i in range(cells) for value in (1 + math.sin(2 * math.pi * (i + 1) / (cells + 1)), 3)]
    model(start, 10, stiff=True, band=2)(equations)


for count in (20, 60, 500):
    diffusing_brusselator(count)
