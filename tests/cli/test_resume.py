"""A run that is killed and resumed gives the bits of an unbroken one.

A GPU would finish these runs in one chunk, so those that get killed use one CPU thread. With SHOAL_REQUIRE_GPU=1, a GPU
makes the unbroken run and finishes the broken one.
"""

import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

SAMPLED = "sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --measure 'peak=max(I)' --no-check"
RUNS = [
    f"run {SAMPLED} --samples 150000 -o out.npy",
    f"run {SAMPLED} --samples 150000 -o out.csv",
    f"run {SAMPLED} --samples 150000 --summary -o out.csv",
    f"sensitivity {SAMPLED} --samples 30000 --second-order -o out.csv",
    f"sensitivity {SAMPLED} --samples 60000 --analysis morris -o out.csv",
    f"sensitivity {SAMPLED} --samples 150000 --analysis prcc -o out.csv",
]
DEVICE = " --device cuda" if os.environ.get("SHOAL_REQUIRE_GPU") == "1" else ""
STORED = Path(__file__).parent / "stored"


def kill_after_a_checkpoint(shoal, line, delay=0.0, device="cpu"):
    checkpoint = Path(line.split()[-1] + ".checkpoint")
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else None
    process = subprocess.Popen(shoal.words(f"{line} --checkpoint-every 0 --device {device} --threads 1 --resume"))
    while process.poll() is None and not (checkpoint.exists() and checkpoint.stat().st_mtime_ns != before):
        time.sleep(0.001)
    time.sleep(delay)
    process.kill()
    assert process.wait() == -9


@pytest.mark.parametrize("line", RUNS)
def test_kills_at_any_moment_change_nothing(shoal, line):
    output = Path(line.split()[-1])
    shoal(line + DEVICE)
    unbroken = output.read_bytes()
    output.unlink()
    delays = random.Random(1)
    for _ in range(3):
        kill_after_a_checkpoint(shoal, line, delays.uniform(0, 0.02))
        assert not output.exists()
    assert "from the checkpoint" in shoal(line + DEVICE + " --resume").stderr
    assert output.read_bytes() == unbroken
    assert os.listdir() == [output.name]


DIES_AT_RENAME = """
#include <csignal>
extern "C" int rename(const char*, const char*) { return std::raise(SIGKILL); }
"""


@pytest.mark.parametrize("options", ["", "--checkpoint-every 0 --threads 1"])
def test_a_kill_just_before_a_file_takes_its_place_leaves_no_litter(shoal, tmp_path_factory, options):
    library = tmp_path_factory.mktemp("preload") / "dies.so"
    subprocess.run(["c++", "-shared", "-fPIC", "-xc++", "-", "-o", library], input=DIES_AT_RENAME.encode(), check=True)
    line = f"run {SAMPLED} --samples {150000 if options else 10} --summary --device cpu -o out.csv"
    shoal(line)
    os.unlink("out.csv")
    shoal(f"{line} {options}", code=-9, LD_PRELOAD=str(library))
    assert [name[0] for name in os.listdir()] == ["."]
    shoal(line + " --resume")
    assert os.listdir() == ["out.csv"]


def test_another_runs_checkpoint_is_refused_by_name_and_kept(shoal):
    kill_after_a_checkpoint(shoal, RUNS[0])
    assert "--seed was not given and is now '3'" in shoal.refusal(RUNS[0] + " --resume --seed 3")
    assert "the model differs" in shoal.refusal(RUNS[0].replace("sir", "sirs") + " --resume")
    assert "from the checkpoint" in shoal(RUNS[0] + " --resume").stderr


@pytest.mark.parametrize("damage", [lambda data: data[:-5], lambda data: data[:-30] + b"x" + data[-29:]])
def test_a_damaged_checkpoint_is_refused(shoal, damage):
    kill_after_a_checkpoint(shoal, RUNS[3])
    checkpoint = Path("out.csv.checkpoint")
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    assert "damaged" in shoal.refusal(RUNS[3] + " --resume")


def test_damage_anywhere_in_the_rows_so_far_is_noticed(shoal):
    partial = Path("out.csv.partial")
    while not partial.exists() or partial.stat().st_size < 50_000:
        kill_after_a_checkpoint(shoal, RUNS[1], 0.02)
    with partial.open("r+b") as rows:
        rows.seek(100)
        rows.write(b"#")
    assert "damaged" in shoal.refusal(RUNS[1] + " --resume")


@pytest.mark.parametrize("name", sorted(path.parent.name for path in STORED.glob("*/command")))
def test_checkpoints_of_earlier_releases_resume(shoal, name):
    """Each folder holds what a killed command left. They are never made anew."""
    shutil.copytree(STORED / name, ".", dirs_exist_ok=True)
    line = Path("command").read_text()
    assert "from the checkpoint" in shoal(line + " --resume").stderr
    resumed = np.load("out.npy")
    shoal(line)
    for column in resumed.dtype.names:
        if resumed[column].dtype.kind == "f":
            np.testing.assert_allclose(resumed[column], np.load("out.npy")[column], rtol=1e-9, atol=1e-12)
        else:
            assert np.array_equal(resumed[column], np.load("out.npy")[column])


def test_only_an_old_checkpoint_of_a_translated_model_goes_uncompared(shoal):
    shutil.copytree(STORED / "v2-sbml", ".", dirs_exist_ok=True)
    line = Path("command").read_text()
    Path("decay.model").write_text(shoal("models decay.xml").stdout)
    assert "the model differs" in shoal.refusal(line.replace(".xml", ".model") + " --resume")
    assert "--seed was not given" in shoal.refusal(line + " --resume --seed 1")
    assert "cannot tell whether 'decay.xml' is unchanged" in shoal(line + " --resume").stderr

    line = line.replace(" --device cpu", "")
    kill_after_a_checkpoint(shoal, line)
    Path("decay.xml").write_text(Path("decay.xml").read_text().replace('size="2"', 'size="3"'))
    assert "the model differs" in shoal.refusal(line + " --resume")


def test_a_resumed_run_counts_all_its_work(shoal):
    kill_after_a_checkpoint(shoal, RUNS[0])
    resumed = json.loads(shoal(RUNS[0] + " --resume --json").stdout)
    assert resumed["work"] == json.loads(shoal(RUNS[0] + " --json").stdout)["work"]
    assert resumed["work"]["accepted_steps"] % resumed["members"] == 0
