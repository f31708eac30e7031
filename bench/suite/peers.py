"""Shoal beside every peer on one core: with the same fixed steps, and adaptively at equal error."""

import os

# Before any library counts the cores.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import argparse  # noqa: E402
import sys  # noqa: E402
import warnings  # noqa: E402
from dataclasses import dataclass  # noqa: E402

import numpy as np  # noqa: E402

from .chart import draw_chart  # noqa: E402
from .common import header, least_seconds, row  # noqa: E402
from .compiled_solvers import cpp_solvers, shoal_solvers  # noqa: E402
from .numba_solvers import numba_solvers  # noqa: E402
from .python_solvers import diffrax_solvers, heyoka_solvers, scipy_solvers  # noqa: E402
from .reference import reference  # noqa: E402
from .workloads import WORKLOADS, Array, Solver, Workload  # noqa: E402

CHECKED = 16
"""So many members of every ensemble are compared with the reference."""
TOLERANCES = [10 ** (-k / 4) for k in range(4, 63)]
PEERS = ["odeint", "odeint on SIMD", "hand-written", "Numba", "diffrax", "heyoka", "SciPy"]


@dataclass
class Entry:
    """A solver, set to reach an error."""

    solver: Solver
    tolerance: float
    inputs: Array

    def run(self) -> Array:
        return self.solver.solve(self.inputs, self.tolerance)

    def error(self, truth: Array) -> float:
        outputs = self.run()[:: len(self.inputs) // CHECKED]
        return float(np.nan_to_num(np.abs(outputs - truth).max() / np.abs(truth).max(), nan=np.inf))


def tuned(solver: Solver, workload: Workload, truth: Array, target: float) -> Entry | None:
    """At the loosest tolerance that reaches the target, on enough members to take a tenth of a second."""
    entry = Entry(solver, 0, workload.inputs(CHECKED if solver.library == "SciPy" else 64))
    ladder = [tolerance for tolerance in TOLERANCES if tolerance <= 1000 * target] if solver.adaptive else [0.0]
    # heyoka compiles for each tolerance, and its order changes only about once in a decade.
    for entry.tolerance in ladder[:: 4 if solver.library == "heyoka" else 1]:
        if entry.error(truth) > target:
            continue
        while (taken := least_seconds([entry.run], 2)[0]) < 0.1:
            entry.inputs = workload.inputs(len(entry.inputs) * 2 ** int(np.clip(np.log2(0.2 / taken), 1, 6)))
        if entry.error(truth) <= target:
            return entry
    return None


def contest(workload: Workload, solvers: list[Solver], truth: Array, target: float) -> dict[str, tuple[float, str]]:
    """For each library that reaches the target, its best method's members a second, and that method."""
    entries = [entry for solver in solvers if (entry := tuned(solver, workload, truth, target))]
    best: dict[str, tuple[float, str]] = {}
    for entry, taken in zip(entries, least_seconds([entry.run for entry in entries], 7), strict=True):
        solver, rate = entry.solver, len(entry.inputs) / taken
        print(f"  {solver.library} {solver.method}: tolerance {entry.tolerance:.1e}, {rate:.4g}/s", file=sys.stderr)
        best[solver.library] = max(best.get(solver.library, (0, "")), (rate, solver.method))
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=[workload.name for workload in WORKLOADS])
    parser.add_argument("--peers", nargs="+", default=PEERS, choices=PEERS)
    parser.add_argument("--chart", help="also draw the ratios into this file")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    ratios: dict[str, dict[str, float]] = {}
    header("Workload", "Shoal, members/s", *options.peers)
    for workload in (workload for workload in WORKLOADS if workload.name in options.workloads):
        truth = reference(workload, workload.inputs(CHECKED))
        makers = [shoal_solvers, cpp_solvers, numba_solvers, diffrax_solvers, heyoka_solvers, scipy_solvers]
        solvers = [
            solver for make in makers for solver in make(workload) if solver.library in ["Shoal", *options.peers]
        ]
        # A fixed step has the error that it has. A peak read off at the steps is the coarsest of them.
        for name, target in [("fixed", 1e-5), ("1e-4", 1e-4), ("1e-8", 1e-8), ("1e-12", 1e-12)]:
            if entrants := [solver for solver in solvers if solver.adaptive != (name == "fixed")]:
                best = contest(workload, entrants, truth, target)
                ours, method = best.pop("Shoal", (0, "fails"))
                found = ratios[f"{workload.name}, {name}"] = {peer: ours / rate for peer, (rate, _) in best.items()}
                tried = {solver.library for solver in entrants}
                cells = [
                    ratio_text(found[peer]) if peer in found else "fails" * (peer in tried) for peer in options.peers
                ]
                row(f"`{workload.name}`, {name}", f"{float(f'{ours:.3g}'):,.0f} ({method})", *cells)
    if options.chart:
        draw_chart(ratios, options.chart)


def ratio_text(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}" if ratio >= 2 else f"{ratio:.2f}"


if __name__ == "__main__":
    main()
