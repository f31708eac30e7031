"""What can be done with results: xarray, plots, pickles, summaries, derivatives, progress and help."""

import pickle
import pydoc
import urllib.error
import urllib.request

import matplotlib
import numpy as np
import pytest
import shoal
from matplotlib.figure import Figure
from pytest import approx
from scipy.optimize import least_squares

matplotlib.use("agg")
DECAY = shoal.Model("x' = b - a*x; param a = 1, b = 0; init x = 1; time 1")


def axis():
    return Figure().subplots()


def test_xarray_has_named_dimensions():
    members = {"x": [1.0, 2], "id": ["p", "q"]}
    data = DECAY.run(members=members, vary={"b": "uniform(0,1)", "a": [1, 2, 3]}, samples=4, save_every=0.5).to_xarray()
    assert data["x"].dims == ("row", "a", "sample", "t") and list(data["id"].values) == ["p", "q"]
    rest = data["b"] / data["a"]
    assert abs(data["x"] - rest - (data["x(0)"] - rest) * np.exp(-data["a"] * data["t"])).max() < 1e-9
    assert DECAY.run(vary={"x": "1:3:3"}).to_xarray()["x"].sel({"x(0)": 2}) == approx(2 / np.e)
    assert DECAY.run().to_xarray()["status"] == "ok"


def test_plots_hold_the_results():
    (line,) = DECAY.run(save_every=0.25).plot(ax=axis()).lines
    assert line.get_ydata() == approx(np.exp(-line.get_xdata()))
    ax = DECAY.run(vary={"a": "0.1:10:5:log"}).plot("x", ax=axis())
    assert ax.get_xscale() == "log" and ax.lines[0].get_ydata() == approx(np.exp(-ax.lines[0].get_xdata()))
    (mesh,) = DECAY.run(vary={"a": [2, 1], "x": [3, 1, 2]}).plot(ax=axis()).collections
    assert np.asarray(mesh.get_array()) == approx(np.outer([1, 2, 3], np.exp([-1, -2])))


def test_results_reports_and_pictures_are_pickled(tmp_path):
    result = pickle.loads(pickle.dumps(DECAY.run(vary={"a": [1, 2]}, save_at=[1, 0.5])))
    assert result["x"] == approx(np.exp(-np.outer([1, 2], [1, 0.5]))) and result.ok.all()
    assert len(pickle.loads(pickle.dumps(result)).to_pandas()) == 4 and result.report["members"] == 2
    report = DECAY.equilibria(set={"b": 2})
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)
    picture = shoal.load("competition").portrait(members=500, size=(320, 240))
    copy = pickle.loads(pickle.dumps(picture))
    for name, one in (("a.png", picture), ("b.png", copy)):
        one.save(tmp_path / name)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    assert np.array_equal(copy.image, picture.image) and copy.draw(axis()).images


def test_a_summary():
    frame = DECAY.summary(vary={"a": "uniform(0,1)"}, samples=4096).to_pandas()
    assert frame.loc["x", ["mean", "median"]].tolist() == approx([1 - 1 / np.e, np.exp(-0.5)], rel=1e-3)


def test_the_jacobian_serves_least_squares():
    times = np.array([1, 0.25, 0.5, 0.5])
    found = DECAY.jacobian("x", wrt=["x", "a"], save_at=times, set={"a": 2, "x": 3})
    assert found == approx(np.column_stack([np.exp(-2 * times), -3 * times * np.exp(-2 * times)]))
    both = DECAY.jacobian(["y", "x"], wrt="x", save_at=times, columns={"y": "2*x"})
    assert both[:, 0] == approx(np.outer([2, 1], np.exp(-times)).ravel())
    fit = least_squares(
        lambda p: DECAY.run(set={"a": p[0], "x": p[1]}, save_at=times)["x"] - 3 * np.exp(-2 * times),
        [1, 1],
        lambda p: DECAY.jacobian("x", wrt=["a", "x"], save_at=times, set={"a": p[0], "x": p[1]}),
    )
    assert fit.x == approx([2, 3])


def test_progress_is_shown_for_long_work(capsys):
    seen, members = [], 20_000
    while min(seen, default=1) == 1:
        members *= 4
        DECAY.summary(vary={"a": f"0:1:{members}"}, dt=1e-4, check=False, progress=seen.append)
    assert min(seen) >= 0 and seen[-1] == 1 and capsys.readouterr().err == ""
    DECAY.summary(vary={"a": f"0:1:{3 * members}"}, dt=1e-4, check=False, progress=True)
    assert "%" in (shown := capsys.readouterr().err) and shown.endswith(" \r")


@pytest.mark.parametrize("name", ["run", "summary", "jacobian", "portrait", "basins", "bifurcation", "sensitivity"])
def test_help_shows_real_keywords(name):
    text = pydoc.render_doc(getattr(shoal.Model, name), renderer=pydoc.plaintext)
    assert "rtol=None" in text and "rtol: Relative tolerance" in text and "**options" not in text


def test_explore_serves_until_it_is_closed(capsys):
    local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with DECAY.explore(browser=False, block=False) as explorer:
        assert capsys.readouterr().out == explorer.address + "\n"
        assert b"<canvas" in local.open(explorer.address).read()
    with pytest.raises(urllib.error.URLError):
        local.open(explorer.address)


def test_a_repeated_call_is_checked_again_when_its_values_have_moved():
    for given in (lambda w: {"set": {"w": w}}, lambda w: {"vary": {"w": [1, w]}}, lambda w: {"members": {"w": [w, 1]}}):
        model = shoal.Model("x'' = -w^2*x; param w = 1; init x = 1, x' = 0")
        model.run(**given(1.5))
        with pytest.warns(shoal.ShoalWarning, match="estimated relative error"):
            model.run(**given(100))
