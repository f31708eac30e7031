"""`shoal bench`: all that it reports but the times themselves."""

import numpy as np
from pytest import approx

QUICK = "--device cpu --up-to 100"


def test_the_published_workload_is_the_default(shoal):
    fixed, adaptive = shoal.json(f"bench {QUICK} --precision single --plot bench.svg")["cases"]
    assert (fixed["method"], fixed["dt"], fixed["time"], adaptive["method"]) == ("rk4", 0.001, [0, 1], "tsit5")
    # Four times the eight of the equations, and thirteen for each state.
    assert (fixed["steps_per_member"], fixed["operations_per_step"]) == (1000, 71)
    assert [size["members"] for size in fixed["sizes"]] == [8, 32, 100]
    assert 1e-8 < fixed["error"] < 1e-4


def test_the_error_is_the_true_one(shoal):
    line = f"""bench -e "x' = -x; init x = 1" --time 1 --dt 0.25 --method euler --precision double {QUICK}"""
    assert shoal.json(line)["cases"][0]["error"] == approx(1 - 0.75**4 * np.e, rel=1e-9)


def test_members_that_stop_count_only_their_own_steps(shoal):
    model = "x' = 1; init x = 0; when x > 1: stop; time 2; step 0.001"
    (case,) = shoal.json(f'bench -e "{model}" --vary x=0:0.5:2 --precision double {QUICK}')["cases"]
    assert case["steps_per_member"] == approx(750, rel=0.02)


def test_a_fixed_number_of_members_is_refused(shoal):
    assert "one grid" in shoal.refusal("bench sir --vary beta=1,2")
