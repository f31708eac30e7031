"""What `scripts/test_packages` has installed and built in the folder `SHOAL_INSTALLED`."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas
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


def test_the_wheel_needs_no_compiler_and_no_font_of_the_machine():
    bare = {"PATH": "", "FONTCONFIG_FILE": "/missing"}
    code = """
import shoal
print(shoal.load("sir").run()["peak"], shoal.load("pendulum").run(time=1).ok)
shoal.load("competition").portrait(members=1000).save("picture.pdf")
"""
    peak, ok = output("env/bin/python", "-c", code, **bare).split()
    assert float(peak) == approx(370.4163134) and ok == "True"
    assert "DejaVuSans-Bold" in subprocess.check_output(["pdffonts", "picture.pdf"], text=True)
    assert json.loads(output("env/bin/shoal", "run", "sir", "--json", **bare))["rows"][0]["peak"] == approx(370.4163134)
    assert "ziglang" in json.loads(output("env/bin/shoal", "devices", "--json", **bare))["cpu"]["compiler"]


def test_the_wheel_brings_its_libraries_with_their_licences():
    (packages,) = FOLDER.glob("env/lib/*/site-packages")
    assert (
        "-cp310-abi3-manylinux_2_28_x86_64." in next(FOLDER.glob("shoal-*.whl")).name
        and (packages / "shoal/py.typed").exists()
    )
    programs = [*packages.glob("shoal/*.so"), *packages.glob("shoal.scripts/*")]
    assert len(programs) == 2
    needed = re.findall(r"(\S+)\.so\S* => (\S+)", subprocess.check_output(["ldd", *programs], text=True))
    outside = {name for name, path in needed if not Path(path).resolve().is_relative_to(packages.resolve())}
    glibc = {"libc", "libm", "libdl", "libpthread", "librt", "libresolv"}
    assert outside <= glibc | {"libstdc++", "libgcc_s", "libz"}
    assert not any("mpi" in name for name, _ in needed)
    licences = {path.name for path in packages.glob("shoal-*.dist-info/licenses/bundled/*") if any(path.rglob("*"))}
    assert {"cairo", "libsbml", "freetype", "font-ttf-dejavu-sans-mono", "cuda-cudart-static_linux-64"} <= licences


def test_the_wheel_looks_for_nothing_where_it_was_built():
    (packages,) = FOLDER.glob("env/lib/*/site-packages")
    toolchain = (FOLDER / "emulated").resolve().parents[1] / "toolchain"
    assert toolchain.is_dir()
    for path in [*packages.glob("shoal/*.so"), *packages.glob("shoal.scripts/*"), *packages.glob("shoal.libs/*")]:
        assert bytes(toolchain) not in path.read_bytes(), path.name
    assert b"\0/etc/fonts\0" in next(packages.glob("shoal.libs/libfontconfig*")).read_bytes()


def test_the_old_system_gives_the_same_sobol_indices():
    model = FOLDER / "BIOMD0000000019.xml"
    if not model.exists():
        pytest.skip("the BioModels are not here")
    study = ["sensitivity", model, "--vary-all", "2", "--measure", "max(x59)", "--samples", "16", "-o"]
    output("prefix/bin/shoal", *study, FOLDER / "here.csv")
    here, there = (pandas.read_csv(FOLDER / name) for name in ("here.csv", "indices.csv"))
    assert here["ST"].max() > 0.01
    pandas.testing.assert_frame_equal(here, there, rtol=0, atol=1e-4)
