"""What `scripts/test_packages` has installed and built in the folder `SHOAL_INSTALLED`."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import ellipk

FOLDER = Path(os.environ["SHOAL_INSTALLED"])
LORENZ_AT_1 = [-6.4505791473, -8.8952114787, 14.6491458666]


def output(program, *words, **environment):
    return subprocess.check_output([FOLDER / program, *words], text=True, env=os.environ | environment)


def test_a_text_model_gives_the_pendulums_periods():
    *rows, report = output("out/text_model").split("\n", 6)
    angles, periods = np.loadtxt(rows, usecols=(0, 1), unpack=True)
    assert periods == approx(4 * ellipk(np.sin(angles / 2) ** 2) / np.sqrt(9.81), rel=1e-8)
    assert [one["type"] for one in json.loads(report)["equilibria"]] == ["center", "saddle"]


def test_typed_studies_find_logistic_growth():
    *ends, empty, full = output("out/typed_studies").splitlines()
    assert np.loadtxt(ends) == approx(10 / (1 + 9 * np.exp(-2 * np.array([1, 1.5, 2]))), rel=1e-8)
    assert (empty, full) == ("0 is unstable", "4 is stable")


def test_a_functor_runs_on_the_cpu_with_no_compiler():
    def rates(_, u):
        return [10 * (u[1] - u[0]), u[0] * (21 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    later = solve_ivp(rates, (0, 1), [1, 0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    found = np.loadtxt(output("out/functor_on_cpu", PATH="", SHOAL_CXX="/missing").split())
    assert found == approx([*LORENZ_AT_1, *later], rel=1e-8)


def test_a_functor_runs_on_the_gpu():
    has_gpu = json.loads(output("prefix/bin/shoal", "devices", "--json"))["gpu_problem"] is None
    if not has_gpu and os.environ.get("SHOAL_REQUIRE_GPU") != "1":
        pytest.skip("no GPU is usable")
    assert np.loadtxt(output("out/functor_on_gpu").split()) == approx(LORENZ_AT_1, rel=1e-8)


def test_the_wheel_holds_the_module_and_the_command():
    import shoal

    assert Path(shoal.__file__).is_relative_to(FOLDER)
    assert Path(shoal.__file__).with_name("py.typed").exists()
    assert shoal.load("sir").run()["peak"] == approx(370.4163134)
    assert json.loads(output("site/bin/shoal", "run", "sir", "--json"))["rows"][0]["peak"] == approx(370.4163134)
