"""Angles, Poincaré sections and forced systems."""

import numpy as np
import pytest
from pytest import approx

SIZE = "--members 500 --size 400x400"


def dots(box=(-2, 2)):
    """The coordinates of the lit pixels."""
    rows, columns = np.nonzero(np.load("density.npy"))
    return box[0] + (columns + 0.5) / 400 * (box[1] - box[0]), box[1] - (rows + 0.5) / 400 * (box[1] - box[0])


@pytest.mark.parametrize("method", ["rk4", "tsit5"])
def test_a_strobe_shows_the_forced_response(shoal, method):
    """x'' + x' + x = sin(t) ends up as -cos(t)."""
    model = "x' = y; y' = sin(t) - x - y; range x = -2:2, y = -2:2"
    shoal(f'portrait -e "{model}" --strobe 2*pi --method {method} {SIZE} -o density.npy')
    x, y = dots()
    assert 0 < len(x) <= 4 and x == approx(-1, abs=0.011) and y == approx(0, abs=0.011)


def test_a_section_takes_only_the_crossings_that_turn_it_true(shoal):
    model = "g = 1 - x^2 - y^2; x' = g*x - y; y' = x + g*y; range x = -2:2, y = -2:2"
    shoal(f"""portrait -e "{model}" --section 'y > 0.6' {SIZE} -o density.npy""")
    x, y = dots()
    assert len(x) > 0 and x == approx(0.8, abs=0.011) and y == approx(0.6, abs=0.011)


def test_an_angle_wraps_in_pictures_and_not_in_runs(shoal):
    model = "x' = 1; y' = 0; angle x = -2:2; range y = -2:2; init x = 0, y = 0"
    shoal(f'portrait -e "{model}" {SIZE} --time 30 --after 20 -o density.npy')
    assert np.ptp(dots()[0]) > 3.9
    assert float(shoal.rows(f'run -e "{model}" --time 30')[0]["x"]) == approx(30)


def test_a_map_with_mod_is_judged_on_its_torus(shoal):
    model = "p(n+1) = mod(p + 0.97*sin(x), 2*pi); x(n+1) = mod(x + p + 0.97*sin(x), 2*pi)"
    origin = shoal.json(f'equilibria -e "{model}"')["equilibria"][0]
    assert (origin["point"], origin["type"]) == ([0, 0], "saddle")
    assert origin["eigenvalues"][0][0] == approx((2.97 + np.sqrt(2.97**2 - 4)) / 2)


def test_a_forced_pendulum_has_mirrored_basins_with_names_of_their_own(shoal):
    model = "x' = y; y' = -0.2*y - sin(x) + 1.66*cos(t); angle x; range y = -4:4"
    report = shoal.json(f'basins -e "{model}" --size 80x60 -o b.npy')
    turning = [one for one in report["attractors"] if "turns" in one["name"]]
    assert len({one["name"] for one in turning}) == 2
    assert [one["period"] for one in turning] == approx([4 * np.pi] * 2)
    assert report["undecided"] < 0.01 and report["status"]["stopped"] > 0.99 * report["members"]


def test_a_strobed_bifurcation_diagram(shoal):
    model = "x' = y; y' = F*sin(t) - x - y; param F = 1; init x = 0, y = 0"
    for one in shoal.json(f'bifurcation -e "{model}" --vary F=1:2:5 --strobe 2*pi')["long_run"]:
        assert one["values"] == approx([-one["parameter"]], abs=1e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("portrait lorenz --section 'z > 1000' --members 100 -o p.png", "never crossed"),
        ("bifurcation lorenz --vary rho=20:28:3 --section 'z > 1000'", "never crossed"),
        ("portrait lorenz --section 'z > 27' --strobe 1 -o p.png", "give one"),
        ("portrait lorenz --strobe 0 -o p.png", "above 0"),
        ("""portrait -e "x' = 1; y' = 0; angle x = 1:1" -o p.png""", "period"),
    ],
)
def test_bad_sections(shoal, line, words):
    assert words in shoal.refusal(line)


def test_a_section_is_framed_on_its_points(shoal):
    """Rössler's z reaches 23, but where y falls through 0 it is near 0.2/(5.7 - x), for x from -10 to -3."""
    model = "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 5.7); init x = 1, y = 1, z = 0"
    report = shoal.json(f"""portrait -e "{model}" --section 'y < 0' --axes x,z {SIZE} -o density.npy""")
    assert 0.005 < report["box"][2][0] < 0.0135 and 0.02 < report["box"][2][1] < 0.04
    assert np.ptp(dots()[1]) > 2
