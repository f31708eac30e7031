"""What the program says about the devices that it chose, fell back from, or checked."""

import json
import os
from pathlib import Path

import pytest
from test_resume import kill_after_a_checkpoint

RUN = "run lorenz --vary rho=0:28:200 --time 0.05 --summary"


@pytest.fixture
def emulated(shoal, monkeypatch):
    if "SHOAL_EMULATED_PROGRAM" not in os.environ:
        pytest.skip("this build has no CUDA support")
    shoal.program = os.environ["SHOAL_EMULATED_PROGRAM"]
    monkeypatch.setenv("SHOAL_GPU_FROM", "0")
    return shoal


def test_a_short_run_stays_on_the_cpu(emulated):
    assert emulated.json(RUN, SHOAL_GPU_FROM="")["device"].startswith("cpu")
    assert "'soon'" in emulated.refusal(RUN, SHOAL_GPU_FROM="soon")


@pytest.mark.parametrize(("devices", "used"), [("91:exclusive,91", "cuda:1"), ("91:full", "cpu")])
def test_the_report_names_the_device_used_and_warns_once(emulated, devices, used):
    done = emulated(RUN + " --json", SHOAL_EMULATOR_DEVICES=devices)
    report = json.loads(done.stdout)
    assert report["device"].startswith(used)
    assert ["cuda:0" in warning for warning in report["warnings"]] == [True]
    assert done.stderr.count("cannot take this run") == 1
    assert "CUDA failed" in emulated.refusal(RUN + " --device cuda", 1, SHOAL_EMULATOR_DEVICES=devices)


def test_a_missing_nvrtc_is_a_warning_only_for_auto(emulated):
    assert "/missing/libnvrtc.so" in emulated(RUN, SHOAL_NVRTC="/missing/libnvrtc.so").stderr
    assert "/missing/libnvrtc.so" in emulated.refusal(RUN + " --device cuda", 1, SHOAL_NVRTC="/missing/libnvrtc.so")


def test_every_run_checks_its_gpu(emulated):
    assert emulated.json(RUN)["warnings"] == []
    assert "does not agree with the CPU" in emulated(RUN, SHOAL_EMULATOR_CORRUPT="-1").stderr


SHARED = [
    "run lorenz --vary rho=0:28:60000 --time 0.5 -o out.npy",
    "run double-well --samples 20000 --time 1 --summary -o out.csv",
    "sensitivity sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --time 0.1 --dt 0.01 -o out.csv",
    "sensitivity sir --vary 'beta=uniform(1,5)' --vary 'I=uniform(1,9)' --time 0.1 --target 0.01 -o out.csv",
    "portrait competition --members 20000 --size 200x150 -o out.npy",
]


@pytest.mark.parametrize("line", SHARED)
def test_the_cpu_and_gpus_share_a_run_and_give_the_cpus_bytes(emulated, line):
    output = Path(line.split()[-1])
    emulated(f"{line} --no-check --device cpu")
    alone = output.read_bytes()
    output.unlink()
    report = emulated.json(f"{line} --no-check", SHOAL_EMULATOR_DEVICES="91,91")
    assert "cpu" in report["device"]
    assert "cuda:0" in report["device"] or line.startswith("portrait")  # The CPU may take a picture over altogether.
    assert report["warnings"] == []
    assert output.read_bytes() == alone


def test_a_shared_run_resumes_on_any_devices(emulated):
    line = "run lorenz --vary rho=0:28:200000 --time 1 --no-check -o out.npy"
    emulated(line + " --device cpu")
    unbroken = Path("out.npy").read_bytes()
    for device in ("auto", "cpu", "auto"):
        kill_after_a_checkpoint(emulated, line, device=device)
    assert "from the checkpoint" in emulated(line + " --resume").stderr
    assert Path("out.npy").read_bytes() == unbroken


def test_a_gpu_that_fails_late_costs_no_results(emulated):
    line = "run lorenz --vary rho=0:28:200 --time 0.05"
    expected = emulated(line + " --device cpu").stdout
    said = ""
    for calls in range(20, 400, 8):
        done = emulated(line, SHOAL_EMULATOR_CALLS_UNTIL_FAILURE=str(calls))
        assert done.stdout == expected
        said += done.stderr
        if "warning" not in done.stderr:
            break
    assert "failed during the run" in said
    assert "failed after the run" in said


def test_failed_runs_are_described_as_on_the_cpu_without_fetching_them(emulated, tmp_path):
    model = "param a = 1; x' = a*x^2; init x = 1; time 0:1; step 0.05; measure m = final(x)"
    line = f"sensitivity -e \"{model}\" --vary 'a=uniform(0,2)' --samples 4096 --no-check --device "
    on_gpu = emulated.json(line + "cuda", SHOAL_EMULATOR_LOG="log")
    assert on_gpu["warnings"] == emulated.json(line + "cpu")["warnings"] != []
    counts = json.loads((tmp_path / "log").read_text().splitlines()[-1])
    assert counts["bytes_to_host"] < 3 * 4096 * 8  # Less than one column.


def test_the_check_of_the_devices_passes_and_can_fail(emulated):
    report = emulated.json("devices --check")
    assert report["passed"]
    assert sum(check["verdict"] == "identical" for check in report["checks"]) >= 12
    broken = emulated("devices --check", 1, SHOAL_EMULATOR_CORRUPT="-1", SHOAL_EMULATOR_DEVICES="91:full,91").stdout
    assert "failed: CUDA failed" in broken
    assert "different: x of member" in broken


def test_slurm_tasks_that_cannot_reach_each_other_are_refused(shoal):
    slurm = {"SLURM_STEP_NUM_TASKS": "16", "SLURM_PROCID": "3"}
    assert "16 tasks without PMI" in shoal.refusal(RUN + " -o out.csv", 1, **slurm)
    assert os.listdir() == []
    assert "cpu" in shoal("devices", **slurm).stdout
    assert shoal(RUN, SHOAL_INDEPENDENT_TASKS="1", **slurm).stdout == shoal(RUN, SLURM_STEP_NUM_TASKS="1").stdout


def test_a_launcher_that_mpi_does_not_understand_is_refused(shoal):
    message = shoal.refusal(RUN, 1, PMI_SIZE="16", ASAN_OPTIONS="detect_leaks=0")
    assert "sees only one" in message or "no MPI support" in message
