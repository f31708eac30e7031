"""Shoal through its Python package, and the peers written in C++."""

import ctypes
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import shoal

from .common import BUILD
from .workloads import STAGES, STEPS, Array, Solver, Workload


def shoal_solvers(workload: Workload) -> Iterator[Solver]:
    model = shoal.load(workload.name)

    def solve(method: Any, inputs: Array, tolerance: float) -> Array:
        options: dict[str, Any] = {"method": method, "rtol": tolerance} if tolerance else {}
        if not tolerance and not workload.is_map:
            options["dt"] = workload.end / STEPS
        return model.run(
            vary={workload.varied: inputs},
            set={"M": STAGES} if workload.name == "sir-staged" else {},
            measures={"peak": "max(I)"} if workload.output == "peak" else {},
            time=workload.end,
            device="cpu",
            threads=1,
            check=False,
            **options,
        )[workload.output]

    if not workload.is_stiff:
        yield Solver("Shoal", "map" if workload.is_map else "rk4", partial(solve, None), False)
    for method in [] if workload.is_map else ["rosenbrock"] if workload.is_stiff else ["tsit5", "dop853"]:
        yield Solver("Shoal", method, partial(solve, method), True)


def cpp_solvers(workload: Workload) -> Iterator[Solver]:
    library = ctypes.CDLL(str(BUILD / "bench" / "libshoal_peers.so"))

    def solve(function: str, inputs: Array, tolerance: float) -> Array:
        outputs = np.empty_like(inputs)
        peer = getattr(library, function)
        peer.restype = ctypes.c_bool
        sizes = ctypes.c_double(tolerance), ctypes.c_size_t(len(inputs))
        return outputs if peer(workload.name.encode(), *sizes, inputs.ctypes, outputs.ctypes) else outputs[:0]

    for name, method, function, adaptive in [
        ("odeint", "rk4", "odeint_scalar", False),
        ("odeint", "rosenbrock4" if workload.is_stiff else "dopri5", "odeint_scalar", True),
        ("odeint", "fehlberg78", "odeint_order8", True),
        ("odeint on SIMD", "rk4", "odeint_simd", False),
        ("hand-written", "rk4", "handwritten_simd", False),
    ]:
        fits = not workload.is_map if adaptive else not workload.is_stiff
        if fits and len(solve(function, workload.inputs(64), 1e-6 * adaptive)):
            yield Solver(name, method, partial(solve, function), adaptive)
