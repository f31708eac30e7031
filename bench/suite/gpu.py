"""What the compilers and the emulator show of the GPU kernels. It needs the CUDA toolkit, and no GPU.

With --check it exits with 1 if a figure has become worse than its bound here.
Other arguments choose among the tables: steps, warps, sass, models.
"""

import math
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from .common import PROGRAM, header, row
from .gpu_models import models
from .profiles import ARITHMETIC, profile_handwritten, profile_run

WARPS = {75: 32, 90: 64, 120: 48}
"""The most on one multiprocessor. Each of these has 65,536 registers."""
LORENZ = "lorenz --vary rho=0:21:99 --no-measures"
SIR = "sir --vary beta=1:5:99 --measure 'max(I)'"
HODGKIN_HUXLEY = """-e "
V' = I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)
m' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m
h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))
n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n
param I = 10; init V = -65, m = 0.05, h = 0.6, n = 0.32" --time 20 --vary I=5:20:99"""
KERNELS: dict[str, tuple[str, float]] = {
    # The words of the command, and a budget of arithmetic PTX instructions for a step.
    "`lorenz`, rk4": (LORENZ, 48),
    "`lorenz`, tsit5": (LORENZ + " --method tsit5", 165),
    "`pendulum`, rk4": ("pendulum --vary theta=0:3:99 --no-measures", 90),
    "`sir` with its peak, rk4": (SIR, 38),
    "`sir-staged`, 20 stages, rk4": ("sir-staged --set M=20 --vary beta=1:5:99 --no-measures", 410),
    "`robertson`, rosenbrock": ("robertson --vary k1=0.02:0.06:99 --no-measures", 270),
    "Hodgkin-Huxley, rk4": (HODGKIN_HUXLEY + " --dt 0.02", 700),
    "Hodgkin-Huxley with its spikes, tsit5": (HODGKIN_HUXLEY + " --method tsit5 --measure 'count(V > 0)'", math.inf),
    "`henon`": ("henon --vary a=1:1.4:99 --no-measures", 4),
}
TSIT5 = "lorenz --method tsit5 --time 10 --vary 'rho=uniform(0,28)' --samples 4096"
"""The emulated GPU holds 256 threads, so each has 16 members, as a large GPU has in a run of a few million."""
SHARES = {
    # The words of the command, and the least useful share.
    "Lorenz, tsit5": (TSIT5 + " --precision single --no-measures", 0.82),
    "The same, saving every 0.5": (TSIT5 + " --no-measures --save-every 0.5", 0.73),
    "The same, with `max(z)`": (TSIT5 + " --precision single --measure 'max(z)'", 0.42),
}


@dataclass
class Kernel:
    registers: int
    spilled: int
    local: int

    def occupancy(self, architecture: int) -> float:
        """Registers are given to a warp 256 at a time, and a block has four warps."""
        blocks = 65536 // (4 * 256 * -(-self.registers // 8))
        return min(1, 4 * blocks / WARPS[architecture])


def compile_kernel(words: str, precision: str, architecture: int) -> Kernel:
    line = [PROGRAM, "compile", *shlex.split(words), f"--precision={precision}", f"--arch=sm_{architecture}"]
    with tempfile.TemporaryDirectory() as folder:
        cubin = ["--emit=cubin", "-o", str(Path(folder, "kernel"))]
        log = subprocess.run(line + cubin, check=True, capture_output=True, text=True).stderr
    patterns = (r"Used (\d+) registers", r"(\d+) bytes spill stores", r"(\d+) bytes stack frame")
    return Kernel(*(max(map(int, re.findall(pattern, log))) for pattern in patterns))


def steps(pool: ThreadPoolExecutor) -> Iterator[str]:
    """Like the other tables, this prints itself and yields the bounds that are broken."""
    header("Kernel", "Precision", "Instructions", *(f"sm_{architecture}" for architecture in WARPS), "Spilled", "Local")
    started = {
        (name, precision): (
            pool.submit(profile_run, f"{KERNELS[name][0]} --precision {precision}"),
            [pool.submit(compile_kernel, KERNELS[name][0], precision, sm) for sm in WARPS],
        )
        for name, precision in product(KERNELS, ("single", "double"))
    }
    for (name, precision), (run, compiled) in started.items():
        widths = ARITHMETIC.findall(run.result()[0].step_ptx())
        kernels = [future.result() for future in compiled]
        spilled = max(k.spilled for k in kernels)
        cells = [f"{k.registers} ({k.occupancy(sm):.0%})" for k, sm in zip(kernels, WARPS, strict=True)]
        row(name, precision, len(widths), *cells, spilled, max(k.local for k in kernels))
        if spilled > 0:
            yield f"{name} spills in {precision} precision"
        if not 0 < len(widths) <= KERNELS[name][1]:
            yield f"{name} has {len(widths)} instructions in {precision} precision, and a budget of {KERNELS[name][1]}"
        if precision == "single" and "64" in widths:
            yield f"{name} has double arithmetic in its single-precision step"


def warps(pool: ThreadPoolExecutor) -> Iterator[str]:
    header("Sobol samples", "Useful share", "Warp instructions for a member")
    runs = pool.map(profile_run, (words for words, _ in SHARES.values()))
    for (name, (_, least)), (profile, report) in zip(SHARES.items(), runs, strict=True):
        row(name, f"{profile.useful_share:.1%}", f"{profile.issued / report['members']:.0f}")
        if profile.useful_share < least:
            yield f"{name}: the useful share is below {least:.0%}"


def sass(pool: ThreadPoolExecutor) -> Iterator[str]:
    handwritten, last_x = profile_handwritten([float(rho) for rho in range(22)], end=10, rtol=1e-5)
    lines = ("lorenz --method tsit5 --time 10 --rtol 1e-5 --vary rho=0:21:22 --no-measures", SIR)
    (lorenz, report), (sir, _) = pool.map(profile_run, (f"{line} --precision single" for line in lines))
    if not all(math.isclose(x, one["x"], abs_tol=0.01) for x, one in zip(last_x, report["rows"], strict=True)):
        yield "the hand-written kernel and Shoal's disagree"

    header("Step in single precision", "SASS instructions", "FMA, add or multiply", "64-bit conversions")
    counts, conversions = [], []
    for name, profile in (("Lorenz, tsit5", lorenz), ("The same, hand-written", handwritten), ("`sir`, rk4", sir)):
        opcodes = profile.step_sass()
        counts.append(len(opcodes))
        conversions.append(sum(re.match(r"(I2F|F2I|F2F|FRND).*64", opcode) is not None for opcode in opcodes))
        arithmetic = sum(opcode.startswith(("FFMA", "FADD", "FMUL")) for opcode in opcodes)
        row(name, len(opcodes), f"{arithmetic / len(opcodes):.0%}", conversions[-1])
    if counts[0] > 1.17 * counts[1]:
        yield "the tsit5 step is more than 17% longer than the hand-written one"
    if conversions[2] > 0:
        yield "the step of sir converts a 64-bit number"


TABLES = [steps, warps, sass, models]


def main() -> int:
    chosen = [table for table in TABLES if table.__name__ in sys.argv] or TABLES
    with ThreadPoolExecutor(2) as pool:
        broken = [bound for table in chosen for bound in table(pool)]
    print(*broken, sep="\n", file=sys.stderr)
    return 1 if broken and "--check" in sys.argv else 0


if __name__ == "__main__":
    sys.exit(main())
