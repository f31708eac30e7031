"""`shoal equilibria`, against closed forms."""

import re
from math import pi, sqrt

import numpy as np
import pytest
from pytest import approx


def equations(text, box="-2:2"):
    states = [name for name in "xyz" if f"{name}'" in text or f"{name}(n+1)" in text]
    return f'-e "{text}" ' + " ".join(f"--range {name}={box}" for name in states)


BISTABLE = "competition --set b=2 --set A=3 --set B=1.5 --set C=2"
SADDLE, SINK, SOURCE = "saddle unstable", "node stable", "node unstable"
CENTRE = "center neutral"
FLAT = "non-hyperbolic "

COMPLETE = {
    "linear": {(0, 0): SOURCE},
    "linear --set a=-2 --set d=-3": {(0, 0): SINK},
    "linear --set a=-2": {(0, 0): SADDLE},
    "romeo-juliet": {(0, 0): CENTRE},
    "mutual-attraction": {(0, 0): SADDLE},
    "degenerate-node": {(0, 0): "degenerate node stable"},
    "logistic": {(0,): SOURCE, (10,): SINK},
    "quadratic": {((3 - sqrt(5)) / 2,): SINK, ((3 + sqrt(5)) / 2,): SOURCE},
    "quadratic --set r=1": {},
    "pendulum": {(k * pi, 0): SADDLE if k % 2 else CENTRE for k in range(-2, 3)},
    "predator-prey --set gamma=3 --set beta=0.5": {(0, 0): SADDLE, (3, 2): CENTRE},
    "predator-prey-levels": {(0, 0): SADDLE, (3, 2): CENTRE},
    "interference --range x=0:7": {
        (0, 0): "star unstable",
        (0, 5): SADDLE,
        (2, 0): SADDLE,
        (2, 3): "degenerate node stable",
    },
    "competition": {(0, 0): "star unstable", (0, 2): SADDLE, (4 / 3, 4 / 3): SINK, (2, 0): SADDLE},
    BISTABLE: {(0, 0): SOURCE, (0, 2): SINK, (1, 1): SADDLE, (3, 0): "degenerate node stable"},
    "competition-migration": {
        (0, 0.105572809): SOURCE,
        (0, 1.894427191): SADDLE,
        (1.455848156, 1.088303688): SINK,
        (1.877485177, 0.245029645): SADDLE,
    },
    "laser": {(1, 2): SINK, (3, 0): SADDLE},
    "laser-scaled --range x=0:10": {(1, 6.5): "focus stable", (7.5, 0): SADDLE},
    "sirs-plane": {(0.5, 1 / 7): "focus stable", (1, 0): SADDLE},
    "owls-mice": {(0, 0): SADDLE, (150, 200): "focus unstable"},
    "henon": {(x, 0.3 * x): SADDLE for x in ((-0.7 - sqrt(6.09)) / 2.8, (-0.7 + sqrt(6.09)) / 2.8)},
    "lorenz": {(s * sqrt(72), s * sqrt(72), 27 * s * s): "saddle-focus unstable" if s else SADDLE for s in (-1, 0, 1)},
    equations("x' = -log(x); y' = x - y", "-100:100"): {(1, 1): "degenerate node stable"},
    equations("x' = y - 1/x; y' = y - 1"): {(1, 1): "degenerate node unstable"},
    equations("x' = -x; y' = -y", "0:1"): {(0, 0): "star stable"},
    equations("x' = -y - x*(x^2 + y^2); y' = x - y*(x^2 + y^2)"): {(0, 0): "center stable"},
    equations("x' = -y + x*(x^2 + y^2)^2; y' = x + y*(x^2 + y^2)^2"): {(0, 0): "center unstable"},
    equations("x' = 1e-9*x*(1 - y/1e8); y' = -1e-9*y*(1 - x/1e8)", "0:4e8"): {(0, 0): SADDLE, (1e8, 1e8): CENTRE},
    equations("x' = 1e-9*(y - x); y' = 1e-9*(1e8 - y)", "0:4e8"): {(1e8, 1e8): "degenerate node stable"},
    equations("x(n+1) = -x + x^3", "-1:1"): {(0,): FLAT + "stable"},
    equations("x(n+1) = -y; y(n+1) = x"): {(0, 0): CENTRE},
    equations("x' = if(x < 0, 1, 3) - 2*abs(x)"): {(-0.5,): SOURCE, (1.5,): SINK},
}
SINGULAR = {
    "quadratic --set r=2": {(1,): FLAT + "semi-stable"},
    "quadratic --set r=-2": {(-1,): FLAT + "semi-stable"},
    equations("x' = -x^3"): {(0,): FLAT + "stable"},
    equations("x' = (x - 1/3)^5"): {(1 / 3,): FLAT + "unstable"},
    equations("x' = -abs(x)"): {(0,): FLAT + "semi-stable"},
    equations("x' = -sqrt(x)"): {(0,): FLAT + "stable"},
    equations("x' = x*y; y' = -y - x^2"): {(0, 0): FLAT + "stable"},
    equations("x' = y; y' = -x^3"): {(0, 0): FLAT + "undetermined"},
    equations("x' = if(x < 0, 1, -1)"): {},
    equations("x' = 1e-9*(x^2 - 2e8*x + 1e16)/1e8", "0:4e8"): {(1e8,): FLAT + "semi-stable"},
}


