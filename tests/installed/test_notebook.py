"""The cells of the notebook for a first run on a GPU: with no GPU, and with the emulated one."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from PIL import Image

FOLDER = Path(os.environ["SHOAL_INSTALLED"])
NOTEBOOK = json.loads((Path(__file__).parents[2] / "examples/first_gpu_run.ipynb").read_text())
INSTALL, *OTHERS = ("".join(cell["source"]) for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code")
# Between the cells, the program is replaced by one that does the same with few members.
SHRINK = """
Path("shoal").write_text(f'''#!/bin/sh
case $1 in
  bench) set -- "$@" --up-to 8 ;;
  portrait) set -- "$@" --members 500 --size 320x240 ;;
esac
exec "{%s}" "$@"
''')
Path("shoal").chmod(0o755)
SHOAL = "./shoal"
"""


def run_cells(folder, cells, **environment):
    line = [FOLDER / "env/bin/python", "-c", "\n".join(cells)]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, env=os.environ | environment)


def report_of(folder, program, **environment):
    (wheel,) = FOLDER.glob("shoal-*.whl")
    (folder / wheel.name).symlink_to(wheel)
    done = run_cells(folder, [INSTALL, SHRINK % program, *OTHERS], **environment)
    assert done.returncode == 0, done.stderr
    report = (folder / "shoal-report.txt").read_text()
    assert report in done.stdout
    return report


def test_it_asks_for_the_wheel(tmp_path):
    assert "upload the wheel" in run_cells(tmp_path, [INSTALL]).stderr


@pytest.mark.skipif(Path("/dev/nvidiactl").exists(), reason="this machine has a GPU")
def test_without_a_gpu_the_report_says_why(tmp_path):
    report = report_of(tmp_path, "SHOAL", CUDA_HOME="")
    assert "version 12." in report  # Of pip's NVRTC.
    assert "$ shoal devices --check: FAILED with code 1\nshoal: no GPU is usable: no NVIDIA driver" in report
    assert "$ shoal bench: ok" in report
    assert not (tmp_path / "competition.png").exists()


def test_on_an_emulated_t4_with_the_driver_of_12_4_all_passes(tmp_path):
    emulated = repr(str(FOLDER / "emulated/shoal"))
    report = report_of(tmp_path, emulated, SHOAL_EMULATOR_DEVICES="75", SHOAL_EMULATOR_DRIVER_VERSION="12040")
    verdicts = [line for line in report.splitlines() if line.startswith("$ shoal")]
    assert len(verdicts) == 5 and all(line.endswith(": ok") for line in verdicts), report
    assert "identical" in report and "cuda:0 (Emulated GPU), double precision" in report
    assert Image.open(tmp_path / "competition.png").size == (320, 240)
