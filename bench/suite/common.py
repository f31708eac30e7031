"""Where the build lies, and how things are timed and shown."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path

BUILD = Path(os.environ.get("SHOAL_BUILD_DIR", Path(__file__).parents[2] / "build"))
PROGRAM = str(BUILD / "shoal")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def least_seconds(works: Sequence[Callable[[], object]], rounds: int = 3) -> list[float]:
    """The best time of each. They take turns, so that a slow spell of the machine hits them all."""
    return [min(times) for times in zip(*([seconds(work) for work in works] for _ in range(rounds)), strict=True)]


def row(*cells: object) -> None:
    """Of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))
