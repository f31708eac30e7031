"""Derivatives at each of many members."""

import numpy as np
import pandas as pd
import pytest
import shoal
from pytest import approx

DECAY = shoal.Model("x' = b - a*x; param a = 1, b = 0; init x = 1; time 1")
TIMES = np.array([1, 0.25, 0.5, 0.5])


def exact(a, b, x):
    """By x, a and b, of b/a + (x - b/a) exp(-a t)."""
    left = np.exp(-a * TIMES)
    return np.column_stack([left, -b / a**2 * (1 - left) - (x - b / a) * TIMES * left, (1 - left) / a])


@pytest.mark.parametrize("count", [1, 3, 50])
def test_each_member_gets_its_own_matrix(count):
    a, x = np.linspace(0.5, 2, count), np.linspace(3, -1, count)
    found = DECAY.jacobian("x", wrt=["x", "a", "b"], save_at=TIMES, members={"a": a, "x": x}, set={"b": 2})
    assert found.shape == (count, 4, 3)
    assert found == approx(np.array([exact(*one) for one in zip(a, [2] * count, x, strict=True)]))


def test_members_come_in_the_forms_that_run_takes(tmp_path):
    frame = pd.DataFrame({"id": ["p", "q"], "a": [1.0, 2]})
    frame.to_csv(tmp_path / "members.csv", index=False)
    by_b = np.array([exact(a, 0, 1)[:, [2, 2]] for a in frame["a"]])
    for members in (frame, frame[["a"]].to_records(index=False), tmp_path / "members.csv"):
        found = DECAY.jacobian(["y", "x"], wrt=["b", "b"], save_at=TIMES, columns={"y": "2*x"}, members=members)
        assert found == approx(np.concatenate([2 * by_b, by_b], axis=1))


def test_an_input_that_others_define_follows_each_member():
    model = shoal.Model("x' = -k*x; param a = 1, k = 2*a; init x = 1; time 1")
    a = np.array([0.5, 1.5])
    found = model.jacobian("x", wrt=["a", "k"], save_at=[1], members={"a": a})
    assert found[:, 0] == approx(np.outer(np.exp(-2 * a), [-2, -1]))


def test_a_noisy_member_has_the_path_that_run_gives_it():
    model = shoal.Model("x' = a*x + 0.3*x*w; noise w; param a = 0; init x = 1; time 1")
    options = {"members": {"x": [1.0, 2, 3]}, "save_at": [1], "check": False}
    ends = model.run(**options)
    assert model.jacobian("x", wrt=["x", "a"], **options)[:, 0, 0] == approx(ends["x"][:, 0] / ends["x(0)"])


def test_a_failed_member_is_named_and_spares_the_others():
    model = shoal.Model("x' = sqrt(a)*b; param a = 1, b = 1; init x = 0; time 1")
    with pytest.warns(shoal.ShoalWarning) as caught:
        found = model.jacobian("x", wrt=["a", "b"], save_at=[1], members={"a": [4, 1, -1]})
    assert found[:2, 0] == approx(np.array([[0.25, 2], [0.5, 1]])) and np.isnan(found[2]).all()
    assert [str(one.message).split()[:3] for one in caught] == [["1", "member", "failed;"], ["member", "2", "diverged"]]
    assert {one.filename for one in caught} == {__file__}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": {"q": [1]}}, "members=.*'q'"),
        ({"members": {"a": [1, np.nan]}}, "nan at position 1"),
        ({"members": {"a": []}}, "no members"),
        ({"members": {"a": [1]}, "set": {"a": 2}}, "both set and varied"),
        ({"save_at": []}, "one time in save_at="),
        ({"plot": "a.png"}, "takes no plot="),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(shoal.InputError, match=message):
        DECAY.jacobian("x", **{"wrt": "a", "save_at": [1], **options})
