"""The Python package."""

import os
import pickle
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
import shoal
from pytest import approx

DECAY = "x' = -a*x; param a = 1; init x = 1; time 1"


def test_results_are_shaped_like_the_grid_and_not_copied():
    a, x = np.linspace(0, 2, 5), np.array([1.0, 2, 3])
    result = shoal.Model(DECAY).run(vary={"a": a, "x": x}, measures={"low": "min(x)"})
    assert result["low"] == approx(np.outer(np.exp(-a), x), rel=1e-10)
    assert not result["x"].flags.owndata
    assert np.shares_memory(result["x"], result._run.values())
    assert result.ok.all()
    frame = result.to_pandas()
    assert list(frame.columns) == ["a", "x(0)", "t", "x", "low", "status"]
    assert np.shares_memory(frame["x"].to_numpy(), result["x"])


def test_arrays_outlive_their_result():
    x = shoal.Model(DECAY).run(vary={"a": "0:1:100000"}, dt=0.01)["x"]
    shoal.Model(DECAY).run(vary={"a": "5:6:100000"}, dt=0.01)
    assert x == approx(np.exp(-np.linspace(0, 1, 100000)), rel=1e-8)


def test_saved_times_are_the_last_axis():
    result = shoal.Model(DECAY).run(vary={"a": [1, 2]}, save_every=0.5)
    assert result["x"] == approx(np.exp(-np.outer([1, 2], [0, 0.5, 1])))
    frame = result.to_pandas()
    assert frame["x"].to_numpy() == approx(np.exp(-frame["a"] * frame["t"]).to_numpy())


@pytest.mark.parametrize("table", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).to_records(index=False)])
def test_members_row_by_row(table):
    result = shoal.Model(DECAY).run(members=table({"x": [3, 4], "a": np.array([1.0, 9, 2])[::2]}))
    assert result["x"] == approx([3 * np.exp(-1), 4 * np.exp(-2)])


def test_scipy_fits_a_parameter_that_others_follow():
    from scipy.optimize import brentq

    model = shoal.Model("x' = -b*x; param a = 1, b = 2*a; init x = a; time 1")
    assert brentq(lambda a: model.run(set={"a": a})["x"] - 1.5 * np.exp(-3), 1, 2) == approx(1.5)
    assert model.run()["x"] == approx(np.exp(-2))


def test_failed_members_are_marked_and_warned_of():
    with pytest.warns(shoal.ShoalWarning):
        result = shoal.Model("y' = y^2; init y = 1").run(vary={"y": [0.5, 2]}, time=1, dt=0.1)
    assert list(result.status) == ["ok", "diverged"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: shoal.Model("x' = y; init x = 1"), "1:6"),
        (lambda: shoal.load("sri"), "did you mean 'sir'"),
        (lambda: shoal.load("sir").run(vary={"bta": [1]}), "did you mean 'beta'"),
        (lambda: shoal.load("sir").run(vary={"beta": []}), "beta"),
        (lambda: shoal.load("sir").run(vary={"beta": [np.nan]}), "beta"),
        (lambda: shoal.load("sir").run(set={"beta": np.nan}), "beta"),
        (lambda: shoal.load("sir").run(set={"beta": "high"}), "beta"),
        (lambda: shoal.load("sir").run(members={"beta": [1, 2], "I": [1]}), "2 values"),
        (lambda: shoal.load("sir").run(members={"beta": []}), "members"),
        (lambda: shoal.load("sir").run(dt=0), "dt"),
        (lambda: shoal.load("sir").run(tme=3), "did you mean 'time'"),
        (lambda: shoal.load("sir").run(save_every=-1), "^save_every= must be"),
        (lambda: shoal.load("sir").run(rtol=1e-3), 'add method="tsit5"$'),
        (lambda: shoal.load("sir").run(vary={"beta": "uniform(0,1)"}), "add samples=1000$"),
        (lambda: shoal.load("sir").run(samples=2.5), "^samples=: expected a whole number"),
        (lambda: shoal.load("sir").run(dt=[0.1, 0.2]), "^dt= takes one number"),
        (lambda: shoal.load("sir").run(checkpoint="/missing/c"), "/missing/c"),
        (lambda: shoal.load("sir").equilibria(ranges={"beta": (0, 1)}), "^ranges=: 'beta'"),
        (lambda: shoal.load("sir").bifurcation(vary={}), 'such as vary={"r": "0:4:400"}'),
        (lambda: shoal.load("sir").run(vary={"beta": "0:1:1e13"}), "more than this machine has"),
    ],
)
def test_bad_input_raises_the_programs_message(call, message):
    with pytest.raises(shoal.InputError, match=message):
        call()


def test_other_threads_run_and_ctrl_c_interrupts():
    model = shoal.Model(DECAY)
    model.run(vary={"a": "0:1:10"})
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        model.run(vary={"a": "0:1:100000"}, dt=1e-9)
        time.sleep(1)
    assert model.run()["x"] == approx(np.exp(-1))


