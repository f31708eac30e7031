"""Shoal beside heyoka, vectorised C, odeint and CVODE on two dozen standard models: one core, and equal error.

A peer runs at a tolerance, and Shoal at the loosest one that is no less accurate on eight members. Errors are
relative to the largest final state, against heyoka in extended precision, or else a very tight peer.
"""

import os

# Before any library counts the cores.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import argparse  # noqa: E402
import sys  # noqa: E402
import warnings  # noqa: E402
from collections.abc import Iterator  # noqa: E402
from functools import partial  # noqa: E402
from statistics import geometric_mean  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402
import shoal  # noqa: E402

from .chart import draw_chart  # noqa: E402
from .common import header, row, seconds  # noqa: E402
from .generated_peers import Solve, cvode, heyoka_solver, odeint, vectorised_rk4  # noqa: E402
from .models import MODELS, Model  # noqa: E402
from .workloads import STEPS, Array  # noqa: E402

CHECKED = 8
WIDTH = 32
"""Of heyoka's batches, and the least ensemble that is timed."""


def members(count: int) -> Array:
    """A finer grid holds a coarser one whose count divides its own."""
    return 1 + 0.1 * np.arange(count) / count


class Ours:
    """One of Shoal's methods, at a tolerance or for rk4 at a step."""

    def __init__(self, model: shoal.Model, method: str, setting: float) -> None:
        self.model = model
        self.options: Any = {"dt" if method == "rk4" else "rtol": setting, "method": method}

    def run(self, inputs: Array) -> shoal.Result:
        return self.model.run(members={"p": inputs}, check=False, device="cpu", **self.options)

    def __call__(self, inputs: Array) -> Array:
        result = self.run(inputs)
        return np.column_stack([result[state] for state in self.model.states])


def solving_time(solve: Solve, inputs: Array) -> float:
    """Without setting the model up, which the peers have done before too."""
    return float(solve.run(inputs).report["seconds"]) if isinstance(solve, Ours) else seconds(partial(solve, inputs))


def costs(*solvers: Solve) -> list[float]:
    """Seconds for a member, from ensembles that take each solver some hundredths of a second. They take turns."""
    ensembles = []
    for solve in solvers:
        inputs = members(WIDTH)
        while (taken := solving_time(solve, inputs)) < 0.015:
            inputs = members(len(inputs) * 2 ** int(np.clip(np.log2(0.03 / taken), 1, 6)))
        ensembles.append((solve, inputs))
    rounds = [[solving_time(solve, inputs) / len(inputs) for solve, inputs in ensembles] for _ in range(3)]
    return [min(times) for times in zip(*rounds, strict=True)]


class Contest:
    def __init__(self, model: Model) -> None:
        self.model, self.ours = model, shoal.Model(model.text())
        self.library = (cvode if model.stiff else odeint)(model)
        self.truth = np.array(np.nan)
        if not (model.stiff or model.reset):
            self.truth = heyoka_solver(model, 1e-18, 1, np.longdouble)(members(CHECKED))
        # heyoka's steps may collapse at a removable 0/0.
        if not np.isfinite(self.truth).all():
            self.truth = self.library(members(CHECKED), 1e-12 if model.stiff else 1e-15)
        assert np.isfinite(self.truth).all()

    def error(self, solve: Solve) -> float:
        worst = np.abs(solve(members(WIDTH))[:: WIDTH // CHECKED] - self.truth).max() / np.abs(self.truth).max()
        return float(np.nan_to_num(worst, nan=np.inf))

    def tolerance_for(self, method: str, error: float, near: float) -> float | None:
        """The ladder has three rungs in a decade. An error that is far too large skips some."""
        rtol = min(100 * near, 1e-3)
        while (found := self.error(Ours(self.ours, method, rtol))) > error:
            if rtol <= 1e-14:
                return None
            rtol = max(rtol / (10 if found > 100 * error else 10 ** (1 / 3)), 1e-14)
        return rtol

    def against(self, name: str, peer: Solve, tolerance: float) -> tuple[float, float]:
        """The peer's time over that of Shoal's best method, and the time of the one that `auto` chooses over that."""
        methods = ["rosenbrock"] if self.model.stiff else ["tsit5", "dop853", "taylor"][tolerance < 1e-8 :]
        error = self.error(peer)
        assert np.isfinite(error)
        if tolerance < 1e-12:  # Here rounding decides who is more accurate.
            error = max(error, tolerance, 2 * min(self.error(Ours(self.ours, one, 1e-14)) for one in methods))
        chosen = Ours(self.ours, "auto", tolerance).run(members(WIDTH)).report["settings"]["method"]
        tolerances = {one: self.tolerance_for(one, error, tolerance) for one in dict.fromkeys([*methods, chosen])}
        tuned = {one: Ours(self.ours, one, rtol) for one, rtol in tolerances.items() if rtol}
        theirs, *ours = costs(peer, *tuned.values())
        found = dict(zip(tuned, ours, strict=True))
        times = ", ".join(f"{method} {1e6 * taken:.3g}" for method, taken in found.items())
        print(
            f"  {self.model.name}, error {error:.0e}, us: {name} {1e6 * theirs:.3g}, {times}; auto: {chosen}",
            file=sys.stderr,
        )
        best = min(ours, default=np.inf)
        return theirs / best, found.get(chosen, np.nan) / best

    def results(self) -> Iterator[tuple[str, float, float]]:
        model = self.model
        name = "CVODE" if model.stiff else "odeint"
        yield name, *self.against(name, lambda inputs: self.library(inputs, 1e-8), 1e-8)
        if model.stiff or model.reset:
            return
        for tolerance in ("1e-6", "1e-10", "1e-14"):
            yield (
                f"heyoka {tolerance}",
                *self.against("heyoka", heyoka_solver(model, float(tolerance), WIDTH), float(tolerance)),
            )
        both = vectorised_rk4(model), Ours(self.ours, "rk4", model.end / STEPS)
        assert np.allclose(both[0](members(WIDTH)), both[1](members(WIDTH)), rtol=1e-6, atol=1e-8)
        theirs, ours = costs(*both)
        yield "C, RK4", theirs / ours, 1


PEERS = ["heyoka 1e-6", "heyoka 1e-10", "heyoka 1e-14", "C, RK4", "odeint", "CVODE"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[model.name for model in MODELS])
    parser.add_argument("--chart", help="also draw the ratios into this file")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen = sorted((model for model in MODELS if model.name in options.models), key=lambda model: model.aside)
    ratios: dict[str, dict[str, float]] = {}
    header("Model", "States", *PEERS, "`auto` over the best, at worst")
    for model in chosen:
        results = list(Contest(model).results())
        found = ratios[model.name] = {peer: ratio for peer, ratio, _ in results}
        cells = [f"{found[peer]:.3g}" if peer in found else "" for peer in PEERS]
        row(
            model.name + " (aside)" * model.aside,
            len(model.start),
            *cells,
            f"{np.nanmax([auto for *_, auto in results]):.2f}",
        )

    header("Models", *PEERS)
    for name, aside in (("Tuning", False), ("Kept aside", True)):
        own = [ratios[model.name] for model in chosen if model.aside == aside]
        columns = [[max(one[peer], 1e-9) for one in own if peer in one] for peer in PEERS]
        row(name, *(f"{geometric_mean(column):.3g} (worst {min(column):.3g})" if column else "" for column in columns))
    if options.chart:
        draw_chart(ratios, options.chart)


if __name__ == "__main__":
    main()
