"""What happens when the compiler, or Shoal during a compile, is killed."""

import os
import subprocess
import time
from pathlib import Path

import pytest

RUN = 'run -e "x\' = -x; init x = 1" --device cpu'


def fake_compiler(script):
    path = Path("fake-c++").absolute()
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return {"SHOAL_CXX": str(path), "SHOAL_CACHE_DIR": str(path.with_name("cache"))}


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
