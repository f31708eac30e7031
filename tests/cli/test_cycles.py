"""Hopf points, families of cycles, and bifurcations that depend on no scale."""

import random

import numpy as np
import pytest
from pytest import approx

HODGKIN_HUXLEY = """
V' = I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)
m' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m
h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))
n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n
param I = 0; init V = -65, m = 0.05, h = 0.6, n = 0.32"""
MORRIS_LECAR = """
V' = (I - 2.2*(1 + tanh((V + 1.2)/18))*(V - 120) - 8*w*(V + 84) - 2*(V + 60))/20
w' = 0.04*cosh((V - 2)/60)*((1 + tanh((V - 2)/30))/2 - w); param I = 0"""


def diagram(shoal, model, vary, options="--no-long-run"):
    return shoal.json(f'bifurcation -e "{model}" --vary {vary} {options}')


def kinds(points):
    return [(point["type"], point["parameter"]) for point in points]


def test_bautin_normal_form(shoal):
    """The squared radius solves m + r - r^2 = 0."""
    report = diagram(shoal, "r = x^2 + y^2; g = m + r - r^2; x' = g*x - y; y' = x + g*y; param m = 0", "m=-0.5:0.5:9")
    assert report["points"][0]["criticality"] == "subcritical"
    assert kinds(report["cycle_points"]) == [("fold", approx(-0.25, abs=1e-7))]
    (family,) = report["cycles"]
    r = np.array(family["max"])[1:, 0] ** 2
    assert r**2 - r == approx(family["parameter"][1:], abs=1e-5)
    assert family["period"] == approx([2 * np.pi] * (len(r) + 1))
    assert np.log(np.array(family["multipliers"])[1:, 0, 0]) == approx(4 * np.pi * r * (1 - 2 * r), abs=1e-3)


def test_hodgkin_huxley(shoal):
    """Rinzel and Miller (1980), and Guckenheimer and Oliva (2002)."""
    report = diagram(shoal, HODGKIN_HUXLEY, "I=0:200:21")
    assert [(point["criticality"], point["parameter"]) for point in report["points"]] == [
        ("subcritical", approx(9.78, abs=0.01)),
        ("supercritical", approx(154.5, abs=0.1)),
    ]
    folds = [value for kind, value in kinds(report["cycle_points"]) if kind == "fold"]
    assert folds == approx([6.26, 7.85, 7.92], abs=0.01)


def test_roessler_doubles_its_period_and_its_maxima(shoal):
    report = diagram(shoal, "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c); param c = 3", "c=2.5:4:4", "")
    assert kinds(report["cycle_points"])[0] == ("period-doubling", approx(2.83, abs=0.005))
    distinct = [1 + (np.diff(one["maxima"]) > 0.01).sum() for one in report["long_run"]]
    assert distinct == [1, 2, 2, 4]


def test_slow_decay_is_no_motion(shoal):
    for one in diagram(shoal, MORRIS_LECAR, "I=0:300:101", "")["long_run"]:
        if not (88 < one["parameter"] < 94 or 212 < one["parameter"] < 217):
            assert one["moving"] == (94 < one["parameter"] < 212)


@pytest.mark.parametrize(
    ("model", "vary", "expected"),
    [
        (
            "S' = R - S*I; I' = S*I - I; R' = I - R; param N = 2; init S = N - 0.01, I = 0.01, R = 0",
            "N=0.5:3:20",
            [("branch", 1)],
        ),
        (
            "m = 1e-4 - (p - 0.513)^2; x' = m*x - y; y' = x + m*y; param p = 0",
            "p=0:10:100",
            [("hopf", 0.503), ("hopf", 0.523)],
        ),
        ("x' = (p - 1)*0.01*x - y; y' = x; w' = -1e8*(w - x); param p = 0", "p=0:2.1:30", [("hopf", 1)]),
        ("x' = p - x^2; y' = -1e12*(y - x); param p = 0", "p=-1:2:30", [("fold", 0)]),
    ],
)
def test_points_that_are_easy_to_miss(shoal, model, vary, expected):
    assert kinds(diagram(shoal, model, vary)["points"]) == [(kind, approx(at, abs=1e-7)) for kind, at in expected]


def test_conserved_weights_follow_the_parameter(shoal):
    (branch,) = diagram(shoal, "A' = (B - A)/v; B' = A - B; param v = 1; init A = 2, B = 0", "v=0.5:4:20")["branches"]
    v = np.array(branch["parameter"])
    assert np.transpose(branch["point"]) == approx(np.array([2 * v / (1 + v)] * 2))


@pytest.mark.parametrize("seed", range(6))
def test_no_scale_moves_a_bifurcation(shoal, seed):
    """The Brusselator's Hopf point is at b = 1 + a^2, and the cubic folds at p = 2 (k/3)^1.5 and its opposite."""
    draw = random.Random(seed)
    u, v, pace = (10 ** draw.uniform(-6, 6) for _ in range(3))
    wide, a, k = draw.choice([1, 1000]), draw.uniform(0.7, 1.6), draw.uniform(0.5, 2)
    box = f"range X = {-9 * wide * u}:{9 * wide * u}, Y = {-9 * wide * v}:{9 * wide * v}"
    scaled = f"x = X/{u}; y = Y/{v}; param b = 0; {box}"
    rates = f"X' = {u * pace}*({a} + x^2*y - (b + 1)*x); Y' = {v * pace}*(b*x - x^2*y)"
    (hopf,) = diagram(shoal, f"{scaled}; {rates}", "b=0.5:4:12")["points"]
    assert (hopf["parameter"], hopf["criticality"]) == (approx(1 + a * a, rel=1e-7), "supercritical")
    rates = f"X' = {u * pace}*(b + {k}*y - x^3); Y' = {v * pace}*(x - y)"
    fold = 2 * (k / 3) ** 1.5
    assert kinds(diagram(shoal, f"{scaled}; {rates}", "b=-2:2:12")["points"]) == [
        ("fold", approx(side * fold, rel=1e-7)) for side in (-1, 1)
    ]
