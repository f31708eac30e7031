"""`--precision auto` takes single precision only where that is enough for what is reported."""

from pathlib import Path

import numpy as np
import pytest
from test_resume import kill_after_a_checkpoint

DECAY = """-e "param a = 1; param c = 0; x' = -a*(x - c); init x = 1 + c; time 0:1; measure m = final(x)" """
SWEEP = DECAY + "--vary a=0.5:2:500"


def precision_of(shoal, line):
    settings = shoal.json(line)["settings"]
    assert settings["precision_chosen_by"] == "auto"
    return settings["precision"]


def test_single_is_taken_where_it_gives_the_solution(shoal):
    assert precision_of(shoal, f"run {SWEEP} --precision auto -o auto.npy") == "single"
    rows = np.load("auto.npy")
    assert rows["x"] == pytest.approx(np.exp(-rows["a"]), rel=1e-5)
    shoal(f"run {SWEEP} --precision single -o single.npy")
    assert Path("auto.npy").read_bytes() == Path("single.npy").read_bytes()
    assert shoal.json(f"run {SWEEP} --summary")["settings"]["precision"] == "double"


@pytest.mark.parametrize(
    "line",
    [
        SWEEP + " --set c=1e4 --dt 0.1",  # The relative error is small, but not beside the variation.
        SWEEP + " --time 100 --dt 0.1",  # The values underflow.
        DECAY + "--vary a=-100:-1:500",  # They overflow.
        DECAY + "--vary a=1:1.00001:500",  # The inputs are too close.
        SWEEP + " --time 1e-40",
        DECAY + "--vary a=1:25:500 --set c=1 --measure 'left=final(x - 1)'",  # Its tail is lost beside 1.
        SWEEP + " --method tsit5 --rtol 1e-9",
        """-e "param r = 4; x(n+1) = r*x*(1 - x); init x = 0.3" --vary r=3.8:4:500""",
    ],
)
def test_double_is_kept_where_single_would_mislead(shoal, line):
    assert precision_of(shoal, f"run {line} --precision auto -o auto.npy") == "double"
    shoal(f"run {line} -o double.npy")
    assert Path("auto.npy").read_bytes() == Path("double.npy").read_bytes()


def test_statistics_and_indices_need_the_differences_between_members(shoal):
    def sampled(lowest):
        return f"{DECAY} --vary 'a=uniform({lowest},12)' --set c=1 --dt 0.01 --samples 256 --precision auto"

    # With a from 11 to 12, x ends between 1 + 6e-6 and 1 + 2e-5.
    assert precision_of(shoal, f"run {sampled(11)} --no-measures") == "single"
    for command in ("run {} --summary", "sensitivity {}"):
        assert precision_of(shoal, command.format(sampled(11))) == "double"
        assert precision_of(shoal, command.format(sampled(1))) == "single"


def test_a_weak_input_keeps_the_sign_of_its_effect(shoal):
    model = "x' = exp(a) + 1e-4*b - x; param a = 1, b = 1; init x = 0; time 20; measure m = final(x)"
    line = f"""sensitivity -e "{model}" --vary 'a=uniform(0,10)' --vary 'b=uniform(0,1)' --precision auto"""
    assert precision_of(shoal, line + " --analysis prcc") == "double"
    effect = shoal.json(line + " --analysis morris")["measures"]["m"]["inputs"]["b"]
    assert effect["mu"] == pytest.approx(1e-4, rel=1e-4)


def test_a_seed_names_the_same_samples_and_noise(shoal):
    line = """run -e "noise W; param a = 1; x' = -a*x + W; init x = 5" --time 1 --vary 'a=uniform(1,2)' --samples 500"""
    assert precision_of(shoal, line + " --precision auto -o auto.npy") == "single"
    shoal(line + " -o double.npy")
    auto, double = np.load("auto.npy"), np.load("double.npy")
    assert np.array_equal(auto["a"], double["a"])
    assert auto["x"] == pytest.approx(double["x"], abs=1e-4)


