"""`shoal run`: its formats, its summary line and its failures."""

import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

DECAY = """-e "x' = -a*x; param a = 1; init x = 1; time 1" """


def test_csv_and_npy_hold_the_same_bits(shoal):
    line = f"run {DECAY} --vary a=0:2:3001 --vary x=1,2 --measure 'min(x)'"
    rows = shoal.rows(line)
    shoal(line + " -o out.npy")
    table = np.load("out.npy")
    assert list(rows[0]) == list(table.dtype.names) == ["member", "a", "x(0)", "t", "x", "min(x)", "status"]
    assert [float(row["x"]) for row in rows] == list(table["x"])
    assert list(table["member"]) == list(range(6002))
    assert table["x"] == approx(table["x(0)"] * np.exp(-table["a"]), rel=1e-11)


def test_saved_rows_end_where_a_member_does(shoal):
    shoal("""run -e "x' = 1; init x = 0; when x > 1: stop" --vary x=0.75,-5 --time 0.3 --save-every 0.1 -o out.npy""")
    table = np.load("out.npy")
    assert table["t"] == approx([0, 0.1, 0.2, 0.25, 0, 0.1, 0.2, 0.3])
    assert list(table["status"]) == ["stopped"] * 4 + ["ok"] * 4


def test_a_summary_agrees_with_numpy(shoal):
    line = f"run {DECAY} --vary 'a=normal(1,0.3)' --samples 5000"
    x = np.array([float(row["x"]) for row in shoal.rows(line)])
    (summary,) = shoal.json(line + " --summary")["summary"]
    found = [summary[name] for name in ("count", "mean", "sd", "min", "q05", "median", "max")]
    assert found == approx([5000, x.mean(), x.std(ddof=1), x.min(), *np.quantile(x, [0.05, 0.5]), x.max()], rel=1e-13)


def test_the_accuracy_check_finds_the_true_error_and_a_step_that_cures_it(shoal):
    line = f"run {DECAY} --set a=3"
    report = shoal.json(line + " --dt 0.25")
    assert report["accuracy"]["error"] == approx(report["rows"][0]["x"] / np.exp(-3) - 1, rel=0.1)
    assert "try --dt" in report["warnings"][0]
    assert shoal.json(line + f" --dt {report['accuracy']['suggested_dt']}")["warnings"] == []
    assert "accuracy" not in shoal.json(line + " --dt 0.25 --no-check")


def test_warnings_name_the_cure(shoal):
    assert "--method rosenbrock" in shoal(f"run {DECAY} --set a=1e9 --method tsit5 --max-steps 1000").stderr
    assert "below what double precision" in shoal(f"run {DECAY} --method tsit5 --rtol 1e-20").stderr


def test_a_header_is_no_spreadsheet_formula(shoal):
    assert "(-min(x))" in shoal.rows(f"run {DECAY} '--measure=-min(x)'")[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run sri", "did you mean 'sir'"),
        ("run sir --vary bta=1,2", "did you mean 'beta'"),
        ("run sir --vray beta=1,2", "did you mean '--vary'"),
        ("run sir --vary beta=0:9", "first:last:count"),
        ("run sir --vary 'beta=uniform(0,1)'", "--samples"),
        ("run sir --measure 'max(J)'", "--measure:1:5"),
        ("run sir -o out.xlsx", ".csv or .npy"),
        ("run sir -o missing/out.csv", "missing/out.csv"),
        ("run missing.model", "missing.model"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(shoal, line, cause):
    assert cause in shoal.refusal(line)
    assert os.listdir() == []


def test_missing_tools_exit_with_1(shoal):
    assert "SHOAL_CXX" in shoal.refusal(f"run {DECAY} --device cpu", 1, SHOAL_CXX="/missing/c++")
    assert "no GPU is usable" in shoal.refusal(f"run {DECAY} --device cuda", 1, CUDA_VISIBLE_DEVICES="")


def test_a_full_disk_keeps_the_old_file(shoal):
    line = f"run {DECAY} --vary a=0:1:100000 --time 0.01 -o "
    assert "No space left" in shoal.refusal(line + "/dev/full", 1)
    Path("out.csv").write_text("old")
    assert "out.csv" in shoal.refusal(line + "out.csv", 1, launcher=["prlimit", "--fsize=1000000"])
    assert Path("out.csv").read_text() == "old"
    assert os.listdir() == ["out.csv"]


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing(shoal):
    reader, terminal = pty.openpty()
    process = subprocess.Popen(shoal.words(f"run {DECAY} --vary a=0:1:1e9 --dt 1e-5 -o out.npy"), stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"left" not in shown:
        shown += os.read(reader, 1000)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == -signal.SIGINT
    assert os.listdir() == []


def test_the_cache_survives_races_and_damage(shoal, tmp_path):
    cache = {"SHOAL_CACHE_DIR": str(tmp_path / "cache")}
    line = f"run {DECAY} --no-check --device cpu"
    racers = [subprocess.Popen(shoal.words(line), env=os.environ | cache, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (racer.communicate()[0].decode() for racer in racers)
    (entry,) = (tmp_path / "cache" / "kernels").iterdir()
    built = entry.stat().st_mtime_ns
    time.sleep(0.01)
    shoal(line + " --set a=2 --set x=3 --dt 0.1 --time 2", **cache)
    assert [file.stat().st_mtime_ns for file in entry.parent.iterdir()] == [built]
    entry.write_bytes(entry.read_bytes()[:3000] + bytes(100) + entry.read_bytes()[3200:])
    assert first == second == shoal(line, **cache).stdout == shoal(line, SHOAL_CACHE_DIR="/proc/none").stdout
    assert float(first.split(",")[-2]) == approx(np.exp(-1))


def test_the_catalogue_lists_and_prints(shoal):
    assert "predator-prey" in shoal("models").stdout
    Path("my.model").write_text(shoal("models sir").stdout)
    assert shoal("run my.model").stdout == shoal("run sir").stdout
    assert shoal.json("devices")["cpu"]["threads"] >= 1
