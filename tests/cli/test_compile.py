"""`shoal compile --for` writes the kernel that the command itself compiles."""

import os
from pathlib import Path

import pytest

MODEL = """-e "x' = a*x - x^3; y' = -b*y; param a = 1, b = 1; init x = 1, y = 1; range x = -2:2, y = -1:1; time 1" """
STUDY = "--vary 'a=uniform(1,2)' --measure 'max(x)' --no-check"
# It keeps each source that it is asked to compile.
COMPILER = """#!/bin/sh
for word; do case $word in *.cpp) cp "$word" "$(mktemp -p "$SOURCES")";; esac; done
exec c++ "$@"
"""


@pytest.mark.parametrize(
    ("kind", "command", "options"),
    [
        ("run", "run", "--vary a=1,2 --method euler --no-check"),
        ("portrait", "portrait", "--members 10 --colour time --axes y,x --size 200x150"),
        ("basins", "basins", "--set b=0 --size 200x150"),
        ("sobol", "sensitivity", f"{STUDY} --samples 8"),
        ("morris", "sensitivity", f"{STUDY} --samples 8 --analysis morris"),
        ("prcc", "sensitivity", f"{STUDY} --samples 8 --analysis prcc"),
        ("local", "sensitivity", "--analysis local --wrt b --no-check"),
    ],
)
def test_it_is_the_kernel_that_the_command_compiles(shoal, tmp_path, kind, command, options):
    Path("sources").mkdir()
    Path("compiler").write_text(COMPILER)
    Path("compiler").chmod(0o755)
    spying = {
        "SHOAL_CXX": tmp_path / "compiler",
        "SHOAL_CACHE_DIR": tmp_path / "cache",
        "SOURCES": tmp_path / "sources",
    }
    shoal(f"{command} {MODEL} {options} --device cpu --json", **spying)
    compiled = [path.read_text() for path in Path("sources").iterdir()]
    assert shoal(f"compile {MODEL} {options} --for {kind} --device cuda", **spying).stdout in compiled


def test_it_takes_that_commands_options_and_writes_only_the_kernel(shoal):
    shoal(f"compile {MODEL} --for morris {STUDY} --plot p.png --resume --emit cuda -o kernel.cu")
    assert "shoal_kernel" in Path("kernel.cu").read_text()
    assert "'shoal portrait' has no option '--samples'" in shoal.refusal(
        f"compile {MODEL} --for portrait --samples 5 -o k"
    )
    assert "different studies" in shoal.refusal(f"compile {MODEL} --for sobol --analysis local")
    assert "one of run, portrait" in shoal.refusal(f"compile {MODEL} --for bench")
    assert os.listdir() == ["kernel.cu"]
