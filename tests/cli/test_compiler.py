"""Which compiler is chosen, and what happens when it, or Shoal during a compile, is killed."""

import math
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest

RUN = 'run -e "x\' = -x; init x = 1" --device cpu'
RED_HAT_8 = "g++ (GCC) 8.5.0 20210514 (Red Hat 8.5.0-22)"
UBUNTU_20 = "g++ (Ubuntu 9.4.0-1ubuntu1~20.04.2) 9.4.0"
OLD_CLANG = "Debian clang version 13.0.1-6~deb11u1"


def fake_compiler(script):
    path = Path("fake-c++").absolute()
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return {"SHOAL_CXX": str(path), "SHOAL_CACHE_DIR": str(path.with_name("cache"))}


def folder_of_compilers(name, banners):
    """Each prints its banner, and fails. One whose banner is None is this machine's g++."""
    folder = Path(name).absolute()
    folder.mkdir()
    for program, banner in banners.items():
        real = f'PATH="{os.environ["PATH"]}" exec {shutil.which("g++")} "$@"'
        (folder / program).write_text("#!/bin/sh\n" + (f'echo "{banner}"; [ "$1" = --version ]' if banner else real))
        (folder / program).chmod(0o755)
    return str(folder)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("first", "second", "chosen"),
    [
        ({"g++": RED_HAT_8, "clang++": None}, {}, "first/clang++"),
        ({"g++": UBUNTU_20, "clang++": OLD_CLANG}, {"g++": None}, "second/g++"),
        ({"c++": UBUNTU_20, "g++-9": UBUNTU_20, "g++-11": "older"}, {"g++-12": None}, "second/g++-12"),
    ],
)
def test_an_old_compiler_does_not_hide_a_usable_one(shoal, first, second, chosen):
    path = folder_of_compilers("first", first) + ":" + folder_of_compilers("second", second)
    variables = {"PATH": path, "SHOAL_CXX": "", "SHOAL_CACHE_DIR": str(Path("cache").absolute())}
    assert shoal.json("devices", **variables)["cpu"]["compiler"].endswith(chosen)
    (row,) = shoal.rows(RUN + " --time 1 --no-check", **variables)
    assert float(row["x"]) == pytest.approx(math.exp(-1))


def test_an_old_compiler_does_not_hide_pips(shoal):
    Path("packages").mkdir()
    folder_of_compilers("packages/ziglang", {"zig": "Usage: zig"})
    path = folder_of_compilers("bin", {"g++": RED_HAT_8})
    found = shoal.json("devices", PATH=path, SHOAL_CXX="", PYTHONPATH=str(Path("packages").absolute()))
    assert found["cpu"]["compiler"].endswith("packages/ziglang/zig")


def test_compilers_that_are_all_too_old_are_named(shoal):
    path = folder_of_compilers("bin", {"g++": RED_HAT_8, "clang++": OLD_CLANG})
    message = shoal.refusal(RUN, 1, PATH=path, SHOAL_CXX="", VIRTUAL_ENV="", CONDA_PREFIX="", HOME=os.getcwd())
    assert "bin/g++ is version 8" in message and "bin/clang++ is version 13" in message
    assert "shoal[compiler]" in message


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("kill -KILL $$", "was killed"),
        ("kill -SEGV $$", "signal 11"),
        ("echo 'g++: fatal error: Killed signal terminated program cc1plus'; exit 1", "was killed"),
        ("echo 'virtual memory exhausted'; exit 1", "ran out of memory"),
        ("echo 'error writing to /tmp/cc.s: No space left on device'; exit 1", "TMPDIR"),
    ],
)
def test_a_compiler_that_was_cut_short_is_not_called_too_old(shoal, script, cause):
    message = shoal.refusal(RUN, 1, **fake_compiler(script))
    assert cause in message
    assert "g++ 11" not in message


def test_a_kill_during_a_compile_leaves_nothing_behind(shoal):
    temporary = Path("temporary").absolute()
    temporary.mkdir()
    variables = fake_compiler('touch "$TMPDIR/cc.o"; sleep 60 & echo $$ $! > new; mv new started; wait')
    process = subprocess.Popen(shoal.words(RUN), env=os.environ | variables | {"TMPDIR": str(temporary)})
    wait_until(Path("started").exists)
    pids = Path("started").read_text().split()
    assert all(map(is_running, pids))
    assert list(temporary.rglob("cc.o"))
    process.kill()
    process.wait()
    wait_until(lambda: not any(map(is_running, pids)) and not list(temporary.iterdir()))
