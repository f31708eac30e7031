"""The program from end to end: start-up, memory, analysis, pictures, studies, ranks and Python calls."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import shoal

from . import rivals
from .common import PROGRAM, header, least_seconds, row, seconds
from .compiled_solvers import cpp_solvers
from .workloads import WORKLOADS

LORENZ = "run lorenz --no-measures --time 1 --device cpu --vary rho=0:21:"
STUDY = "sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --measure 'peak=max(I)' --device cpu"


def command(line: str, launcher: Sequence[str] = ()) -> str:
    return subprocess.run([*launcher, PROGRAM, *shlex.split(line)], check=True, capture_output=True, text=True).stdout


def times(*lines: str, rounds: int = 3) -> list[float]:
    """A first round fills the cache."""
    return least_seconds([partial(command, line) for line in lines], rounds + 1)


def report(line: str) -> Any:
    return json.loads(command(line + " --json"))


def mebibytes(*lines: str) -> str:
    """The largest resident size of each. The kernel must be cached, or the compiler's would count."""
    for i, line in enumerate(lines):
        command(line, ["time", "-f", "%M", "-o", f"memory{i}"])
    return ", ".join(f"{np.loadtxt(f'memory{i}') / 1024:.0f}" for i in range(len(lines))) + " MiB"


def start_up() -> None:
    fresh = [f"""run -e "x' = y; y' = -x - {k}.5*y^3; init x = 1, y = 0" --device cpu""" for k in range(3)]
    row("First result of a new model", f"{min(seconds(partial(command, line)) for line in fresh):.2f} s", "1 s")
    row("The same, cached", f"{1000 * times(fresh[0], rounds=10)[0]:.0f} ms", "50 ms")
    row(
        "`sir-staged` with 1,000 stages compiles in",
        f"{seconds(partial(command, 'run sir-staged --set M=1000 --time 0')):.1f} s",
        "10 s",
    )
    model, rates = shoal.load("sir"), np.array([1.0, 2.0])
    call = partial(model.run, members={"beta": rates}, time=0.001, measures=[], device="cpu")
    row("A repeated small call from Python", f"{1e6 * least_seconds([call], 2000)[0]:.0f} µs", "200 µs")


def scaling() -> None:
    plain = " --no-check -o /dev/null --summary"
    command(LORENZ + "100" + plain)
    each = [report(f"{LORENZ}1e{k} --dt 0.01{plain}")["seconds"] / 10**k for k in range(5, 9)]
    row("Time a member at 10^6, 10^7 and 10^8, against 10^5", ", ".join(f"{t / each[0]:.2f}" for t in each[1:]), "1")
    row(
        "Memory at 10^7 and 10^8 members, `--summary`",
        mebibytes(*(f"{LORENZ}{n} --dt 0.5{plain}" for n in ("1e7", "1e8"))),
        "256 MiB, flat",
    )
    row(
        "The same with `-o`",
        mebibytes(*(f"{LORENZ}{n} --dt 0.5 --no-check -o null.npy" for n in ("1e7", "1e8"))),
        "256 MiB, flat",
    )
    line = LORENZ + "500000 --threads 1"
    bench = "bench lorenz --no-measures --time 1 --vary rho=0:21:2 --threads 1 --precision double --device cpu"
    bare = report(bench + " --up-to 500000")["cases"][0]["sizes"][-1]["kernel_seconds"]
    written = min(report(f"{line} --no-check -o out.npy")["seconds"] for _ in range(3))
    row("Time with .npy output, against the kernel alone", f"{written / bare:.2f}", "1.10")
    unchecked, checked = times(f"{line} --no-check --summary", f"{line} --summary")
    row("Time with the accuracy check, against without", f"{checked / unchecked:.2f}", "1.02")


def adaptive() -> None:
    lorenz = next(workload for workload in WORKLOADS if workload.name == "lorenz")
    dopri5 = next(solver for solver in cpp_solvers(lorenz) if solver.method == "dopri5")
    line = LORENZ + "1000000 --method tsit5 --rtol 1e-8 --atol 1e-8 --threads 1 -o out.npy"
    ours, theirs = least_seconds([partial(command, line), partial(dopri5.solve, lorenz.inputs(10**6), 1e-8)])
    row("odeint's dopri5 against tsit5 with .npy output, one core and equal tolerance", f"{theirs / ours:.1f}", "11")


def analysis() -> None:
    unforced = [name for name in shoal.catalogue() if not re.search(r"(?m)^[^#\n]*\bt\b", shoal.load(name).text)]
    taken = {name: times(f"equilibria {name}", rounds=2)[0] for name in unforced}
    planar = {name: time for name, time in taken.items() if len(shoal.load(name).states) <= 2}
    row("`equilibria`, the slowest planar model", f"{1000 * max(planar.values()):.0f} ms", "50 ms")
    row("`equilibria`, the slowest of all", f"{1000 * max(taken.values()):.0f} ms", "1 s")
    row(
        "`equilibria sir-staged` with 20 stages",
        f"{times('equilibria sir-staged --set M=20', rounds=1)[0]:.2f} s",
        "10 s",
    )


