"""Runs a folder of the SBML Test Suite's cases, or of BioModels, and prints the tally.

A case of the suite has its own expected values and tolerances. Any other .xml file is solved by libRoadRunner too, at
tight tolerances. Exits with 1 if an answer is wrong.
"""

import argparse
import collections
import csv
import io
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Verdict = tuple[str, str]
SAVES = 10
SPAN = 100.0


class NoResult(Exception):
    """Holds a verdict."""


def solve(
    command: list[str], path: Path, formulas: list[str], times: Array, options: list[str]
) -> tuple[list[str], Array]:
    """The names of the columns, and a row for each time. With no formulas, the columns are the model's own."""
    columns = [f"--column=wanted{k}_={formula}" for k, formula in enumerate(formulas)]
    words = [*command, str(path), "--no-check", f"--time={times[-1]}", "--save-at=" + ",".join(map(str, times))]
    try:
        done = subprocess.run([*words, *columns, *options], capture_output=True, text=True, timeout=300)
    except subprocess.TimeoutExpired:
        raise NoResult("failed", "it took more than five minutes") from None
    if done.returncode != 0:
        message = re.sub(r".*?:\d+: (in \S+ '\w*': )?", "", (done.stderr or "a crash").splitlines()[0], count=1)
        raise NoResult("refused" if "not supported" in message else "failed", message)
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    if len(rows) != len(times) or rows[-1]["status"] != "ok":
        raise NoResult("failed", f"the status is {rows[-1]['status'] if rows else 'missing'}")
    names = [f"wanted{k}_" for k in range(len(formulas))] or list(rows[0])[2:-1]
    return names, np.array([[float(row[name]) for name in names] for row in rows])


def suite_case(command: list[str], path: Path) -> Verdict:
    import libsbml

    stem = path.with_name(path.name.split("-")[0])
    lines = Path(f"{stem}-settings.txt").read_text().splitlines()
    settings = {line.split(":")[0]: re.findall(r"[^,\s]+", line.split(":")[1]) for line in lines if ":" in line}
    expected = np.loadtxt(f"{stem}-results.csv", delimiter=",", skiprows=1, ndmin=2)
    document = libsbml.readSBML(str(path))
    if document.isPackageEnabled("comp"):
        wanted = libsbml.ConversionProperties()
        wanted.addOption("flatten comp", True)
        wanted.addOption("performValidation", False)
        document.convert(wanted)
    model = document.getModel()

    def formula(name: str) -> str:
        if not (species := model.getSpecies(name)):
            return name
        place = model.getCompartment(species.getCompartment())
        sizeless = place.getSpatialDimensionsAsDouble() == 0 and not place.isSetSize()
        is_amount = species.getHasOnlySubstanceUnits() or sizeless
        if is_amount == (name in settings["amount"]):
            return name
        return f"{name}{'/' if is_amount else '*'}{place.getId()}"

    formulas = [formula(name) for name in settings["variables"]]
    _, ours = solve(command, path, formulas, expected[:, 0], [])
    allowed = float(settings["absolute"][0]) + float(settings["relative"][0]) * np.abs(expected[:, 1:])
    with np.errstate(invalid="ignore"):
        right = (np.abs(ours - expected[:, 1:]) <= allowed) | (ours == expected[:, 1:])
    right |= np.isnan(ours) & np.isnan(expected[:, 1:])
    if right.all():
        return "right", ""
    at, k = np.argwhere(~right)[0]
    return "WRONG", f"{formulas[k]} is {ours[at, k]:.7g} at {expected[at, 0]}, not {expected[at, k + 1]:.7g}"


def published_model(command: list[str], path: Path) -> Verdict:
    """Agreement is to 1e-4 of each species' largest size, at times that are no round numbers, where events are."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    times = np.linspace(0, SPAN, SAVES + 1) * 0.9873
    columns, ours = solve(command, path, [], times, ["--rtol=1e-10"])
    try:
        peer: Any = roadrunner.RoadRunner(str(path))
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-16
        peer.integrator.maximum_num_steps = 2_000_000
        species = {*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()}
        known = species | {*peer.model.getGlobalParameterIds(), *peer.model.getCompartmentIds()}
        shared = [k for k, name in enumerate(columns) if name in known]
        names = [columns[k] for k in shared]
        selections = [f"[{n}]" if n in species and not peer.getHasOnlySubstanceUnits(n) else n for n in names]
        theirs = np.array(peer.simulate(times=list(times), selections=["time", *selections]))[:, 1:]
    except RuntimeError as error:
        return "no peer", str(error)[:100]
    sizes = np.nanmax(np.abs(np.nan_to_num(theirs, posinf=0, neginf=0)), axis=0, initial=0)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(ours[:, shared] - theirs) / (sizes + 1e-9 * min(1, sizes.max(initial=0)) + 1e-300)
    gaps[~np.isfinite(theirs) & ~np.isfinite(ours[:, shared])] = 0
    gaps = np.nan_to_num(gaps, nan=np.inf)
    if gaps.max(initial=0) < 1e-4:
        return "right", ""
    at, k = np.unravel_index(np.argmax(gaps), gaps.shape)
    return "DIFFERS", f"{names[k]} is {ours[at, shared[k]]:.7g} at {times[at]:.4g}, not {theirs[at, k]:.7g}"


def judge(command: list[str], path: Path) -> Verdict:
    try:
        return (suite_case if "-sbml-l" in path.name else published_model)(command, path)
    except NoResult as outcome:
        return outcome.args[0], outcome.args[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shoal", help="the program")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only each so many files")
    parser.add_argument("--only", default="", help="a regular expression for the files' names")
    parser.add_argument("--device", default="cpu")
    options = parser.parse_args()
    paths = [path for path in sorted(options.folder.rglob("*.xml")) if re.search(options.only, path.name)]
    # A case may hold the files of its submodels too.
    paths = [path for path in paths if "-sbml-l" in path.name or not any(path.parent.glob("*-settings.txt"))]
    paths = paths[:: options.every]
    tally: collections.Counter[str] = collections.Counter()
    with ProcessPoolExecutor() as pool:
        verdicts = pool.map(partial(judge, [options.shoal, "run", f"--device={options.device}"]), paths)
        for path, (verdict, detail) in zip(paths, verdicts, strict=True):
            tally[verdict] += 1
            if detail:
                print(f"{path.name:26} {verdict:8} {detail}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.most_common()))
    return 1 if tally["WRONG"] or tally["DIFFERS"] or not tally["right"] else 0


if __name__ == "__main__":
    sys.exit(main())