def test_a_failure_that_the_trial_has_missed_is_told(shoal):
    rates = np.linspace(0.5, 2, 5000)
    rates[1] = -100
    np.savetxt("members.csv", rates, header="a", comments="")
    said = shoal(f"run {DECAY} --from members.csv --precision auto --no-check -o out.npy").stderr
    assert "1 member failed in single precision, though none did in its trial; try --precision double" in said


def test_a_killed_run_resumes_in_its_precision(shoal):
    line = f"run {DECAY} --vary a=0.5:2:1000000 --no-check --precision auto -o out.npy"
    shoal(line)
    unbroken = Path("out.npy").read_bytes()
    kill_after_a_checkpoint(shoal, line)
    said = shoal(line + " --resume").stderr
    assert "single" in said
    assert "from the checkpoint" in said
    assert Path("out.npy").read_bytes() == unbroken


def test_compile_writes_the_kernel_that_would_run(shoal):
    for line, chosen in ((SWEEP, "single"), (SWEEP + " --time 100", "double")):
        assert shoal(f"compile {line} --precision auto").stdout == shoal(f"compile {line} --precision {chosen}").stdout


def spiral(centre=0.0, radius=1.0):
    model = f"param c = {centre}; x' = y; y' = c - x - y/3"
    return f'-e "{model}" --range x={centre - radius}:{centre + radius} --range y={-radius}:{radius}'


SMALL = "--size 400x300 --without all --no-check -o picture.npy"


@pytest.mark.parametrize("line", [spiral(), spiral(radius=1e-25), "henon --time 200"])
def test_a_portrait_in_single_precision_has_the_density_of_one_in_double(shoal, line):
    def blocks():
        return np.load("picture.npy").reshape(15, 20, 20, 20).sum(axis=(1, 3)).astype(float)

    line = f"portrait {line} --members 5000 {SMALL}"
    assert precision_of(shoal, line) == "single"
    single = blocks()
    shoal(line + " --precision double")
    assert np.abs(single - blocks()).sum() < 0.02 * single.sum()


@pytest.mark.parametrize(
    "line",
    [
        spiral(centre=1e4),
        spiral(radius=1e-25) + " --colour speed",  # The square of the speed underflows.
        spiral().replace("c - x", "c - x + cos(t)") + " --time 1e7:10000020",
        spiral().replace("c - x", "c - (x + c)") + " --vary c=1e7,0",  # One panel loses the digits of x.
        """-e "x(n+1) = 2*x - floor(2*x)" --range x=0:1 --time 40""",  # It has used up its digits after 24 steps.
        """-e "x(n+1) = 3.9*x*(1 - x)" --range x=0:1 --time 20000 --after 19980""",  # It falls into short cycles.
    ],
)
def test_a_portrait_that_rounding_would_change_is_drawn_in_double(shoal, line):
    assert precision_of(shoal, f"portrait {line} --members 2000 --size 400x300 --without all --no-check") == "double"


def test_a_few_chaotic_paths_are_drawn_in_double(shoal):
    assert precision_of(shoal, f"portrait henon --time 200 --members 100 {SMALL}") == "double"


@pytest.mark.parametrize(
    ("offset", "hidden", "expected"), [(0, 0, "single"), (1e5, 0, "double"), (0, 1e7, "double")], ids=str
)
def test_basins_keep_their_labels(shoal, offset, hidden, expected):
    # The edge lies at x = c + 0.3. Adding and taking away h rounds x to whole numbers in single precision.
    model = f"param c = {offset}; param h = {hidden}; u = x - c; x' = (1 - u^2)*((u + h) - h - 0.3); y' = -y"
    line = f'basins -e "{model}" --range x={offset - 2}:{offset + 2} --range y=-1:1 {SMALL}'
    assert precision_of(shoal, line) == expected
    labels = np.load("picture.npy")
    assert len({*labels[:, :230].flat}) == len({*labels[:, 230:].flat}) == 1
    assert labels[0, 0] != labels[0, -1]


def test_basins_notice_a_stripe_between_the_columns_of_a_coarse_grid(shoal):
    # In single precision the sum is a multiple of 1/16, so starts with |x| < 1/32 hardly move.
    line = """basins -e "x' = (1e6 + x) - 1e6 - x^3; y' = -y; range x = -2:2, y = -1:1" """ + SMALL
    assert precision_of(shoal, line) == "double"
