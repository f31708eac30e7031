"""The wheel serves drivers of CUDA 12, and cards that CUDA 13 has dropped.

NVIDIA's runtime talks to the driver through private tables, so with a stand-in the wheel itself gets only as far as the
check of the versions. The rest runs on the wheel's objects linked to the emulator, with NVRTC 12.9.
"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(os.environ["SHOAL_INSTALLED"])
SUMMARY = ["run", "sir", "--vary", "beta=uniform(1,5)", "--samples", "64", "--time", "1", "--summary"]


def run(program, *words, **environment):
    return subprocess.run([FOLDER / program, *words], capture_output=True, text=True, env=os.environ | environment)


def emulated(devices, driver, *words):
    return run("emulated/shoal", *words, SHOAL_EMULATOR_DEVICES=devices, SHOAL_EMULATOR_DRIVER_VERSION=driver)


@pytest.mark.parametrize(
    ("architecture", "driver"), [("50", "12000"), ("70", "12040"), ("86", "12040"), ("91", "13000")]
)
def test_kernels_and_passes_give_the_cpus_bits(architecture, driver):
    on_gpu = emulated(architecture, driver, *SUMMARY, "--device", "cuda")
    assert on_gpu.returncode == 0, on_gpu.stderr
    assert on_gpu.stdout == run("env/bin/shoal", *SUMMARY, "--device", "cpu").stdout


def test_the_emulated_driver_of_12_4_refuses_newer_ptx():
    assert "unsupported toolchain" in emulated("91", "12040", *SUMMARY, "--device", "cuda").stderr


@pytest.mark.parametrize(
    ("version", "problem"),
    [(11080, "driver is for CUDA 11.8"), (12040, "no CUDA-capable device"), (13000, "no CUDA-capable device")],
)
def test_nvidias_runtime_in_the_wheel_accepts_drivers_from_12_on(version, problem, tmp_path):
    source = Path(__file__).with_name("driver_without_gpus.cpp")
    (program,) = FOLDER.glob("env/lib/*/site-packages/shoal.scripts/shoal")
    calls = {name.decode() for name in re.findall(rb"(?<=\0)cu[A-Z]\w+(?=\0)", program.read_bytes())}
    aliases = [f"-Wl,--defsym={name}=find_no_device" for name in calls if f"int {name}(" not in source.read_text()]
    driver = tmp_path / "libcuda.so.1"
    subprocess.check_call(["g++", "-shared", "-fPIC", f"-DVERSION={version}", source, *aliases, "-o", driver])
    devices = run("env/bin/shoal", "devices", "--json", LD_LIBRARY_PATH=str(tmp_path))
    assert problem in json.loads(devices.stdout)["gpu_problem"]
