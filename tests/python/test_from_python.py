"""Models from Python functions and from SymPy, against SciPy on the very same functions."""

import math
from math import cos

import numpy as np
import pytest
import shoal
import sympy
from numpy import zeros
from pytest import approx
from scipy import special
from scipy.integrate import solve_ivp

MATRIX = np.array([[-1, 2, 0], [-2, -1, 0.5], [0, 0.3, -0.2]])
START = {"x": 0.3, "y": -0.4, "z": 0.9}


def unpacking(t, u, a):
    x, y, z = u
    return [-a * (y - x) ** 2, -(x**2) / (1 + 2**-z), x - (y - z) / a / 2 + t % 0.4]


def hill(x):
    return max(x, 0) ** 2 / (1 + math.exp(-x))


def filling(t, u, a):
    du, other = zeros(3), np.empty_like(u)
    du[0], du[1:] = hill(u[2]) - cos(t), -a * u[:2]
    other[:] = np.asarray(u, dtype=float)[::-1]
    du += 0.1 * other
    return du


def matrices(t, u, a):
    coupling = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])
    coupling[0, 0] = -a
    return (
        MATRIX @ u
        + np.dot(coupling, np.tanh(u))
        + np.cross(u, [0, 0, 1])
        - np.linalg.solve(np.eye(3) + np.outer(u, u), u)
    )


def branches(t, u, a):
    pulse = np.where((t > 0.2) & ~(t > 0.6), a, 0) + (t > 0.8) * 2 + np.select([t < 0.1, t < 0.3], [1, -1], 0)
    return (
        np.where(u > 0.5, -0.1 * u, 1) * np.clip(u, 0.1, 0.7) * (u < 0.4)
        + np.maximum(u, 0) * pulse
        + np.heaviside(t - 0.5, 0)
    )


def reductions(t, u, a):
    spread = np.sin(u[None, :] - u[:, None]).sum(axis=1) + u.mean() - np.max(u) + np.linalg.norm(u) * np.prod(u)
    return np.concatenate([spread[:2] + np.diff(u), [special.erf(np.sum(u))]]) - a * np.roll(u, 1) * special.expit(u)


def measured(t, u, a):
    return np.array([np.interp(t, [0, 0.4, 2], [1, -1, 3]), np.arctan2(u[0], a), np.sqrt(abs(u[1]))]) - np.exp(
        np.array([u[0], 1.0, t])
    )


class Chain:
    def __init__(self):
        self.parts = [hill, math.sin]

    def loss(self, x):
        import math as inner

        return inner.exp(-x)

    def __call__(self, t, u, a):
        return [
            self.parts[0](u[1]) - self.loss(u[0] ** 2),
            self.parts[1](a * t),
            np.linalg.norm(u, 1) - np.linalg.norm(u, np.inf),
        ]


@pytest.mark.parametrize("f", [unpacking, filling, matrices, branches, reductions, measured, Chain()])
def test_a_function_for_solve_ivp(f):
    model = shoal.Model.from_function(f, init=START, params={"a": 1})
    result = model.run(vary={"a": [0.5, 2]}, time=1, method="tsit5", rtol=1e-10)
    for k, a in enumerate([0.5, 2]):
        expected = solve_ivp(f, (0, 1), list(START.values()), args=(a,), rtol=1e-11, atol=1e-12, max_step=0.01).y[:, -1]
        assert [result[name][k] for name in START] == approx(expected, abs=1e-7)


def test_arrays_of_states_and_parameters():
    model = shoal.Model.from_function(
        lambda t, u, k: -k * u, init={"u": np.ones(3)}, params={"k": [1, 2, 3]}, extra="time 1"
    )
    result = model.run(set={"k": np.array([3, 2, 0.5]), "u": [1, 2, 3]})
    assert [result[f"u[{i}]"] for i in range(3)] == list(result["u"]) == approx([1, 2, 3] * np.exp([-3, -2, -0.5]))
    with pytest.raises(shoal.InputError, match="3 elements, not 2"):
        model.run(set={"k": [1, 2]})