def pictures() -> None:
    solver = "competition --time 10 --dt 0.02 --device cpu"
    drawn, plain = times(
        f"portrait {solver} -o p.png",
        f"run {solver} --vary x=0:3.5:1000 --vary y=0:3:1000 --no-measures --no-check -o null.npy",
        rounds=1,
    )
    row("A portrait of 10^6 × 500 steps, against no picture", f"{drawn / plain:.1f}", "8")
    row(
        "SciPy with matplotlib against that, a trajectory",
        f"{seconds(partial(rivals.portrait, 200)) / 200 / (drawn / 1e6):,.0f}",
        "at least 1,000",
    )
    row("`portrait competition`", f"{times('portrait competition -o p.png', rounds=1)[0]:.1f} s", "2 s")
    row(
        "Its memory at 10^6 and 10^7 members",
        mebibytes(*(f"portrait competition --time 0.1 --members {n} -o p.png" for n in ("1e6", "1e7"))),
        "flat",
    )


def typed_models() -> None:
    model = """-e "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 5.7); init x = 1, y = 1, z = 0" --device cpu"""
    box = "--range x=-12:14 --range y=-14:10 --range z=0:26"
    layers = f"portrait {model} --members 0 --without all --size 400x300 -o p.png"
    chosen, given = times(layers, f"{layers} {box}")
    row("Choosing the box for Rössler's model adds", f"{chosen - given:.2f} s", "0.3 s")
    solver = f"{model} --time 30 --dt 0.02 --no-check"
    section, bare = times(
        f"portrait {solver} {box} --members 1e6 --section 'x > 0' --axes y,z -o p.png",
        f"run {solver} --vary y=-14:10:1000 --vary z=0:26:1000 -o null.npy",
        rounds=1,
    )
    row("A section of 10^6 members, against no picture", f"{section / bare:.1f}", "2")
    row("`portrait sir-lethal`", f"{times('portrait sir-lethal -o p.png', rounds=1)[0]:.1f} s", "seconds")
    rates = "A' = r - k*A; param k = 0.1; init A = 0"
    infusions = (
        f"r = if(mod(t, 24) < 1, 10, 0); {rates}",
        f"{rates}; param r = 10, next = 1; every 24: r = 10; when t > next: r = 0, next = next + 24",
    )
    for method in ("--dt 0.1", "--method tsit5"):
        options = f"--vary k=0.05:0.5:200000 --time 240 {method} --no-check --summary --device cpu"
        switched, events = times(*(f'run -e "{text}" {options}' for text in infusions))
        row(f"A daily infusion with `if`, against events, `{method}`", f"{switched / events:.2f}", "1.5")


def studies() -> None:
    study, bare = times(
        f"sensitivity {STUDY} --samples 32768 --no-check", f"run {STUDY} --samples 131072 --no-check -o null.npy"
    )
    row("A Sobol study, against its runs alone", f"{study / bare:.2f}", "1.10")
    # Each gets a step or tolerance at which the mean peak is right to 1e-5.
    for name, rival, samples, target in [
        ("solve_ivp", rivals.sobol_with_scipy, 256, "1,000"),
        ("parallel Numba", rivals.sobol_with_numba, 65536, "8"),
    ]:
        line = f"sensitivity {STUDY} --dt 0.02 --samples 65536"
        ours, theirs = least_seconds([partial(command, line), partial(rival, samples)], 3)
        peak = report(line)["measures"]["peak"]
        mean, total = rival(samples)
        assert abs(peak["mean"] / 391.7063 - 1) < 1e-5 and abs(mean / 391.7063 - 1) < 1e-5 + 1 / samples
        assert abs(peak["inputs"]["beta"]["ST"] - 0.93407) < 1e-4 and abs(total - 0.93407) < 1e-4 + 4 / samples
        row(
            f"SALib with {name} against Shoal, a sample",
            f"{theirs / samples / (ours / 65536):,.1f}",
            f"at least {target}",
        )
    row(
        "Sobol memory at 10^6 and 10^8 runs",
        mebibytes(*(f"sensitivity {STUDY} --time 0.002 --samples {n}" for n in ("25e4", "25e6"))),
        "256 MiB, flat",
    )
    if shutil.which("mpirun"):
        line = f"sensitivity {STUDY} --samples 1000000 --threads 1 --no-check"
        one, two = least_seconds(
            [partial(command, line, ["mpirun", "--allow-run-as-root", "--use-hwthread-cpus", "-n", n]) for n in "12"], 2
        )
        row("Two ranks against one, 10^6 samples", f"{one / two:.2f}", "at least 1.8")


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (start_up, scaling, adaptive, analysis, pictures, typed_models, studies)
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["SHOAL_CACHE_DIR"] = folder
        os.symlink("/dev/null", "null.npy")
        header("What", "Measured", "Target")
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
