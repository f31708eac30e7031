"""A progress bar for terminals and notebooks."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[float], object]
_WIDTH = 30


class Bar:
    """Appears only once work has lasted a while, and is erased when that ends."""

    def __init__(self, wanted: Progress | None) -> None:
        self._wanted = wanted
        self._first: tuple[float, float] | None = None
        self._length = 0

    def __call__(self, fraction: float) -> None:
        if callable(self._wanted):
            self._wanted(fraction)
        elif self._wanted or (self._wanted is None and (sys.stderr.isatty() or "ipykernel" in sys.modules)):
            self._first = started, first = self._first or (time.monotonic(), fraction)
            done = round(_WIDTH * min(fraction, 1))
            line = f"[{'#' * done}{'-' * (_WIDTH - done)}] {fraction:4.0%}"
            if fraction > first:
                line += f", {(time.monotonic() - started) * (1 - fraction) / (fraction - first):.0f} s to go"
            self._write(line)

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if callable(self._wanted) and failure is None:
            self._wanted(1.0)
        if self._length:
            self._write("", end="\r")

    def _write(self, line: str, end: str = "") -> None:
        print("\r" + line.ljust(self._length), end=end, file=sys.stderr, flush=True)
        self._length = len(line)
