"""Typed models with no range: the box, the span and the method come from the dynamics."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

FEW = "--members 2000 --size 400x300"
VAN_DER_POL = "x' = y; y' = mu*(1 - x^2)*y - x; param mu = 1"


def portrait(shoal, model, options=""):
    return shoal.json(f'portrait -e "{model}" {FEW} {options} -o density.npy')


@pytest.mark.parametrize(
    ("model", "held"),
    [
        # The extremes of the cycles and of the attractor are SciPy's.
        (VAN_DER_POL, [(-2.009, 2.009), (-2.678, 2.678)]),
        (VAN_DER_POL.replace("mu = 1", "mu = 100"), [(-2.001, 2.001), (-133.8, 133.8)]),
        ("v' = v - v^3/3 - w + 0.5; w' = 0.08*(v + 0.7 - 0.8*w); init v = 0, w = 0", [(-1.97, 1.85), (-0.24, 1.39)]),
        ("x' = 1 + x^2*y - 4*x; y' = 3*x - x^2*y", [(0.37, 3.75), (0.85, 4.72)]),
        ("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 5.7)", [(-9.1, 11.4), (-10.7, 7.8)]),
        # A separatrix reaches 2 sqrt(g/l), and the others have all their equilibria.
        ("x' = y; y' = -9.81*sin(x)", [(-np.pi, np.pi), (-6.26, 6.26)]),
        ("x' = x*(3e-9 - x - 2*y)*1e9; y' = y*(2e-9 - x - y)*1e9", [(0, 3e-9), (0, 2e-9)]),
    ],
)
def test_the_box_holds_what_happens_and_little_more(shoal, model, held):
    report = portrait(shoal, model)
    for (lower, upper), (least, most) in zip(report["box"], held, strict=False):
        assert lower <= least and most <= upper
        assert upper - lower < 2.5 * (most - least)
    assert np.load("density.npy").any()


@pytest.mark.parametrize("model", ["x' = y; y' = -x", "x' = 2*x; y' = 3*y", "x' = x - t", "x(n+1) = 3.7*x*(1 - x)"])
def test_a_model_with_no_scale_fills_its_picture(shoal, model):
    portrait(shoal, model)
    assert (np.load("density.npy") > 0).mean() > 0.2


def test_amounts_keep_to_the_positive_quadrant_in_every_command(shoal):
    model = "x' = 1 + x^2*y - 4*x; y' = 3*x - x^2*y"
    box = portrait(shoal, model)["box"]
    assert [lower for lower, _ in box] == [0, 0]
    assert shoal.json(f'equilibria -e "{model}"')["box"] == box
    assert shoal.json(f'basins -e "{model}" --size 40x30 -o b.npy')["box"] == box


def test_a_stiff_cycle_is_marked_with_no_option(shoal):
    report = portrait(shoal, VAN_DER_POL, "--set mu=100")
    assert report["settings"]["method"] == "rosenbrock"
    (cycle,) = report["cycles"]
    assert np.max(cycle["points"], axis=0) == approx([2.0013, 133.8], rel=2e-3)


def test_unstable_cycles_are_marked(shoal):
    report = portrait(shoal, "r = x^2 + y^2; g = -(r - 1)*(r - 4); x' = g*x - y; y' = x + g*y")
    radii = {cycle["stability"]: np.hypot(*np.transpose(cycle["points"])) for cycle in report["cycles"]}
    assert radii["unstable"] == approx(1, abs=1e-4) and radii["stable"] == approx(2, abs=1e-4)


def test_an_empty_picture_is_an_error(shoal):
    line = """portrait -e "x' = 1; y' = 0; range x = 0:1, y = 0:1" --members 100 --time 9 --after 8 -o p.png"""
    assert "would be empty" in (message := shoal.refusal(line)) and "--range" in message


def test_panels_share_a_box_and_have_their_own_equilibria(shoal):
    report = shoal.json(f"""portrait -e "x' = a - x; y' = -y; param a = 1" --vary a=1,2,3 {FEW} -o p.png""")
    assert [panel["equilibria"][0]["point"] for panel in report["panels"]] == [[1, 0], [2, 0], [3, 0]]
    assert "13 panels" in shoal.refusal("portrait van-der-pol --vary mu=1:2:13 -o p.png")


def test_an_orbit_goes_both_ways_over_the_layers_alone(shoal):
    line = """portrait -e "x' = 1; y' = 0; range x = -2:2, y = -2:2" --members 0 --without all --through 0,1"""
    left, top, width, height = shoal.json(f"{line} --size 400x300 -o p.png")["plot_area"]
    inside = np.asarray(Image.open("p.png").convert("RGB")).astype(int)[top : top + height, left : left + width]
    rows, columns = np.nonzero(inside[..., 1] - inside[..., 0] > 80)
    assert rows.mean() == approx(height / 4, abs=2)
    assert columns.min() < 4 and columns.max() > width - 5


def test_sizes_line_up_in_a_run(shoal):
    rows = shoal.rows("run sir-staged --vary M=1,5,20")
    assert [float(row["peak"]) for row in rows] == approx([370, 580, 660], abs=1)


def test_the_flu_follows_its_first_week(shoal):
    assert [float(row["I"]) for row in shoal.rows("run flu --vary I1=9,15 --time 1")] == approx([9, 15], abs=0.003)
