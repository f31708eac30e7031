"""Reports as typed attributes, as mappings and in pickles."""

import json
import lzma
import math
import os
import pickle
import subprocess
import sys
import types
import typing
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shoal
from matplotlib.figure import Figure
from pytest import approx

ROOT = Path(__file__).parents[2]
DECAY = "x' = b - a*x; param a = 1, b = 0; init x = 1; time 1; measure last = final(x)"
HOPF = "g = m - x^2 - y^2; x' = g*x - y; y' = x + g*y; param m = 1; init x = 0.5, y = 0; range x = -2:2, y = -2:2"
LINE = "x' = -x*y; y' = x*y - y; init x = 2, y = 1; range x = 0:3, y = 0:3"
DRAWN = {"a": "uniform(1,2)", "b": "uniform(0,1)"}
DRAWN_WORDS = "--vary a=uniform(1,2) --vary b=uniform(0,1) --samples 256"
STUDIES = {
    "summary": (DECAY, "run --summary --vary a=1,2,3 --save-at 1", {"vary": {"a": [1, 2, 3]}, "save_at": [1]}),
    "equilibria": (LINE, "equilibria", {}),
    "bifurcation": (HOPF, "bifurcation --vary m=-1:1:5", {"vary": {"m": "-1:1:5"}}),
    "portrait": (HOPF, "portrait --members 50 --vary m=1,2", {"members": 50, "vary": {"m": [1, 2]}}),
    "basins": (HOPF, "basins --size 200x150", {"size": (200, 150)}),
    "sensitivity": (
        DECAY,
        f"sensitivity {DRAWN_WORDS} --second-order --save-at 0.5,1",
        {"vary": DRAWN, "samples": 256, "second_order": True, "save_at": [0.5, 1]},
    ),
    "bench": (DECAY, None, {"up_to": 8, "precision": "double", "device": "cpu"}),
}


@cache
def report_of(study):
    text, _, options = STUDIES[study]
    return getattr(shoal.Model(text), study)(**options)


