"""A result is right, or it carries a warning whose advice helps."""

import math
import re

import pytest


def derivative(shoal, model, words, output, by):
    report = shoal.json(f'sensitivity -e "{model}" --analysis local {words}')
    assert report["warnings"] == []
    return report["states"][output]["inputs"][by]["derivative"]


def follow(shoal, line):
    """Returns the report of the same command with the advice that it gave."""
    (warning,) = shoal.json(line)["warnings"]
    advice = re.search(r"try (--.*)", warning)[1]
    for option in re.findall(r"--\w+", advice):
        line = re.sub(option + r" \S+", "", line)
    return shoal.json(f"{line} {advice}")


@pytest.mark.parametrize("method", ["rk4", "tsit5"])
def test_derivatives_feel_a_jump_in_time_and_one_in_the_state(shoal, method):
    model = "A' = if(t < D, 100/D, 0) - k*A; y' = if(y < D, 1, 3); param D = 2, k = 0.1; init A = 0, y = 0"
    expected = 1000 * math.exp(-1) * (0.2 * math.exp(0.2) - math.expm1(0.2)) / 4
    assert derivative(shoal, model, f"--method {method}", "A", "D") == pytest.approx(expected, rel=1e-6)
    assert derivative(shoal, model, f"--method {method}", "y", "D") == pytest.approx(-2, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "words", "output", "by", "expected"),
    [
        ("x' = a - x; param a = 1; init x = 1", "--method tsit5", "x", "a", -math.expm1(-10)),
        (
            "x' = -0.1*x + A*sin(20*t); param A = 0; init x = 1",
            "--method dop853",
            "x",
            "A",
            (0.1 * math.sin(200) - 20 * math.cos(200) + 20 * math.exp(-1)) / 400.01,
        ),
        (
            "C' = 1 - C; E' = C^h - E; param h = 1; init C = 0, E = 0",
            "--time 3 --method rosenbrock",
            "E",
            "h",
            -0.118502,
        ),
    ],
)
def test_derivatives_have_error_control(shoal, model, words, output, by, expected):
    assert derivative(shoal, model, words, output, by) == pytest.approx(expected, rel=1e-5)


def test_the_check_covers_derivatives(shoal):
    report = shoal.json('sensitivity -e "x\' = a - x; param a = 1; init x = 1" --analysis local --dt 2.5')
    assert "the derivative of x by a" in report["warnings"][0]


def test_the_check_does_not_alias_with_the_run(shoal):
    report = follow(shoal, 'run -e "x\' = cos(2*pi*t); init x = 0" --time 4000')
    assert report["warnings"] == []
    assert abs(report["rows"][0]["x"]) < 1e-6


def test_the_check_sees_a_small_state_beside_a_large_one(shoal):
    report = follow(
        shoal, "run -e \"x' = 0; y' = -y; init x = 1e6, y = 1e-15\" --time 3 --method dop853 --atol 1e-9 --dt 3"
    )
    assert report["rows"][0]["y"] == pytest.approx(1e-15 * math.exp(-3), rel=1e-3, abs=0)


def test_a_state_that_falls_low_and_comes_back(shoal):
    report = follow(shoal, 'run -e "x\' = (t - 10)*x; init x = 1" --time 20 --method tsit5')
    assert report["rows"][0]["x"] == pytest.approx(1, rel=1e-4)


def test_a_stiff_model_gets_advice_that_works(shoal):
    report = follow(shoal, 'run -e "x\' = -300*(x - cos(t)); init x = 0" --time 10')
    assert report["rows"][0]["x"] == pytest.approx((9e4 * math.cos(10) + 300 * math.sin(10)) / 90001, rel=1e-3)


@pytest.mark.parametrize(
    "line",
    [
        "-e \"A' = -A; B' = A - 2*B; init A = 1, B = 0\" --time 200",
        "-e \"x' = y; y' = -x; z' = (x + y)^2 - x^2 - 2*x*y - y^2; init x = 1, y = 0, z = 0\"",
        "-e \"x' = y; y' = -x; init x = 1, y = 0\" --time 2*pi --measure 'mean(x)' --method tsit5",
    ],
)
def test_no_warning_about_what_is_negligible(shoal, line):
    assert shoal.json("run " + line)["warnings"] == []


def test_basins_and_portraits_are_checked(shoal):
    basins = "basins -e \"x' = y; y' = -sin(x) - 0.2*y; range x = -pi:pi, y = -4:4\" --size 40x40 -o b.npy"
    portrait = "portrait predator-prey --members 500 --size 200x150 -o p.npy --time 20"
    for line, step in ((basins, 3), (portrait, 0.8)):
        assert shoal.json(line)["warnings"] == []
        assert follow(shoal, f"{line} --dt {step}")["warnings"] == []


@pytest.mark.parametrize("method", ["rk4", "tsit5"])
def test_a_member_that_diverges_at_once_says_why(shoal, method):
    done = shoal(f"run -e \"x' = 1; y' = 2*log(x - a); param a = 0; init x = 1, y = 0\" --vary a=0,3 --method {method}")
    assert "member 1 diverged at once: in the equation of y, log(x - a) is undefined at x = 1, a = 3" in done.stderr


@pytest.mark.parametrize("method", ["taylor", "auto"])
def test_a_tank_is_refilled_when_its_root_runs_down(shoal, method):
    """The level is (1 - t/2)^2, whose series goes on past t = 2."""
    line = f"""run -e "h' = -sqrt(h); init h = 1; when h <= 0: h = 1" --time 3 --method {method}"""
    assert float(shoal.rows(line)[0]["h"]) == pytest.approx(0.25, rel=1e-3)
    assert '"method": "taylor"' not in shoal(line + " --json").stdout


def test_a_member_that_only_the_step_blows_up_gets_advice(shoal):
    stiff = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; init a = 1, b = 0, c = 0"
    assert "try --method auto" in shoal(f'run -e "{stiff}" --time 40').stderr
    assert "too long" not in shoal("""run -e "x' = x^2; init x = 1" --time 2""").stderr
