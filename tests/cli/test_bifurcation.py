"""`shoal bifurcation`, against closed forms."""

from math import sqrt

import numpy as np
import pytest
from pytest import approx

LOGISTIC = """-e "x(n+1) = r*x*(1 - x); param r = 3; range x = 0:1" """
HOPF = """-e "x' = m*x - y - x*(x^2 + y^2); y' = x + m*y - y*(x^2 + y^2); param m = 0; init x = 1, y = 0" """


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("quadratic --vary r=-4:4:9", [("fold", -2), ("fold", 2)]),
        ("laser --vary P=0:3:9 --set B=1.1 --set C=sqrt(2)", [("branch", 1.1 * sqrt(2))]),
        ("lorenz --vary rho=0:30:9", [("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]),
        ("van-der-pol --vary mu=-1:1:9", [("hopf", 0)]),
        ("sirs --vary alpha=0.1:1:9 --set S=0.9 --set I=0.1 --set R=0", [("branch", 0.25)]),
        ("predator-prey --vary alpha=0.5:2:9", []),
        ("henon --vary a=-0.2:1:9 --range x=-5:5 --range y=-2:2", [("fold", -0.1225), ("period-doubling", 0.3675)]),
        (LOGISTIC + "--vary r=0:4:9", [("branch", 1), ("period-doubling", 3)]),
        (
            """-e "x(n+1) = r*x*(1 - y); y(n+1) = x; param r = 2" --vary r=0.5:2.2:9""",
            [("branch", 1), ("neimark-sacker", 2)],
        ),
        ("""-e "x' = x^2 + (r - 1)^2 - 0.01; param r = 0" --vary r=-1:3:9""", [("fold", 0.9), ("fold", 1.1)]),
        (
            """-e "x' = r + x - x^3; param r = 0" --vary r=-1:1:9""",
            [("fold", -2 / sqrt(27)), ("fold", 2 / sqrt(27))],
        ),
    ],
)
def test_special_points_to_1e_8(shoal, line, points):
    found = shoal.json(f"bifurcation {line} --no-long-run")["points"]
    assert [(one["type"], one["parameter"]) for one in found] == [(kind, approx(at, abs=1e-8)) for kind, at in points]


def test_branches_carry_their_stability(shoal):
    branches = shoal.json("bifurcation quadratic --vary r=-4:4:9 --no-long-run")["branches"]
    assert len(branches) == 2
    for branch in branches:
        r, x = np.array(branch["parameter"]), np.ravel(branch["point"])
        assert x * x - r * x + 1 == approx(0, abs=1e-9)
        away = abs(2 * x - r) > 1e-6
        assert list(np.array(branch["stability"])[away]) == list(np.where(2 * x < r, "stable", "unstable")[away])


def test_the_long_run_shows_a_cycles_extremes(shoal):
    for one in shoal.json(f"bifurcation {HOPF} --vary m=-0.9:0.9:10")["long_run"]:
        m = one["parameter"]
        assert one["values"] == (approx([-sqrt(m), sqrt(m)], rel=1e-5) if m > 0 else [])


def test_the_long_run_shows_a_maps_orbit(shoal):
    rest, cycle, chaos = (one["values"] for one in shoal.json(f"bifurcation {LOGISTIC} --vary r=2.5:3.9:3")["long_run"])
    assert rest == approx([0.6])
    assert cycle == approx([(4.2 + side * sqrt(0.2 * 4.2)) / 6.4 for side in (-1, 1)])
    assert len(chaos) > 100


def test_bad_input(shoal):
    assert "one parameter" in shoal.refusal("bifurcation lorenz")
    assert "is a state" in shoal.refusal("bifurcation lorenz --vary x=0:1:5")
    assert "needs a grid" in shoal.refusal("bifurcation lorenz --vary rho=1,2")