def assert_matches(value, kind, plain):
    """The attribute has its annotation's type, and the contents of the key."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        assert plain is None if value is None else assert_matches(value, arguments[0], plain)
    elif kind is float:
        assert type(value) is float and plain == (value if math.isfinite(value) else None)
    elif kind in (bool, int, str):
        assert type(value) is type(plain) is kind and value == plain
    elif origin is list:
        assert all(assert_matches(item, arguments[0], other) for item, other in zip(value, plain, strict=True))
    elif origin is dict:
        assert list(value) == list(plain) and all(assert_matches(value[key], arguments[1], plain[key]) for key in value)
    elif isinstance(value, np.ndarray):
        assert kind == np.typing.NDArray[value.dtype.type]
        parts = np.stack([value.real, value.imag], -1) if value.dtype.kind == "c" else value
        assert np.where(np.isfinite(parts), parts, None).tolist() == plain
    else:
        fields = typing.get_type_hints(kind)
        assert type(value) is kind and set(plain) <= set(fields)
        assert all(assert_matches(getattr(value, key), fields[key], plain.get(key)) for key in fields)
    return True


@pytest.mark.parametrize("study", STUDIES)
def test_attributes_have_their_types_and_agree_with_the_keys(study):
    report = report_of(study)
    kind = typing.get_type_hints(getattr(shoal.Model, study), {"Unpack": list}, vars(shoal._model))["return"]
    assert_matches(report, kind, dict(report))
    copy = pickle.loads(pickle.dumps(report))
    assert copy == report and repr(copy) == repr(report)
    assert_matches(copy, kind, dict(report))


@pytest.mark.parametrize("study", [study for study, (_, words, _) in STUDIES.items() if words])
def test_the_mapping_is_the_programs_json(study):
    text, words, _ = STUDIES[study]
    line = [os.environ["SHOAL_PROGRAM"], *words.split(), "-e", text, "--json"]
    printed = json.loads(subprocess.run(line, check=True, capture_output=True).stdout)
    differing = {"seconds": 0, "notes": []}  # Notes name options in each front end's way.
    assert repr(dict(report_of(study)) | differing) == repr(printed | differing)


def test_a_runs_report_is_a_dict_with_attributes():
    result = shoal.Model(DECAY).run(vary={"a": [1, 2]})
    report = result.report
    assert report.members == report.status.ok == 2 and report.settings.parameters == {"b": 0}
    assert json.loads(json.dumps(report)) == report and repr(report) == repr(dict(report))
    for copy in (pickle.loads(pickle.dumps(report)), pickle.loads(pickle.dumps(result)).report):
        assert_matches(copy, shoal.reports.RunReport, report)


def test_the_work_of_fixed_steps_follows_from_the_grid():
    model = shoal.Model(DECAY)
    run = model.run(vary={"a": [1, 2, 3]}, dt=0.125).report
    assert run["work"] == {"accepted_steps": 24, "rejected_steps": 0, "evaluations": 96, "factorisations": 0}
    stiff = model.run(vary={"a": [1, 1e3]}, method="rosenbrock", dt=1).report.work
    assert stiff.rejected_steps > 0 and stiff.factorisations == stiff.accepted_steps + stiff.rejected_steps
    assert report_of("summary").work.accepted_steps == 3 * round(1 / report_of("summary").settings.dt)
    study = report_of("sensitivity")
    assert study.work.accepted_steps == study.runs * round(1 / study.settings.dt)
    assert all(report_of(name).work.accepted_steps >= report_of(name).members for name in ("portrait", "basins"))


def test_attributes_hold_the_closed_forms():
    diagram = report_of("bifurcation")
    (hopf,), (family,) = diagram.points, diagram.cycles
    assert hopf.type == "hopf" and hopf.period == approx(2 * np.pi)
    assert family.max[:, 0] ** 2 == approx(family.parameter, abs=1e-6)
    (focus,) = shoal.Model(HOPF).equilibria().equilibria
    assert np.sort_complex(focus.eigenvalues) == approx([1 - 1j, 1 + 1j]) and focus.attraction is None
    local = shoal.Model(DECAY).sensitivity(analysis="local", wrt=["a", "b"], save_at=[0, 1])
    assert local.over_time["x"].inputs["a"].derivative == approx([0, -1 / np.e])
    assert local.measures["last"].inputs["b"].derivative == approx(1 - 1 / np.e)
    assert report_of("bench").to_pandas()["members"].tolist() == [8]


def test_an_open_end_is_infinite_as_an_attribute_and_none_as_a_key():
    report = report_of("equilibria")
    assert report.equilibria[0].attraction.intervals == approx(np.array([[-np.inf, 1]]))
    assert report["equilibria"][0]["attraction"]["intervals"][0][0] is None


def test_the_classes_are_up_to_date(tmp_path):
    subprocess.run([sys.executable, "-B", ROOT / "scripts/write_report_classes.py", tmp_path / "new.py"], check=True)
    kept = ROOT / "host/python/shoal/reports.py"
    assert (tmp_path / "new.py").read_text("utf-8") == kept.read_text("utf-8"), "run scripts/reference"


@pytest.mark.parametrize("again", [False, True])
def test_pickles_of_release_0_2_load_whole(again, tmp_path):
    with lzma.open(Path(__file__).with_name("stored") / "v2-pickles.xz") as file:
        stored = pickle.load(file)
    old = {name: pickle.loads(entry["pickle"]) for name, entry in stored.items()}
    if again:
        old = pickle.loads(pickle.dumps(old))
    for name, one in old.items():
        assert name in ("table", "figure") or repr(one) == stored[name]["repr"]
        assert not isinstance(one, shoal.Report) or json.dumps(dict(one)) == stored[name]["json"]

    assert old["model"].run()["h"] == approx(4)
    assert old["model"].run(tables={"rain": old["table"]}, time=1)["h"] == approx(1)
    result = old["result"]
    assert result["x"] == approx(np.exp(-np.outer([1, 2], [1, 0.5]))) and result.labels["id"].tolist() == ["p", "q"]
    assert result.report["members"] == 2 and len(result.to_pandas()) == 4
    assert old["summary"].to_pandas().loc["x", "median"] == approx(np.exp(-2))
    assert [one["point"] for one in old["equilibria"]["equilibria"]] == [[-1], [1]]
    assert old["portrait"].image.sum() > 0 and 0 in old["basins"].image
    for figure in (old["portrait"], old["basins"], old["figure"], old["bifurcation"].figure):
        figure.save(tmp_path / "old.png")
        assert (tmp_path / "old.png").read_bytes().startswith(b"\x89PNG")
        assert figure.draw(Figure().subplots()).has_data()