def test_threads_share_a_model_and_pickles_carry_it():
    from concurrent.futures import ThreadPoolExecutor

    model = pickle.loads(pickle.dumps(shoal.Model(DECAY)))
    with ThreadPoolExecutor(4) as pool:
        ends = list(pool.map(lambda a: float(model.run(set={"a": a})["x"]), np.linspace(0, 1, 200)))
    assert ends == approx(np.exp(-np.linspace(0, 1, 200)))


@pytest.mark.parametrize("end", [np.array(0.1), np.float32(0.1), "1/10", (0, "1/10"), np.array([0, 0.1]), [0.1]])
def test_a_time_may_be_any_kind_of_number(end):
    assert shoal.Model(DECAY).run(time=end).report["settings"]["time"] == [0, 0.1]


def test_a_seed_keeps_all_its_bits():
    assert shoal.Model(DECAY).run(seed=2**63 + 1).report["settings"]["seed"] == 2**63 + 1


@pytest.mark.parametrize("sign", [1, -1])
def test_saved_times_keep_their_order_and_repeats(sign):
    times = sign * np.array([2.0, 1, 1])
    result = shoal.Model(DECAY).run(vary={"a": [1, 2]}, time=3 * sign, save_at=times)
    assert list(result.times) == list(times)
    assert result["x"] == approx(np.exp(-np.outer([1, 2], times)))
    frame = result.to_pandas()
    assert frame["x"].to_numpy() == approx(np.exp(-frame["a"] * np.tile(times, 2)).to_numpy())
    study = shoal.Model(DECAY).sensitivity(analysis="local", time=3 * sign, save_at=times)
    assert study["times"] == list(times)
    assert study["over_time"]["x"]["inputs"]["a"]["derivative"] == approx(-times * np.exp(-times))


@pytest.mark.parametrize(("flag", "on"), [(0, False), (np.False_, False), (1, True)])
def test_a_flag_is_taken_by_its_truth(flag, on):
    model = shoal.Model("y(n+1) = a*b; param a = 0, b = 0; init y = 0; time 1; measure out = final(y)")
    study = model.sensitivity(vary=dict.fromkeys("ab", "uniform(0,1)"), samples=64, second_order=flag)
    assert ("pairs" in study["measures"]["out"]) == on


@pytest.mark.parametrize("values", [np.geomspace(1.5, 2.9, 5), np.linspace(1.5, 2.9, 5), [2.5, 1.5, 2.9]])
def test_a_bifurcation_runs_at_the_values_given(values):
    model = shoal.Model("x(n+1) = r*x*(1 - x); param r = 2; init x = 0.3; range x = 0:1")
    report = model.bifurcation(vary={"r": values})
    assert report["range"] == [1.5, 2.9]
    assert [one["parameter"] for one in report["long_run"]] == approx(values, rel=1e-14)
    assert [one["values"][0] for one in report["long_run"]] == approx(1 - 1 / np.array(values))


def test_analyses():
    model = shoal.Model("x' = r - x^2; y' = -y; param r = 1; init x = 0, y = 1; range x = -2:2, y = -2:2")
    assert sorted(model.equilibria(set={"r": 2.25}).to_pandas()["point"]) == [approx([-1.5, 0]), approx([1.5, 0])]
    (fold,) = model.bifurcation(vary={"r": "-1:1:21"}, long_run=False)["points"]
    assert (fold["type"], fold["parameter"]) == ("fold", approx(0, abs=1e-8))
    basins = model.basins(size=(400, 300))
    assert (basins.image == -2).mean() == approx(0.25, abs=0.005)
    study = shoal.Model(DECAY).sensitivity(analysis="local", measures={"end": "final(x)"})
    assert study.to_pandas().loc[("end", "a"), "elasticity"] == approx(-1)


def test_figures_show_in_jupyter_and_on_an_axis(tmp_path):
    from matplotlib.figure import Figure

    picture = shoal.load("van-der-pol").portrait(members=2000, size=(400, 300), ranges={"x": (-3, 5)})
    picture.save(tmp_path / "p.png")
    assert picture._repr_png_() == (tmp_path / "p.png").read_bytes()
    axis = picture.draw(Figure().subplots())
    assert (axis.get_xlim(), axis.get_xlabel(), len(axis.images)) == ((-3, 5), "x", 1)
    axis.figure.savefig(tmp_path / "m.png")


def test_a_table_in_memory_has_the_labels_that_a_file_would_have():
    table = {"patient_id": [7, 9], "town": ["Ely", "Rye"], "k": [1.0, 2.0]}
    result = shoal.Model("x' = -k*x; param k = 1; init x = 1").run(members=table, time=1)
    assert {name: list(texts) for name, texts in result.labels.items()} == {
        "patient_id": ["7", "9"],
        "town": ["Ely", "Rye"],
    }
    assert result["x"] == pytest.approx(np.exp([-1, -2]))


def test_a_pickle_keeps_the_data_of_a_table(tmp_path):
    (data := tmp_path / "t.csv").write_text("0,0\n2,4\n")
    stored = pickle.dumps(shoal.Model(f'table T = "{data}"; x\' = T(t); init x = 0'))
    data.unlink()
    assert pickle.loads(stored).run(time=2)["x"] == pytest.approx(4)