def test_parameters_are_matched_by_name():
    model = shoal.Model.from_function(lambda t, u, a, c=3, b=0: [a - b * c], {"x": 0}, {"b": 2, "a": 1})
    assert model.run(time=1)["x"] == approx(-5)


def test_shared_and_deep_terms_keep_the_text_short():
    def f(t, u):
        x = u[0]
        for _ in range(300):
            x = (x + x) / 2
        return [-x]

    model = shoal.Model.from_function(f, {"x": 1})
    assert len(model.text) < 10_000 and model.run(time=1)["x"] == approx(np.exp(-1))


def sign_of(t, u):
    return [1 if u[0] > 0 else -1]


BUFFER = np.zeros(1)
GENERATOR = np.random.default_rng(0)


def into_a_global(t, u):
    BUFFER[0] = u[0]
    return BUFFER


@pytest.mark.parametrize(
    ("f", "init", "message"),
    [
        (lambda u, t: -u, {"x": 1}, "time must come first"),
        (lambda t, u: u + GENERATOR.normal(), {"x": 1}, "another rate of 'x'"),
        (lambda t, u: [isinstance(t, float)], {"x": 1}, "another rate of 'x'"),
        (lambda t, u: -u[u > 0], {"x": 1}, "np.where"),
        (lambda t, u: u, [1], "names with values"),
        (sign_of, {"x": 1}, r"np\.where"),
        (into_a_global, {"x": 1}, "inside the function"),
        (lambda t, u: [u[0], 1], {"x": 1}, "2 rates, but init has 1"),
        (lambda t, u: None, {"x": 1}, "returns nothing"),
        (lambda t, u: special.j0(u), {"x": 1}, "j0"),
        (lambda t, u: u + np.random.normal(), {"x": 1}, "drawn once"),
        (lambda t, u: 1j * u, {"x": 1}, "no real number"),
        (lambda t, u: u, {"x = 1; y": 1}, "cannot name"),
    ],
)
def test_what_cannot_be_traced_shows_the_way(f, init, message):
    with pytest.raises(shoal.InputError, match=message):
        shoal.Model.from_function(f, init)


def test_sympy():
    t, k, x = sympy.symbols("t k x")
    model = shoal.Model.from_sympy(
        {x: sympy.Piecewise((k * x, t < 1), (-x / 2, True))}, {x: 1}, {k: sympy.Rational(3, 2)}
    )
    assert model.run(time=2)["x"] == approx(np.e)
    y = sympy.Function("y")(t)
    damped = shoal.Model.from_sympy([sympy.Eq(y.diff(t, 2), -2 * y.diff(t) - y)], {y: 0, y.diff(t): 1})
    assert damped.run(time=2)["y"] == approx(2 * np.exp(-2))
    with pytest.raises(shoal.InputError, match="'k' is in neither"):
        shoal.Model.from_sympy({x: k}, {x: 1})


def test_tables_from_arrays():
    days = np.linspace(0, 2, 5)
    model = shoal.Model("x' = T(t); init x = 0; time 2", tables={"T": (days, days)})
    assert [model.run()["x"], model.run(tables={"T": (days, 3 - days)})["x"]] == approx([2, 4])
    steps = shoal.Table([0, 1, 2], [1, 0, 0], "step", periodic=True)
    assert shoal.Model.from_function(lambda t, u: [steps(t)], {"x": 0}).run(time=5)["x"] == approx(3)
    with pytest.raises(shoal.InputError, match="position 2: the table is not sorted"):
        model.run(tables={"T": ([0, 2, 1], [1, 1, 1])})
    with pytest.raises(shoal.InputError, match="dates"):
        model.run(tables={"T": (np.arange(5).astype("datetime64[D]"), days)})
    with pytest.raises(shoal.InputError, match="no table 'U'"):
        model.run(tables={"U": (days, days)})
