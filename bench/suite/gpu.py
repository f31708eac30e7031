"""What the compiler shows of the GPU kernels. It needs the CUDA toolkit, and no GPU.

With --check it exits with 1 if a kernel spills or has outgrown its budget of instructions.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from .common import PROGRAM, header, row

WARPS = {75: 32, 90: 64, 120: 48}
"""The most on one multiprocessor. Each of these has 65,536 registers."""
LORENZ = "lorenz --vary rho=0:21:99 --no-measures"
KERNELS = {
    # The words of the command, and a budget of arithmetic PTX instructions for a step.
    "`lorenz`, rk4": (LORENZ, 48),
    "`lorenz`, tsit5": (LORENZ + " --method tsit5", 165),
    "`pendulum`, rk4": ("pendulum --vary theta=0:3:99 --no-measures", 90),
    "`sir` with its peak, rk4": ("sir --vary beta=1:5:99 --measure 'max(I)'", 38),
    "`sir-staged`, 20 stages, rk4": ("sir-staged --set M=20 --vary beta=1:5:99 --no-measures", 410),
    "`robertson`, rosenbrock": ("robertson --vary k1=0.02:0.06:99 --no-measures", 270),
    "`henon`": ("henon --vary a=1:1.4:99 --no-measures", 4),
}
ARITHMETIC = re.compile(r"^\s*(?:add|sub|mul|fma|div|rcp|sqrt)\.\S*f(32|64)\s", re.MULTILINE)


@dataclass
class Kernel:
    registers: int
    spilled: int
    local: int
    step: list[str]
    """The width in bits of each arithmetic instruction in the step loop."""

    def occupancy(self, architecture: int) -> float:
        """Registers are given to a warp 256 at a time, and a block has four warps."""
        blocks = 65536 // (4 * 256 * -(-self.registers // 8))
        return min(1, 4 * blocks / WARPS[architecture])


def step_loop(ptx: str) -> list[str]:
    """Of the loops that hold no other with arithmetic in it, the one with the most: the way that most steps take."""
    labels = {found[1]: found.start() for found in re.finditer(r"^(\$L\w+):", ptx, re.MULTILINE)}
    jumps = [(labels[found[1]], found.end()) for found in re.finditer(r"bra(?:\.uni)?\s+(\$L\w+);", ptx)]
    # Rare paths are laid out after the kernel's last store, and jump back from there without being loops.
    loops = [
        (a, b)
        for a, b in jumps
        if "fma" in ptx[a:b] and len(ARITHMETIC.findall(ptx, a, b)) > 2 and "ret;" not in ptx[a:b]
    ]
    inner = [(a, b) for a, b in loops if not any(a <= c and d <= b and (c, d) != (a, b) for c, d in loops)]
    return max((ARITHMETIC.findall(ptx, begin, end) for begin, end in inner), key=len)


def compile_kernel(words: str, precision: str, architecture: int) -> Kernel:
    line = [PROGRAM, "compile", *shlex.split(words), f"--precision={precision}", f"--arch=sm_{architecture}"]
    with tempfile.TemporaryDirectory() as folder:
        cubin = ["--emit=cubin", "-o", str(Path(folder, "kernel"))]
        log = subprocess.run(line + cubin, check=True, capture_output=True, text=True).stderr
    registers, spilled, local = (
        max(map(int, re.findall(pattern, log)))
        for pattern in (r"Used (\d+) registers", r"(\d+) bytes spill stores", r"(\d+) bytes stack frame")
    )
    return Kernel(registers, spilled, local, step_loop(subprocess.check_output([*line, "--emit=ptx"], text=True)))


def main() -> int:
    faults = []
    header("Kernel", "Precision", "Instructions", *(f"sm_{architecture}" for architecture in WARPS), "Spilled", "Local")
    with ThreadPoolExecutor(2) as pool:
        compiled = {
            (name, precision): [pool.submit(compile_kernel, KERNELS[name][0], precision, sm) for sm in WARPS]
            for name, precision in product(KERNELS, ("single", "double"))
        }
    for (name, precision), futures in compiled.items():
        kernels = [future.result() for future in futures]
        instructions, spilled = max(len(k.step) for k in kernels), max(k.spilled for k in kernels)
        cells = [f"{k.registers} ({k.occupancy(sm):.0%})" for k, sm in zip(kernels, WARPS, strict=True)]
        row(name, precision, instructions, *cells, spilled, max(k.local for k in kernels))
        if spilled > 0 or instructions > KERNELS[name][1]:
            faults.append(f"{name} in {precision} precision spills, or has more than {KERNELS[name][1]} instructions")
        # CUDA's own sine has one double product, for arguments above 10^5.
        if precision == "single" and "pendulum" not in name and any("64" in k.step for k in kernels):
            faults.append(f"{name} has double arithmetic in its single-precision step")
    print(*faults, sep="\n", file=sys.stderr)
    return 1 if faults and "--check" in sys.argv else 0


if __name__ == "__main__":
    sys.exit(main())
