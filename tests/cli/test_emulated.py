"""The program on the emulated GPU, as scripts/emulate runs it. tests/cuda/test_sweep.py has the long comparisons."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from test_resume import kill_after_a_checkpoint

pytestmark = pytest.mark.skipif("SHOAL_EMULATED_PROGRAM" not in os.environ, reason="this build has no CUDA support")


@pytest.fixture
def emulated(shoal):
    shoal.program = os.environ["SHOAL_EMULATED_PROGRAM"]
    return shoal


def test_a_portrait_has_the_cpus_pixels(emulated):
    line = "portrait competition --members 5000 --size 400x300"
    assert "Emulated GPU" in emulated(f"{line} --device cuda -o gpu.png").stderr
    emulated(f"{line} --device cpu -o cpu.png")
    assert np.array_equal(Image.open("gpu.png"), Image.open("cpu.png"))


def test_a_killed_gpu_run_resumes_with_other_chunks(emulated, monkeypatch):
    line = "run lorenz --vary rho=0:28:40000 --time 0.2 --no-check -o out.npy"
    emulated(line + " --device cpu")
    unbroken = Path("out.npy").read_bytes()
    Path("out.npy").unlink()
    for memory in ("4e5", "7e5"):
        monkeypatch.setenv("SHOAL_EMULATOR_MEMORY", memory)
        kill_after_a_checkpoint(emulated, line, device="cuda")
    assert "from the checkpoint" in emulated(line + " --device cuda --resume", SHOAL_EMULATOR_MEMORY="1e9").stderr
    assert Path("out.npy").read_bytes() == unbroken


def test_a_setting_that_cannot_be_read_is_refused(emulated):
    assert "'ful' in SHOAL_EMULATOR_DEVICES" in emulated("devices", 2, SHOAL_EMULATOR_DEVICES="90:ful").stderr
