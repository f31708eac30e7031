"""What one step of a larger model costs on a GPU, counted on the emulator and in the machine code for sm_90.

The published models are read from biomodels.tar.xz in the folder that SHOAL_SBML_DATA names, and left out without it.
"""

import os
import re
import shlex
import subprocess
import tarfile
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from .common import PROGRAM, header, row
from .models import MODELS
from .profiles import ARITHMETIC, profile_run

MEMBERS = 32
STEPS = (3, 7)
"""Runs that end after so many steps differ by those steps alone."""
MOST_INSTRUCTIONS = 3
"""For each arithmetic one."""
MOST_TRAFFIC = 0.1
"""As a fraction of that in version 0.2.0, for models that have between so many states."""
STATES_IN_SHARED = range(13, 101)
ACCESS = re.compile(r"^\s*(?:@\S+\s+)?(?:ld|st)\.(?!param)(\S*)")


@dataclass(frozen=True)
class Case:
    model: int | str
    """The number of a BioModel, or the name of one of the broad benchmark."""
    state: str
    """Whose maximum is measured."""
    method: str
    traffic_before: int
    """Version 0.2.0's loads and stores beyond registers and shared memory, counted in the same way."""


CASES = [
    Case(10, "MKKK", "rosenbrock", 277),
    Case(169, "Y3_1", "rosenbrock", 1299),
    Case(2, "BLL", "rosenbrock", 3848),
    Case(700, "Rb", "rosenbrock", 7775),
    Case(511, "_2PGA_c", "rosenbrock", 23161),
    Case(488, "Mdm2", "rosenbrock", 22904),
    Case(19, "x59", "rosenbrock", 82473),
    Case(452, "mwe2fff28d_182c_4a1c_9882_f17774c0958a", "rosenbrock", 72121),
    Case(700, "Rb", "tsit5", 2483),
    Case(19, "x59", "tsit5", 16866),
    Case(19, "x59", "rk4", 26873),
    Case("hires", "x0", "rosenbrock", 13),
    Case("pollution", "x0", "rosenbrock", 3303),
]


@dataclass
class Counts:
    states: int
    threads: int
    spilled: int
    ptx: Counter[str]
    sass: Counter[str]


def words_for(case: Case, folder: Path) -> str:
    if isinstance(case.model, int):
        model = f"{folder}/biomodels/BIOMD{case.model:010}.xml --vary-all 2 --samples {MEMBERS}"
    else:
        file = folder / f"{case.model}-{case.method}.model"
        file.write_text(next(model for model in MODELS if model.name == case.model).text())
        model = f"{file} --vary p=1:1.1:{MEMBERS}"
    step = " --dt 1e-9 --time 1" if case.method == "rk4" else ""
    return f"{model} --measure 'max({case.state})' --method {case.method}{step}"


def count_step(case: Case, folder: Path) -> Counts:
    """The instructions that one member runs in one step."""
    (short, _), (long, _) = (
        profile_run(f"{words_for(case, folder)} --max-steps {steps}", "90", folder) for steps in STEPS
    )
    visits = long.visits()
    visits.subtract(short.visits())
    member_steps = MEMBERS * (STEPS[1] - STEPS[0])
    ptx: Counter[str] = Counter(all=long.lane_instructions - short.lane_instructions)
    for number, line in enumerate(long.ptx.splitlines(), 1):
        if ARITHMETIC.match(line):
            ptx["arithmetic"] += visits[number]
        elif access := ACCESS.match(line):
            ptx["shared" if "shared" in access[1] else "beyond"] += visits[number] * (2 if ".v2" in line else 1)
    sass: Counter[str] = Counter()
    blocks, spilled = long.sass()
    for opcode, number in (instruction for block in blocks for instruction in block):
        sass["all"] += visits[number]
        sass["arithmetic"] += visits[number] * opcode.startswith(("DFMA", "DADD", "DMUL"))
        sass["beyond"] += visits[number] * bool(re.match(r"(LD|ST)[LG]?\b", opcode))
    ptx, sass = (Counter({kind: count // member_steps for kind, count in one.items()}) for one in (ptx, sass))
    source = subprocess.check_output([PROGRAM, "compile", *shlex.split(words_for(case, folder))], text=True)
    (states,) = map(int, re.findall(r"^  static constexpr int states = (\d+);", source, re.MULTILINE))
    return Counts(states, long.launches[0]["threads"], spilled, ptx, sass)


def models(pool: ThreadPoolExecutor) -> Iterator[str]:
    header(
        *("Model", "States", "Method", "Threads in a block", "PTX instructions", "Over the arithmetic"),
        *("SASS instructions", "Over the arithmetic", "Shared accesses", "Other accesses", "Spilled"),
    )
    archive = Path(os.environ.get("SHOAL_SBML_DATA", "."), "biomodels.tar.xz")
    cases = [case for case in CASES if isinstance(case.model, str) or archive.exists()]
    with tempfile.TemporaryDirectory() as name:
        if archive.exists():
            with tarfile.open(archive) as files:
                files.extractall(name, filter="data")
        for case, counts in zip(cases, pool.map(lambda case: count_step(case, Path(name)), cases), strict=True):
            ptx, sass = counts.ptx, counts.sass
            ratios = [one["all"] / one["arithmetic"] for one in (ptx, sass)]
            traffic = max(ptx["beyond"], sass["beyond"])
            title = f"BioModel {case.model}" if isinstance(case.model, int) else case.model
            row(
                *(title, counts.states, case.method, counts.threads, ptx["all"], f"{ratios[0]:.2f}"),
                *(sass["all"], f"{ratios[1]:.2f}", ptx["shared"], traffic, counts.spilled),
            )
            if max(ratios) > MOST_INSTRUCTIONS:
                yield f"{title}, {case.method}: over {MOST_INSTRUCTIONS} instructions for each arithmetic one"
            if counts.states in STATES_IN_SHARED and traffic > MOST_TRAFFIC * case.traffic_before:
                yield f"{title}, {case.method}: too much traffic beyond shared memory"
            if counts.states < STATES_IN_SHARED.start and counts.spilled > 0:
                yield f"{title}, {case.method}: registers spill"
