"""Stochastic equations: their statistics, their checks, and what is refused."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats


def ends(shoal, model, words):
    shoal(f'run -e "{model}" {words} --no-check -o out.npy')
    return np.load("out.npy")


def test_increments_are_normal_far_into_the_tails_and_independent(shoal):
    model = "noise A, B; a' = A; b' = B; param c = 0, d = 0; at 1: c = a; at 2: d = a; init a = 0, b = 0"
    found = ends(shoal, model, "--time 4 --dt 1 --samples 1e6 --method euler --column first=c --column second=d-c")
    a, b = found["a"] / 2, found["b"] / 2
    columns = [found["first"], found["second"], found["a"] - found["first"] - found["second"], b]
    columns[2] = columns[2] / 2**0.5
    for values in (a, *columns):
        assert stats.kstest(values, "norm").pvalue > 1e-4
        assert abs(np.sum(abs(values) > 4) - 63.3) < 32
    others = [np.roll(b, 1), np.roll(b, 16), columns[0] ** 2, columns[1] ** 2]
    assert np.abs(np.corrcoef(columns + others) - np.eye(8)).max() < 0.005


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("sra", 2)])
def test_weak_order_on_ornstein_uhlenbeck(shoal, method, order):
    """Far from the mean, the error of the mean outweighs that of the sample."""
    model = "noise W; x' = -x + W; init x = 1000"
    runs = [ends(shoal, model, f"--time 1 --dt {dt} --samples 1e6 --method {method}")["x"] for dt in (1 / 8, 1 / 32)]
    coarse, fine = (abs(x.mean() - 1000 / np.e) for x in runs)
    assert np.log2(coarse / fine) / 2 == approx(order, abs=0.15)
    assert runs[1].var() == approx((1 - np.exp(-2)) / 2, rel=0.04 if order == 1 else 0.005)


def test_the_mean_first_passage_time_is_its_integral(shoal):
    """T = 2 ∫ exp(2U(y)) ∫ exp(-2U(z)) dz dy, for the potential U = x^2/2."""
    exact = 2 * integrate.dblquad(lambda z, y: np.exp(y * y - z * z), 0, 1, -8, lambda y: y)[0]
    found = ends(shoal, "noise W; x' = -x + W; init x = 0; when x > 1: stop", "--time 100 --dt 0.02 --samples 1e5")
    assert found["t"].mean() == approx(exact, rel=0.015)


def test_a_member_that_passes_a_boundary_stops_on_it(shoal):
    measures = "measure up = time_when(x > 1), down = time_when(x <= -1), far = time_when(x > 1.01)"
    found = ends(
        shoal,
        f"noise W; x' = W; init x = 0; when x > 1 or x < -1: stop; {measures}",
        "--time 20 --dt 0.05 --samples 2e4",
    )
    assert abs(found["x"]) == approx(1, abs=1e-9) and np.isnan(found["far"]).all()
    assert np.array_equal(np.isfinite(found["up"]), found["x"] > 0) and np.array_equal(
        np.isfinite(found["down"]), found["x"] < 0
    )


def test_a_reset_at_a_boundary_keeps_the_mean(shoal):
    model = "noise W; x' = 1 + W; k' = 0; init x = 0, k = 0; when x > 1: x = x - 1, k = k + 1"
    found = ends(shoal, model, "--time 20 --dt 0.01 --samples 2e4")
    assert np.mean(found["x"] + found["k"]) == approx(20, abs=0.25)


@pytest.mark.parametrize(
    ("model", "words", "message"),
    [
        ("x' = W", "--dt 0.5 --save-every 0.125", "spread too little"),
        ("stratonovich; x' = if(x > 0, 1, 3)*W", "", "Itô's sense"),
        ("x' = 3*sqrt(x)*W", "", "sqrt(x) is undefined at x = -"),
    ],
)
def test_what_would_mislead_gets_a_warning(shoal, model, words, message):
    assert message in shoal(f'run -e "noise W; init x = 1; {model}" --time 1 --samples 50 --summary {words}').stderr


def test_a_member_keeps_its_path_in_any_ensemble_and_changes_it_with_the_seed(shoal):
    model = "noise W; x' = -x + W; init x = 0"
    few, many, other = (
        ends(shoal, model, f"--time 1 {words}")["x"][:5]
        for words in ("--samples 5", "--samples 999", "--samples 5 --seed 7")
    )
    assert np.array_equal(few, many) and not np.any(few == other)


def test_the_check_judges_the_statistics(shoal):
    line = """run -e "noise W; x' = -x + W; init x = 0" --time 10 --samples 1000 --method euler --summary"""
    assert "the mean or the spread of x" in shoal(line + " --dt 0.5").stderr
    assert "warning" not in shoal(line + " --dt 0.005").stderr


def test_a_portrait_shows_the_stationary_density(shoal):
    model = "noise A, B; x' = -x + A; y' = -4*y + B; range x = -4:4, y = -4:4"
    shoal(f'portrait -e "{model}" --members 2000 --size 400x400 -o density.npy')
    density, places = np.load("density.npy"), np.linspace(-3.99, 3.99, 400)
    spreads = [np.average(places**2, weights=density.sum(axis)) for axis in (0, 1)]
    assert spreads == approx([1 / 2, 1 / 8], rel=0.05)


def test_equilibria_are_those_of_the_drift(shoal):
    report = shoal.json("""equilibria -e "noise W; x' = 2 - x + x*W" """)
    assert "drift alone" in report["warnings"][0] and report["equilibria"][0]["point"] == approx([2])


@pytest.mark.parametrize(
    ("model", "words", "message"),
    [
        ("x' = W^2", "", "nonlinearly"),
        ("x' = sin(W)", "", "nonlinearly"),
        ("x' = x*W", "--method sra", "take milstein"),
        ("x' = W", "--method rk4", "take sra"),
        ("noise V; x' = V; y' = x*W; init y = 0", "--method milstein", "commutative"),
        ("x' = W; measure T = period(x)", "", "rough path"),
        ("x' = W; when x > 1: x = W", "", "no value at an instant"),
    ],
)
def test_refusals_have_their_place(shoal, model, words, message):
    said = shoal.refusal(f'run -e "noise W; init x = 1; {model}" {words}')
    assert message in said and "-e:1:" in said
