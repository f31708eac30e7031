"""Portraits, basins and plots, judged by their pixels."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pytest import approx

BOX = "range x = -2:2, y = -2:2"
SMALL = "--members 20000 --size 400x300"
BISTABLE = "competition --set b=2 --set A=3 --set B=1.5 --set C=2"


def centres(image, x, y):
    """The coordinates of each pixel, whose first row is the top."""
    height, width = image.shape
    across = x[0] + (np.arange(width) + 0.5) / width * (x[1] - x[0])
    down = y[1] - (np.arange(height) + 0.5) / height * (y[1] - y[0])
    return np.meshgrid(across, down)


def pixels(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)


def places(shoal, line, wanted):
    """Where in `BOX` the pixels lie whose red, green and blue `wanted` accepts."""
    left, top, width, height = shoal.json(f"{line} --members 1 --time 1e-9 --without all -o p.png")["plot_area"]
    inside = pixels("p.png")[top : top + height, left : left + width]
    chosen = wanted(*inside.transpose(2, 0, 1))
    chosen[:15] = chosen[-15:] = chosen[:, :15] = chosen[:, -15:] = False  # The frame and its ticks.
    return np.column_stack([coordinate[chosen] for coordinate in centres(chosen, (-2, 2), (-2, 2))])


def test_an_attracting_circle_lights_a_whole_circle_around_its_centre(shoal):
    model = f"u = x - 0.5; v = y - 0.75; g = 1 - u^2 - v^2; x' = g*u - v; y' = g*v + u; {BOX}"
    shoal(f'portrait -e "{model}" {SMALL} --time 20 --after 12 -o density.npy')
    density = np.load("density.npy")
    x, y = centres(density, (-2, 2), (-2, 2))
    lit = (x - 0.5 + 1j * (y - 0.75))[density > 0]
    assert density.shape == (300, 400)
    assert np.abs(lit) == approx(1, abs=0.02)
    assert np.diff(np.sort(np.angle(lit))).max() < 0.03


def test_long_steps_are_drawn_as_segments(shoal):
    shoal(f"""portrait -e "x' = 1; y' = 0; {BOX}" --members 8 --size 400x300 --time 6 --dt 0.25 -o density.npy""")
    rows = [np.flatnonzero(row) for row in np.load("density.npy") if row.any()]
    assert len(rows) >= 4
    assert all(np.diff(row).max(initial=1) <= 3 and row[-1] >= 397 for row in rows)


@pytest.mark.parametrize(
    ("rate", "span", "empty"),
    [
        ("1 + x^2", "--time 4 --after 1 --dt 0.05", (-2, -0.5)),
        ("-1/x", "--time 5 --after 4.5", (1.5, 2)),
        ("tan(3*x)", "--time 6 --after 5 --method rk4", (-0.01, 0.01)),
    ],
)
def test_members_that_blow_up_or_hit_a_pole_leave_no_streak(shoal, rate, span, empty):
    """No true path leads back into a strip that all members have left."""
    shoal(f"""portrait -e "x' = {rate}; y' = 0; {BOX}" --members 500 --size 400x300 {span} -o density.npy""")
    density = np.load("density.npy")
    x, _ = centres(density, (-2, 2), (-2, 2))
    strip = density[(x > empty[0]) & (x < empty[1])]
    assert np.count_nonzero(strip) < 0.05 * strip.size
    assert density.any()


def test_a_map_is_drawn_as_points(shoal):
    shoal(f'portrait -e "x(n+1) = if(x > 0, -1.005, 1.005); y(n+1) = 1.01; {BOX}" {SMALL} --after 2 -o density.npy')
    density = np.load("density.npy")
    x, y = centres(density, (-2, 2), (-2, 2))
    assert sorted(x[density > 0]) == approx([-1.005, 1.005], abs=0.01)
    assert y[density > 0] == approx([1.01, 1.01], abs=0.01)


def test_markers_lie_at_the_equilibria_and_y_points_up(shoal):
    line = f"""portrait -e "x' = 0.25 - (x - 1)^2; y' = -1 - y; {BOX}" --with equilibria"""
    marked = places(shoal, line, lambda red, green, blue: red + green + blue < 300)
    assert np.abs(marked[:, 1] + 1).max() < 0.1
    for point in [(0.5, -1), (1.5, -1)]:
        near = marked[np.abs(marked - point).max(axis=1) < 0.1]
        assert (near.min(axis=0) + near.max(axis=0)) / 2 == approx(point, abs=0.01)


def test_a_chosen_trajectory_passes_through_its_start(shoal):
    line = f"""portrait -e "x' = 1e9*y; y' = -1e9*x; {BOX}" --through 0.6,0.8"""
    radii = np.hypot(*places(shoal, line, lambda red, green, blue: green > red + 80).T)
    assert np.quantile(radii, [0.15, 0.85]) == approx(1, abs=0.02)


@pytest.mark.parametrize("line", ["portrait van-der-pol --colour speed --members 50000", f"basins {BISTABLE}"])
def test_threads_change_no_pixel(shoal, line):
    for threads in (1, 2):
        shoal(f"{line} --size 400x300 --threads {threads} -o {threads}.png -o {threads}.npy")
    assert np.array_equal(pixels("1.png"), pixels("2.png"))
    assert np.array_equal(np.load("1.npy"), np.load("2.npy"))
    assert len(np.unique(np.load("1.npy"))) > 1


def test_bistable_basins_meet_on_the_separatrix(shoal):
    """By symmetry it is the diagonal."""
    model = "x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); range x = 0:2, y = 0:1"
    report = shoal.json(f'basins -e "{model}" --size 400x300 -o labels.npy')
    labels = np.load("labels.npy")
    x, y = centres(labels, (0, 2), (0, 1))
    winners = np.array([attractor["point"] for attractor in report["attractors"]])
    assert np.array_equal(winners[labels, 0] > 0.5, x > y)
    assert sorted(attractor["fraction"] for attractor in report["attractors"]) == approx([0.25, 0.75], abs=0.002)
    assert report["diverged"] == report["undecided"] == 0


def test_the_competition_basins_part_where_scipy_traces_the_separatrix(shoal):
    from scipy.integrate import solve_ivp

    model = "x' = x*(3 - x - 2*y); y' = y*(2 - x - y); range x = 0:3, y = 0:2"
    shoal(f'basins -e "{model}" --size 600x400 -o labels.npy')
    labels = np.load("labels.npy")
    for side in (-1e-7, 1e-7):
        path = solve_ivp(
            lambda t, u: [u[0] * (3 - u[0] - 2 * u[1]), u[1] * (2 - u[0] - u[1])],
            (0, -6.3),
            [1 + side * 2**0.5, 1 + side],
            t_eval=np.linspace(-5, -6.3, 20),
            rtol=1e-11,
            atol=1e-13,
        )
        for x, y in path.y.T:
            row, column = int(400 - y * 200), int(x * 200)
            assert labels[row - 2, column] != labels[row + 2, column]


def test_basins_find_a_cycle_and_not_the_saddles_that_it_passes(shoal):
    model = "x' = x*(1 - x/10) - x*y/(1 + x); y' = y*(x/(1 + x) - 0.5); range x = 0:10, y = 0:8"
    report = shoal.json(f'basins -e "{model}" --size 200x150')
    assert [(one["kind"], one["fraction"]) for one in report["attractors"]] == [("cycle", approx(1, abs=0.001))]


def test_basins_show_diverged_starts_as_such(shoal):
    report = shoal.json(f"""basins -e "x' = x^2 - 1; y' = -y; {BOX}" --size 400x300 -o labels.npy""")
    labels = np.load("labels.npy")
    assert np.array_equal(labels, np.where(centres(labels, (-2, 2), (-2, 2))[0] > 1, -2, 0))
    assert report["diverged"] == approx(0.25)


def test_a_heat_map_brightens_with_the_value(shoal):
    shoal("""run -e "x' = a + 2*b; param a = 0, b = 0; init x = 0" --vary a=0:1:40 --vary b=0:1:40 --plot map.png""")
    light = pixels("map.png").sum(axis=2)
    assert light[850, 400] < light[850, 1100] < light[300, 400] < light[300, 1100]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run sir", {"t", "S", "I", "R"}),
        ("run sir --vary beta=0.1:10:50:log", {"beta", "peak", "0.1", "1", "10"}),
        ("run sir --vary 'beta=uniform(1,2)' --samples 500", {"peak", "members"}),
        ("bifurcation lorenz --vary rho=0:30:40", {"rho", "Hopf"}),
        (
            "sensitivity sir --vary 'beta=uniform(1,2)' --vary 'alpha=uniform(0.01,0.02)' --samples 64",
            {"alpha", "beta"},
        ),
    ],
)
def test_plots_are_labelled_from_the_model(shoal, line, words):
    shoal(line + " --plot figure.pdf")
    assert words <= set(subprocess.check_output(["pdftotext", "figure.pdf", "-"], text=True).split())


def test_a_title_stays_text(shoal):
    title = "<b>α & β</b> < 1"
    shoal(f"portrait linear {SMALL} --title '{title}' --theme dark -o p.svg -o p.pdf -o p.png")
    assert title in subprocess.check_output(["pdftotext", "p.pdf", "-"], text=True)
    assert not [node for node in ElementTree.parse("p.svg").iter() if node.tag.endswith("}b")]
    assert pixels("p.png").shape == (300, 400, 3)
    assert pixels("p.png")[0, 0].max() < 60


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("portrait lorenz --axes x,w -o p.png", "'w'"),
        ("portrait lorenz -o p.bmp", ".png"),
        ("portrait lorenz --size 100000x100000 -o p.png", "16384"),
        ("portrait lorenz --with nulclines -o p.png", "nullclines"),
        ("portrait linear --through 1,2,3 -o p.png", "--through"),
        ("basins competition --range x=3:1 -o p.png", "the range 3:1 of 'x' is reversed"),
        ("run sir --show J --plot p.png", "'J'"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(shoal, line, cause):
    assert cause in shoal.refusal(line)
    assert os.listdir(Path.cwd()) == []
