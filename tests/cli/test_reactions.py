"""Reactions and waiting events in whole commands."""

import numpy as np
import pytest
from pytest import approx


def test_the_steady_state_keeps_the_amounts_in_two_volumes(shoal):
    model = "species A, B in 2; species C in 0.5; reaction A + B -> C: A*B - C; init A = 3, B = 3, C = 4"
    report = shoal.json(f"equilibria -e '{model}'")
    # 2 A + C/2 = 8, and C = A^2.
    root = np.sqrt(20) - 2
    assert [one["point"] for one in report["equilibria"]] == [approx([root, root, root**2])]
    assert sorted(report["conserved"]) == [[-1, 1, 0], [4, 0, 1]]


def test_a_slow_leak_beside_a_fast_exchange_conserves_nothing(shoal):
    model = "reaction A -> B: 1e7*A; reaction B -> A: 1e7*B; reaction B -> 0: 1e-6*B; range A = -1:1, B = -1:1"
    assert shoal.json(f"equilibria -e '{model}'")["conserved"] == []
    assert shoal.json(f"equilibria -e '{model.replace('1e-6', '0')}'")["conserved"] == [[1, 1]]


def test_branches_keep_the_amounts_while_a_volume_varies(shoal):
    model = "param V = 1; species A; species B in V; reaction A -> B: A - B; init A = 3, B = 0"
    (branch,) = shoal.json(f"bifurcation -e '{model}' --vary V=1:3:5 --no-long-run")["branches"]
    level = 3 / (1 + np.array(branch["parameter"]))
    assert np.array(branch["point"]) == approx(np.column_stack([level, level]))


def test_the_derivative_by_a_delay(shoal):
    model = (
        "x' = 1; y' = -y; param lag = 0.5, level = 1; init x = 0, y = 0; when x > level after lag: y = at_trigger(x)"
    )
    report = shoal.json(f'sensitivity -e "{model}" --time 3 --analysis local --measure last=final(y) --method tsit5')
    # y = level exp(level + lag - 3).
    found = {name: one["derivative"] for name, one in report["measures"]["last"]["inputs"].items()}
    assert found == approx({"lag": np.exp(-1.5), "level": 2 * np.exp(-1.5)}, rel=1e-5)


def test_a_full_queue_is_named_and_its_records_never_show(shoal):
    model = "x' = 0; param lag = 50; init x = 0\nat 1: x = 0\nevery 1 after lag: x = x + at_trigger(t)"
    said = shoal(f'run -e "{model}" --time 60').stderr
    assert "32 firings of the event on line 3" in said and "--set queue=128" in said
    report = shoal.json(f'run -e "{model}" --time 60.5 --set queue=128 --vary-all 1.001 --samples 2')
    assert report["settings"]["varied"] == ["lag"] and not report["settings"]["parameters"]


def test_a_delay_that_is_no_number_fails_its_member(shoal):
    done = shoal('run -e "x\' = 1; param d = 1; init x = 0; when x > 1 after sqrt(d): x = 0" --vary d=1,-1 --time 3')
    assert [row.split(",")[-1] for row in done.stdout.split()[1:]] == ["ok", "max_steps"]
    assert "in member 1, the delay of the event on line 1" in done.stderr


@pytest.mark.parametrize(
    ("command", "statements", "message"),
    [
        ("run", "param V = 2*W, W = 1; at 1: W = 2", "an event changes this volume"),
        ("equilibria", "param V = 0", "the volume of 'A' is 0"),
        ("run", "param V = 1; when A < 0.5 cancelable: B = 0", "'cancellable'"),
        ("run", "param V = 1; when A < 0.5: B = 0 after 2", "'after' goes before the colon"),
    ],
)
def test_slips_with_volumes_and_qualifiers_are_named(shoal, command, statements, message):
    model = f"init A = 1, B = 0; species A, B in V; reaction A -> B: A; {statements}"
    assert message in shoal.refusal(f"{command} -e '{model}'")


def test_conserved_amounts_bound_the_automatic_box(shoal):
    """With 2A + 2B + C/2 = 6, the equilibria have k = B/(2 (3 - 3.5 B)(0.01 + B^2)), which folds twice."""
    model = (
        "param k = 1; init A = 3, B = 0, C = 0; species A, B in 2; species C in 0.5;"
        "reaction A -> B: 2*k*A*(0.01 + B^2); reaction B -> C: B; reaction C -> A: 0.1*C"
    )
    points = shoal.json(f"bifurcation -e '{model}' --vary k=0:3:10 --no-long-run")["points"]
    amounts = np.linspace(0.01, 0.8, 200_001)
    rates = amounts / (2 * (3 - 3.5 * amounts) * (0.01 + amounts**2))
    folds = rates[1:-1][np.diff(np.sign(np.diff(rates))) != 0]
    assert sorted(point["type"] for point in points if "cycle" not in point["type"]) == ["fold", "fold", "hopf"]
    assert sorted(point["parameter"] for point in points if point["type"] == "fold") == approx(sorted(folds))
