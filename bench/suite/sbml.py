"""Sweeps of published models beside libRoadRunner: one core, and equal error.

    bench/run sbml [FOLDER [COUNT]]

It takes models evenly from a folder of BioModels. Each of 4,096 members has up to 20 parameters within a factor of 1.25
of their own values, and gives its final species at time 100. The peer runs at its default relative tolerance, and
Shoal at the loosest that is no less accurate on four members. The peer's time for a member is taken from a tenth of a
second's worth, since it solves them one by one.
"""

import os

# Before any library counts the cores.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import sys  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
import warnings  # noqa: E402
from pathlib import Path  # noqa: E402
from statistics import median  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402
import roadrunner  # noqa: E402
import shoal  # noqa: E402

from .common import header, row, seconds  # noqa: E402
from .workloads import Array  # noqa: E402

MEMBERS, CHECKED, SPAN = 4096, 4, 100.0


class Unsuited(Exception):
    """The two programs cannot be compared on this model."""


class Sweep:
    def __init__(self, path: Path) -> None:
        self.ours = shoal.load(path)
        start = time.perf_counter()
        self.peer: Any = roadrunner.RoadRunner(str(path))
        self.peer_loading = time.perf_counter() - start
        model: Any = self.peer.model
        # The peer is quickest if nothing at the start has to be worked out again.
        at_start = " ".join(
            line.split("=", 1)[1]
            for line in self.ours.text.splitlines()
            if line.startswith(("init ", "param ", "fixed "))
        )
        own = {name: value for name, value in self.ours.parameters.items() if value and name not in at_start}
        self.names = [
            name for name in model.getGlobalParameterIds() if name in own and f"param {name} " in self.ours.text
        ][:20]
        self.places = np.array([model.getGlobalParameterIds().index(name) for name in self.names], dtype=np.int32)
        self.species = [name for name in model.getFloatingSpeciesIds() if name in self.ours.states]
        self.starts: dict[str, Array] = {}
        if not self.species:
            raise Unsuited("it has no species that reactions change")
        factors = 1.25 ** np.random.default_rng(0).uniform(-1, 1, (MEMBERS, len(self.names) or 1))
        if not self.names:  # Its parameters are all local, which the peer cannot set.
            largest = max(self.species, key=self.value)
            self.starts[largest] = self.value(largest) * factors[:, 0]
        self.values = factors * [own[name] for name in self.names] if self.names else factors

    def key(self, name: str) -> str:
        return name if self.peer.getHasOnlySubstanceUnits(name) else f"[{name}]"

    def value(self, name: str) -> float:
        return float(self.peer[self.key(name)])

    def theirs(self, count: int) -> Array:
        keys, starts = (
            [self.key(name) for name in self.species],
            {self.key(name): one for name, one in self.starts.items()},
        )
        self.peer.timeCourseSelections = keys
        reset = (
            self.peer.resetAll
            if self.peer.model.getNumEvents() or self.peer.model.getNumRateRules()
            else self.peer.reset
        )
        ends = np.empty((count, len(keys)))
        for m in range(count):
            reset()
            if self.names:
                self.peer.model.setGlobalParameterValues(self.places, self.values[m])
            for key, values in starts.items():
                self.peer[key] = values[m]
            ends[m] = self.peer.simulate(0, SPAN, 2)[-1]
        return ends

    def run(self, rtol: float, count: int) -> shoal.Result:
        columns = dict(zip(self.names, self.values.T, strict=False)) | self.starts
        members = {name: values[:count] for name, values in columns.items()}
        return self.ours.run(members=members, time=SPAN, rtol=rtol, check=False, device="cpu")

    def contest(self) -> tuple[float, float, float, str]:
        """The peer's time over Shoal's, Shoal's time to compile, the members from which it wins, and its method."""
        integrator = self.peer.integrator
        integrator.maximum_num_steps, integrator.relative_tolerance, integrator.absolute_tolerance = 10**6, 1e-11, 1e-16
        truth = self.theirs(CHECKED)
        size = np.abs(truth).max()
        if not 0 < size < np.inf:
            raise Unsuited("its final state is zero or not finite")
        integrator.relative_tolerance, integrator.absolute_tolerance = 1e-6, 1e-12
        # Below this the reference itself is in doubt.
        allowed = max(np.abs(self.theirs(CHECKED) - truth).max(), 1e-9 * size)
        for rtol in 10.0 ** np.arange(-4, -10.5, -1):
            with tempfile.TemporaryDirectory() as os.environ["SHOAL_CACHE_DIR"]:
                found = self.run(rtol, CHECKED)
            if np.abs(np.column_stack([found[name] for name in self.species]) - truth).max() <= allowed:
                break
        else:
            raise Unsuited("the two do not agree that closely")
        with tempfile.TemporaryDirectory() as os.environ["SHOAL_CACHE_DIR"]:
            self.ours = shoal.Model(self.ours.text)
            first = seconds(lambda: self.run(rtol, MEMBERS))
        ours = seconds(lambda: self.run(rtol, MEMBERS))
        count = int(np.clip(0.1 * CHECKED / seconds(lambda: self.theirs(CHECKED)), CHECKED, MEMBERS))
        theirs = min(seconds(lambda: self.theirs(count)) for _ in range(2)) / count
        gain = theirs - ours / MEMBERS
        even = max(first - ours - self.peer_loading, 0) / gain if gain > 0 else np.inf
        return theirs * MEMBERS / ours, first - ours, even, found.report["settings"]["method"]


def main() -> None:
    if len(sys.argv) < 2:
        return print("Give a folder of BioModels to measure SBML sweeps.")
    warnings.simplefilter("ignore")
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    paths = sorted(Path(sys.argv[1]).glob("*.xml"))
    found = []
    header("Model", "States", "Method", "libRoadRunner over Shoal", "Compiling, s", "Members to win")
    for path in paths[:: max(1, len(paths) // int(sys.argv[2] if len(sys.argv) > 2 else 75))]:
        try:
            sweep = Sweep(path)
            ratio, compiling, even, method = sweep.contest()
        except (Unsuited, RuntimeError) as reason:
            print(f"  {path.stem} is left out: {str(reason).splitlines()[0][:100]}", file=sys.stderr)
            continue
        found.append((ratio, even))
        row(path.stem, len(sweep.ours.states), method, f"{ratio:.3g}", f"{compiling:.1f}", f"{even:.0f}")
    ratios, evens = zip(*found, strict=True)
    header("Models", "Median ratio", "Worst ratio", "Median members to win")
    row(len(found), f"{median(ratios):.3g}", f"{min(ratios):.3g}", f"{median(evens):.0f}")


if __name__ == "__main__":
    main()