@pytest.mark.parametrize("model", COMPLETE | SINGULAR)
def test_points_types_and_stability(shoal, model):
    report = shoal.json("equilibria " + model)
    expected = (COMPLETE | SINGULAR)[model]
    assert [f"{one['type']} {one['stability']}" for one in report["equilibria"]] == list(expected.values())
    for one, point in zip(report["equilibria"], expected, strict=True):
        assert one["point"] == approx(point, rel=1e-8, abs=1e-9)
    assert report["complete"] == (report["unresolved"] == [])
    if model in COMPLETE:
        assert report["complete"] and all(one["proved"] for one in report["equilibria"])


def test_roots_on_bisection_lines_come_once(shoal):
    report = shoal.json("equilibria " + equations("x' = sin(x); y' = sin(y)", "-4:4"))
    found = sorted(tuple(round(v / pi, 12) for v in one["point"]) for one in report["equilibria"])
    assert found == [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    assert report["complete"]


@pytest.mark.parametrize(
    ("model", "index", "values"),
    [
        ("romeo-juliet", 0, [6j, -6j]),
        ("competition", 2, [-1 / 3, -1]),
        (BISTABLE, 2, [0.215250437, -1.548583770]),
        ("laser-scaled", 0, [-0.75 + 2.436698586j, -0.75 - 2.436698586j]),
        ("sirs-plane", 0, [-0.0857142857 + 0.1328648231j, -0.0857142857 - 0.1328648231j]),
        ("owls-mice", 1, [1 + 0.2449489743j, 1 - 0.2449489743j]),
        ("airlines", 0, [1, 0.55, 0.2]),
    ],
)
def test_eigenvalues_and_vectors(shoal, model, index, values):
    one = shoal.json("equilibria " + model)["equilibria"][index]
    found, vectors = (np.array(one[key]) @ [1, 1j] for key in ("eigenvalues", "eigenvectors"))
    assert found == approx(values, rel=1e-8)
    assert np.array(one["jacobian"]) @ vectors.T == approx(vectors.T * found)


def test_a_focus_has_its_period_and_decay_time(shoal):
    focus = shoal.json("equilibria laser-scaled")["equilibria"][0]
    assert [focus["period"], focus["decay_time"]] == approx([2 * pi / sqrt(6.5 - 0.5625), 2 / 1.5])


@pytest.mark.parametrize(
    ("model", "dimension", "text"),
    [
        ("sir", 2, "attracting for S < 300"),
        ("sir-staged --set M=20", 2, "attracting for S < 300"),
        ("""-e "S' = -2*S*I; I' = 2*S*I - I" --range S=0:1 --range I=-1:1""", 1, "attracting for S < 0.5"),
        (equations("x' = x*(1 - x^2 - y^2) + 0*y; y' = y*(1 - x^2 - y^2)"), 1, "attracting everywhere"),
    ],
)
def test_a_continuum_is_one_entry(shoal, model, dimension, text):
    (one,) = (one for one in shoal.json("equilibria " + model)["equilibria"] if one["dimension"] > 0)
    assert (one["dimension"], one["attraction"]["text"]) == (dimension, text)


def test_sirs_has_two_lines_and_a_conserved_sum(shoal):
    report = shoal.json("equilibria sirs")
    assert sorted(one["directions"] for one in report["equilibria"]) == [[[0, approx(0.4), 1]], [[1, 0, 0]]]
    assert report["conserved"] == [[1, 1, 1]]
    assert "S + I + R is conserved" in shoal("equilibria sirs").stdout


def test_a_linear_map_reaches_its_limit(shoal):
    report = shoal.json("equilibria airlines")
    (line,) = report["equilibria"]
    assert line["directions"] == [approx([20 / 9, 7 / 9, 1])]
    assert line["stability"] == "stable"
    assert report["limit"] == approx([20000 / 9, 7000 / 9, 1000])


def lines(report, state):
    """Each nullcline by its two ends."""
    return sorted(sorted([round(v, 9) for v in curve[k]] for k in (0, -1)) for curve in report["nullclines"][state])


def test_nullclines_and_regions_of_predator_and_prey(shoal):
    report = shoal.json("equilibria predator-prey")
    assert lines(report, "R") == [[[0, 0], [0, 5]], [[0, 1], [5, 1]]]
    assert lines(report, "F") == [[[0, 0], [5, 0]], [[1, 0], [1, 5]]]
    quarters = {tuple(v > 1 for v in region["point"]): region["direction"] for region in report["regions"]}
    assert len(report["regions"]) == 4
    assert quarters == {(True, True): "NW", (False, True): "SW", (False, False): "SE", (True, False): "NE"}


@pytest.mark.parametrize("rate", ["(x - y)^2", "x^2 - 2*x*y + y^2"])
def test_a_nullcline_needs_no_change_of_sign(shoal, rate):
    report = shoal.json("equilibria " + equations(f"x' = {rate}; y' = 1"))
    assert lines(report, "x") == [[[-2, -2], [2, 2]]]
    assert len(report["regions"]) == 2


def test_a_pole_is_no_nullcline(shoal):
    curves = shoal.json("equilibria " + equations("x' = y - 1/x; y' = y - 1"))["nullclines"]["x"]
    assert len(curves) == 2
    assert [x * y for curve in curves for x, y in curve] == approx([1] * sum(map(len, curves)), abs=1e-3)
    curves = shoal.json("equilibria interference --range x=0:7")["nullclines"]["y"]
    assert all(abs(y * (x + y - 5)) < 1e-9 for curve in curves for x, y in curve)


def test_separatrices_keep_the_saddles_energy(shoal):
    curves = shoal.json("equilibria pendulum")["separatrices"]
    assert len(curves) == 8
    angle, speed = np.concatenate([curve["points"] for curve in curves]).T
    assert speed**2 / 2 - 9.81 * np.cos(angle) == approx(9.81, rel=1e-6)
    assert speed.max() == approx(2 * sqrt(9.81), rel=1e-3)


def test_a_maps_separatrices_are_its_manifolds(shoal):
    curves = shoal.json("equilibria " + equations("x(n+1) = x/2; y(n+1) = 2*y - 7*x^2/4"))["separatrices"]
    assert [curve["kind"] for curve in curves] == ["unstable"] * 2 + ["stable"] * 2
    x, y = np.concatenate([curve["points"] for curve in curves[2:]]).T
    assert y == approx(x**2, abs=1e-6)
    assert y.max() > 1.9


def test_a_missing_range_is_guessed_and_said(shoal):
    report = shoal.json("""equilibria -e "x' = x*(1 - x/3e6); when x > 1: stop" """)
    assert [one["point"] for one in report["equilibria"]] == [[0], [3e6]]
    assert "the box is" in report["notes"][0] and "events are ignored" in report["notes"][1]


def test_an_endless_search_stops_and_says_so(shoal):
    report = shoal.json("equilibria " + equations("x' = sin(1/x)"))
    assert not report["complete"]
    assert max(one["point"] for one in report["equilibria"]) == approx([1 / pi])
    assert {one["dimension"] for one in report["equilibria"]} == {0}


@pytest.mark.parametrize("text", ["x' = sin(500*x)^2", "x' = sin(500*x)^2; y' = -y"])
def test_crowded_roots_are_no_continuum(shoal, text):
    found = shoal.json("equilibria " + equations(text))["equilibria"]
    assert {one["dimension"] for one in found} == {0}
    turns = [one["point"][0] * 500 / pi for one in found]
    assert turns == approx([round(turn) for turn in turns], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "ends"),
    [("x' = max(x, 0)", "(0)"), ("x' = floor(x); y' = -y", "(0, 0) and (1, 0)"), ("x' = 0*x; y' = -y", None)],
)
def test_a_line_that_ends_says_where(shoal, text, ends):
    [line] = shoal.json("equilibria " + equations(text))["equilibria"]
    assert len(line["curve"]) < 500
    found = re.search(r"ending at (.*):", shoal("equilibria " + equations(text)).stdout)
    assert (found and found[1]) == ends


def test_one_side_of_a_kink_does_not_decide(shoal):
    # Below y = 0 orbits return to the line; above it they drift off to the right.
    [line] = shoal.json("equilibria " + equations("x' = max(0, x + y) - x; y' = max(0, y) - y"))["equilibria"]
    assert line["stability"] == "undetermined"


def test_a_rate_that_only_tends_to_zero_at_a_jump_has_no_root_there(shoal):
    found = shoal.json("equilibria " + equations("x(n+1) = mod(2*x, 1)"))["equilibria"]
    assert [one["point"] for one in found] == [[0]]


def test_bad_input(shoal):
    assert "depends on t" in shoal.refusal("""equilibria -e "x' = sin(t) - x" """)
    assert "reversed" in shoal.refusal("equilibria sir --range S=5:1")
    assert "empty" in shoal.refusal("equilibria sir --range S=5:5")
    assert "is a parameter" in shoal.refusal("equilibria sir --axes S,beta")
