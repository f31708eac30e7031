"""Solves every .ode file under a folder with XPPAUT and with Shoal, and prints the tally.

    compare_xppaut.py SHOAL [FOLDER]

Both get the same file with one more line of options, which shortens the span and the step so that the
two methods' own errors and chaos do not count. Exits with 1 if any file that Shoal accepts differs.
"""

import collections
import io
import json
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

SAVES = 20


def run(words: list[str], folder: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace", timeout=60)


def gap(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> float:
    """The largest difference, as a share of its column's size. XPPAUT prints single precision."""
    if ours.shape != theirs.shape:
        return np.inf
    return float(np.max(np.abs(ours - theirs) / (np.abs(theirs).max(axis=0) + 1e-6)))


def solve_both(shoal: str, path: Path, span: float, steps: int, method: str) -> float:
    """The gap between the two solutions over `span`, which take `steps` from one saved time to the next."""
    text = re.split(r"(?mi)^\s*d(?:o(?:ne?)?)?\s*$", path.read_text("latin-1"))[0]
    # With named sets XPPAUT would run those instead, and `only` would leave columns out.
    text = re.sub(r"(?mi)^\s*(set|only)\s(.*\\\n)*.*", "", text)
    options = (
        f"@ meth={method},total={abs(span)},dt={span / SAVES / steps},nout={steps},njmp={steps}\n"
        "@ trans=0,bound=1e30,maxstor=100000,tol=1e-12,atol=1e-13,range=0,output=output.dat\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        for beside in path.parent.iterdir():  # Its tables.
            if beside.name in text and beside.suffix != ".ode" and beside.name != "output.dat":
                Path(folder, beside.name).symlink_to(beside)
        Path(folder, "copy.ode").write_text(f"{text}\n{options}done\n", "latin-1")
        peer = run(["xppaut", "copy.ode", "-silent"], folder)
        if not Path(folder, "output.dat").exists():
            peer.check_returncode()
        rows = run([shoal, "run", "copy.ode", "--no-check", f"--save-every={abs(span) / SAVES}"], folder).stdout
        ours = np.genfromtxt(io.StringIO(rows), delimiter=",", skip_header=1, ndmin=2)[:, 1:-1]
        return gap(ours, np.loadtxt(Path(folder, "output.dat"), ndmin=2))


def compare(shoal: str, path: Path) -> tuple[str, str]:
    """The verdict, and what it rests on."""
    done = run([shoal, "run", str(path), "--json", "--no-check"], ".")
    if done.returncode != 0:
        return "refused", re.sub(r".*?:\d+:\d+: ", "", done.stderr.splitlines()[0])
    if re.search(r"^noise |\b(uniform|normal)\(", run([shoal, "models", str(path)], ".").stdout, re.MULTILINE):
        return "random", "it runs, but XPPAUT draws other numbers"
    settings = json.loads(done.stdout)["settings"]
    span = float(np.clip(settings["time"][1] - settings["time"][0], -100, 100)) / 4
    if settings["method"] == "iteration":
        attempts = [(float(SAVES), 1, "discrete")]
    else:
        # A rate that jumps costs XPPAUT an error of the order of the step.
        attempts = [(span, steps, "rungekutta") for steps in (1000, 10000, 100000)]
    if settings["method"] == "rosenbrock":
        attempts.insert(0, (span, 1000, "cvode"))
    gaps: list[str] = []
    for attempt in attempts:
        try:
            difference = solve_both(shoal, path, *attempt)
        except subprocess.TimeoutExpired:
            return "slow", f"shorter steps take over a minute; the gaps so far are {', '.join(gaps)}"
        except subprocess.CalledProcessError as crash:
            return "no peer", f"XPPAUT ends with status {crash.returncode}"
        gaps.append(f"{difference:.1e}")
        if difference <= 1e-5:
            return "agree", gaps[-1]
    return "DIFFER", ", ".join(gaps)


def main() -> int:
    shoal = str(Path(sys.argv[1]).resolve())
    paths = sorted(Path(sys.argv[2] if len(sys.argv) > 2 else "/usr/share/doc/xppaut").resolve().rglob("*.ode"))
    tally: collections.Counter[str] = collections.Counter()
    with ThreadPoolExecutor(2) as pool:
        for path, (verdict, detail) in zip(paths, pool.map(lambda path: compare(shoal, path), paths), strict=True):
            print(f"{path.name:20} {verdict:8} {detail}", flush=True)
            tally[verdict] += 1
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.most_common()))
    return 1 if tally["DIFFER"] or not tally["agree"] else 0


if __name__ == "__main__":
    sys.exit(main())
