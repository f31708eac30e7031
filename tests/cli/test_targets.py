"""Each instruction set and compiler gives the right answer, and emitted source stands alone."""

import platform
import shutil
import subprocess

import pytest
from pytest import approx

BUSY = "hunted --after 9 --measure 'peak=max(R)' --measure 'end=final(exp(log(sqrt(R)^2)) + floor(F))' --device cpu"
CLANG = shutil.which("clang++") or shutil.which("clang++-19")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 processor")
@pytest.mark.parametrize("compiler", ["g++", CLANG])
@pytest.mark.parametrize(("simd", "precision"), [("sse2", "double"), ("avx2", "single"), ("avx512", "double")])
def test_instruction_sets_and_compilers(shoal, compiler, simd, precision):
    if not compiler:
        pytest.skip("clang++ is not installed")
    if simd == "avx512" and shoal.json("devices")["cpu"]["simd"] != simd:
        shoal(f"compile {BUSY} --arch {simd} -o kernel.cpp")
        subprocess.run([compiler, "-std=c++20", "-c", "-march=skylake-avx512", "kernel.cpp"], check=True)
        return
    (row,) = shoal.rows(f"run {BUSY} --precision {precision} --no-check", SHOAL_CXX=compiler, SHOAL_SIMD=simd)
    tolerance = 1e-7 if precision == "double" else 1e-4
    assert [float(row["peak"]), float(row["end"])] == approx([2.201399457, 0.9882927325], rel=tolerance)


@pytest.mark.skipif(not shutil.which("aarch64-linux-gnu-g++"), reason="needs g++ for AArch64")
@pytest.mark.parametrize(("precision", "lanes"), [("double", ".2d"), ("single", ".4s")])
def test_neon_compiles_to_fused_vector_instructions(shoal, precision, lanes):
    shoal(f"compile {BUSY} --precision {precision} --arch neon -o kernel.cpp")
    text = subprocess.check_output(["aarch64-linux-gnu-g++", "-std=c++20", "-O1", "-S", "-o-", "kernel.cpp"], text=True)
    assert any("fmla" in line and lanes in line for line in text.splitlines())
