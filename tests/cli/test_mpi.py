"""Ranks on one machine give the output of a single process, and fail together."""

import json
import os
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("mpirun"), reason="needs Open MPI")
STUDY = "sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --samples 3001"


def mpirun(ranks):
    # Open MPI's plug-ins leak, and are unloaded before a sanitizer could name them.
    options = "--allow-run-as-root --oversubscribe --mca btl self,vader -x ASAN_OPTIONS=detect_leaks=0"
    return ["mpirun", *options.split(), "-n", str(ranks)]


@pytest.mark.parametrize(
    "line",
    [
        f"run {STUDY} -o out.npy",
        f"run {STUDY} --save-every 1 --summary -o out.csv",
        f"sensitivity {STUDY} -o out.csv",
        f"sensitivity {STUDY} --analysis prcc -o out.csv",
        "portrait van-der-pol --members 20000 --size 400x300 -o out.png",
        "basins van-der-pol --size 200x150 -o out.png",
    ],
)
def test_any_number_of_ranks_gives_the_same_file(shoal, line):
    output = Path(line.split()[-1])
    shoal(line)
    alone = output.read_bytes()
    for ranks in (1, 2, 3):
        output.unlink()
        summary_line = shoal(line, launcher=mpirun(ranks)).stderr
        assert output.read_bytes() == alone
        assert ranks == 1 or summary_line.count(f"{ranks} ranks") == 1


def test_standard_output_comes_once_and_in_order(shoal):
    line = "run sir --vary beta=1:2:2000"
    assert shoal(line, launcher=mpirun(3)).stdout == shoal(line).stdout


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_a_binding_that_leaves_cores_idle_is_a_warning(shoal):
    def warnings(ranks, binding, more=""):
        done = shoal(f"run {STUDY} --summary --json {more}", launcher=[*mpirun(ranks), "--bind-to", binding])
        found = [warning for warning in json.loads(done.stdout)["warnings"] if "--bind-to none" in warning]
        assert done.stderr.count("--bind-to none") == len(found)
        return found

    cores = len(os.sched_getaffinity(0))
    (warning,) = warnings(1, "hwthread")
    assert f"to 1 of the {cores} " in warning
    assert warnings(1, "none") == warnings(1, "hwthread", "--threads 1") == []
    assert len(warnings(2, "hwthread")) == (cores >= 4)


def test_bad_input_is_said_once(shoal):
    assert shoal("run sri", 2, launcher=mpirun(3)).stderr.count("did you mean 'sir'") == 1


def test_an_error_on_one_rank_ends_the_job_with_its_message(shoal):
    line = f"run {STUDY} --device cpu -o out.npy"
    first = [*mpirun(1), *shoal.words(line), ":", "-n", "1", "env", "SHOAL_CXX=/missing/c++"]
    assert "/missing/c++" in shoal(line, 1, launcher=first).stderr
    assert os.listdir() == []
