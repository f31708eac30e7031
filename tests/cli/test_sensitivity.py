"""`shoal sensitivity` against closed forms, SALib and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

SIR = "sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --measure 'peak=max(I)'"
ISHIGAMI = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"


def function(formula, distribution="uniform(0,1)", **others):
    """A study of `y`, a formula of a, b and c."""
    inputs = dict.fromkeys("abc", distribution) | others
    varied = " ".join(f"--vary '{name}={text}'" for name, text in inputs.items() if text)
    model = f"y(n+1) = {formula}; param a = 1, b = 1, c = 1; init y = 0; time 1; measure out = final(y)"
    return f'sensitivity -e "{model}" {varied}'


def figures(report, name, measure="out"):
    return [entry[name] for entry in report["measures"][measure]["inputs"].values()]


def test_ishigami_with_pairs(shoal):
    report = shoal.json(function(ISHIGAMI, "uniform(-pi,pi)") + " --samples 100000 --second-order")
    assert figures(report, "S1") == approx([0.3139, 0.4424, 0], abs=1e-3)
    assert figures(report, "ST") == approx([0.5576, 0.4424, 0.2437], abs=1e-3)
    pairs = report["measures"]["out"]["pairs"]
    assert [pairs[j][k]["S2"] for j, k in ("ab", "ac", "bc")] == approx([0, 0.2437, 0], abs=2e-3)


def test_the_g_function(shoal):
    weights = dict(zip("abc", (0, 1, 9), strict=True))
    product = "*".join(f"(abs(4*{name} - 2) + {w})/{1 + w}" for name, w in weights.items())
    parts = 1 / (3 * (1 + np.array(list(weights.values()))) ** 2)
    whole = np.prod(1 + parts)
    report = shoal.json(function(product) + " --samples 65536")
    assert figures(report, "S1") == approx(parts / (whole - 1), abs=5e-4)
    assert figures(report, "ST") == approx(parts * whole / (1 + parts) / (whole - 1), abs=5e-4)


@pytest.mark.parametrize(
    "study",
    [
        function("1e8 + a + 2*b"),
        function("ln(a) + ln(b)", a="loguniform(1,10)", b="loguniform(1,100)"),
        function("a + b + c", a="normal(5,1)", b="normal(0,2)", c="uniform(3,3)"),
    ],
)
def test_offsets_distributions_and_idle_inputs(shoal, study):
    report = shoal.json(study + " --samples 50000")
    assert figures(report, "S1") == approx([0.2, 0.8, 0], abs=1e-3)
    assert figures(report, "ST") == [approx(0.2, abs=1e-3), approx(0.8, abs=1e-3), 0]


def test_the_epidemic_peak(shoal):
    report = shoal.json(f"sensitivity {SIR} --samples 16384")
    peak = report["measures"]["peak"]
    assert [peak["mean"], peak["variance"] ** 0.5] == approx([391.7063, 138.4777], rel=1e-5)
    assert figures(report, "S1", "peak") == approx([0.06593, 0.93355], abs=1e-4)
    assert figures(report, "ST", "peak") == approx([0.06645, 0.93407], abs=1e-4)
    assert (report["runs"], report["failed"]) == (4 * 16384, 0)


@pytest.mark.parametrize("samples", [300, 4096])
def test_intervals_cover_the_truth(shoal, samples):
    a, b = 0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8
    pair = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    truth = {"S1": np.array([a, b, 0]) / (a + b + pair), "ST": np.array([a + pair, b, pair]) / (a + b + pair)}
    study = function(ISHIGAMI, "uniform(-pi,pi)") + f" --samples {samples}"
    reports = [shoal.json(f"{study} --seed {seed}") for seed in range(60)]
    for name, true in truth.items():
        covered = [abs(figures(report, name) - true) <= figures(report, name + "_conf") for report in reports]
        assert np.mean(covered, axis=0).min() >= 0.9


def test_a_target_narrows_every_interval(shoal):
    report = shoal.json(function(ISHIGAMI, "uniform(-pi,pi)") + " --target 0.001")
    assert max(figures(report, "S1_conf") + figures(report, "ST_conf")) <= 0.001
    assert figures(report, "S1") == approx([0.3139, 0.4424, 0], abs=0.001)


@pytest.mark.parametrize("separator", [" ", ","])
def test_a_problem_file_with_groups_agrees_with_salib(shoal, separator):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample
    from SALib.util import read_param_file

    rows = ["a 1 2 first logunif", "b 0.5 0.2 first norm", "c 0 0.3 second lognorm"]
    Path("problem.txt").write_text("\n".join(rows).replace(" ", separator) + "\n")
    problem = read_param_file("problem.txt", separator)
    a, b, c = sample(problem, 8192, calc_second_order=False, seed=1).T
    theirs = analyze(problem, a * b + c * a, calc_second_order=False, seed=1)
    ours = shoal.json(function("a*b + c*a", None) + " --problem problem.txt")
    assert list(ours["measures"]["out"]["inputs"]) == ["first", "second"]
    for name in ("S1", "ST"):
        assert figures(ours, name) == approx(theirs[name], abs=0.005)


def test_indices_over_time_are_undefined_where_nothing_varies(shoal):
    report = shoal.json(
        """sensitivity -e "x' = -a*x; param a = 1; init x = 1" --vary 'a=uniform(1,2)' --time 1 --save-every 0.5"""
    )
    assert report["times"] == [0, 0.5, 1]
    assert report["over_time"]["x"]["inputs"]["a"]["ST"] == [None, approx(1, abs=1e-3), approx(1, abs=1e-3)]


@pytest.mark.parametrize("analysis", ["sobol", "morris", "prcc"])
def test_failed_runs_are_counted_placed_and_give_no_index(shoal, analysis):
    report = shoal.json(
        """sensitivity -e "x' = a*x^2; param a = 1, b = 1; init x = 1; time 1" --measure 'out=final(x)'"""
        f" --vary 'a=uniform(0,2)' --vary 'b=uniform(0,1)' --analysis {analysis}"
    )
    assert report["failed"] / report["runs"] == approx(0.5, abs=0.04)
    assert report["failed_at"]["a"]["min"] >= 1
    assert set(report["measures"]["out"]["inputs"]["a"].values()) == {None}
    assert any("a from 1" in warning for warning in report["warnings"])


def test_a_models_own_noise_is_one_more_factor(shoal):
    inputs = shoal.json(function("a + 2*uniform(0, 1)", b=None, c=None) + " --samples 200000")["measures"]["out"][
        "inputs"
    ]
    assert [inputs[name]["S1"] for name in ("a", "(noise)")] == approx([0.2, 0.8], abs=0.01)


def test_morris_gives_the_slopes_of_a_linear_function(shoal):
    report = shoal.json(function("3*a - 2*b", b="uniform(0,10)", c="normal(0,1)") + " --analysis morris")
    assert figures(report, "mu") == approx([3, -20, 0])
    assert figures(report, "mu_star") == approx([3, 20, 0])
    assert figures(report, "sigma") == approx([0, 0, 0], abs=1e-6)
    normal = shoal.json(function("c", c="normal(0,1)") + " --analysis morris")
    assert 0 < figures(normal, "mu_star")[2] < 10


def test_prcc_with_ties_agrees_with_scipy(shoal):
    from scipy import stats

    study = function("floor(4*a - 3*b^2 + sin(40*c))") + " --samples 300"
    shoal(study.replace("sensitivity", "run") + " --sampler lhs -o runs.npy")
    ranks = np.column_stack([stats.rankdata(np.load("runs.npy")[name]) for name in ("a", "b", "c", "out")])
    report = shoal.json(study + " --analysis prcc")
    for i in range(3):
        others = np.column_stack([np.delete(ranks, [i, 3], axis=1), np.ones(300)])
        residuals = ranks[:, [i, 3]] - others @ np.linalg.lstsq(others, ranks[:, [i, 3]], rcond=None)[0]
        r = stats.pearsonr(*residuals.T).statistic
        assert figures(report, "prcc")[i] == approx(r, abs=1e-10)
        assert figures(report, "p")[i] == approx(2 * stats.t.sf(abs(r) * np.sqrt(296 / (1 - r * r)), 296), rel=1e-6)


@pytest.mark.parametrize("method", ["rk4", "tsit5", "rosenbrock"])
def test_local_derivatives_follow_an_events_time(shoal, method):
    """x falls to a half at ln 2 / a, and then grows at the rate b."""
    model = "x' = -on*a*x + (1 - on)*b; param a = 2, b = 3, on = 1; init x = 1; once when x < 0.5: on = 0; time 1"
    report = shoal.json(
        f"""sensitivity -e "{model}" --measure 'out=final(x)' --measure 'at=time_when(x < 0.6)'"""
        f" --analysis local --wrt a,b,x --method {method}"
    )
    delay = np.log(2) / 2
    assert figures(report, "derivative") == approx([3 * delay / 2, 1 - delay, -3 / 2], rel=1e-6)
    assert figures(report, "elasticity", "at") == approx([-1, 0, -1 / np.log(0.6)], rel=1e-6)


def test_local_derivatives_of_a_peak_and_a_period(shoal):
    model = "x'' = -w^2*x; param w = 2; init x = 0, x' = 1; time 10"
    report = shoal.json(f"""sensitivity -e "{model}" --measure 'top=max(x)' --measure 'T=period(x)' --analysis local""")
    assert figures(report, "derivative", "top") == approx([-1 / 4], rel=1e-6)
    assert figures(report, "derivative", "T") == approx([-np.pi / 2], rel=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sensitivity sir", "--vary"),
        ("sensitivity sir --vary 'beta=uniform(1,2)' --no-measures", "--measure"),
        ("sensitivity sir --vary beta=1:5:10", "uniform(1,5)"),
        ("sensitivity sir --vary 'beta=uniform(5,1)'", "uniform(1,5)"),
        ("sensitivity sir --vary 'beta=loguniform(-1,10)'", "positive"),
        ("sensitivity sir --analysis local --wrt bta", "'beta'"),
    ],
)
def test_bad_input_says_what_to_type(shoal, line, cause):
    assert cause in shoal.refusal(line)
