"""diffrax under jit and vmap, heyoka's batch mode, and SciPy."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import diffrax
import heyoka
import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from scipy.integrate import solve_ivp

from .workloads import STEPS, Array, Solver, Workload

jax.config.update("jax_enable_x64", True)


class Rk4(diffrax.AbstractERK):  # type: ignore[misc]
    tableau = diffrax.ButcherTableau(
        c=np.array([0.5, 0.5, 1]),
        b_sol=np.array([1, 2, 2, 1]) / 6,
        b_error=np.zeros(4),
        a_lower=(np.array([0.5]), np.array([0, 0.5]), np.array([0, 0, 1.0])),
    )
    interpolation_cls = diffrax.ThirdOrderHermitePolynomialInterpolation.from_k

    def order(self, terms: Any) -> int:
        return 4


def diffrax_solvers(workload: Workload) -> Iterator[Solver]:
    def rates(t: Any, y: Any, args: Any, **_: Any) -> Any:
        return jnp.stack(workload.rates(y, args, jnp))

    def member(method: Any, varied: Any, tolerance: Any) -> Any:
        start = jnp.stack(workload.start(varied))
        if workload.is_map:
            return jax.lax.fori_loop(0, STEPS, lambda _, x: tuple(workload.rates(x, varied, jnp)), tuple(start))[0]
        options: dict[str, Any] = {"dt0": workload.end / STEPS}
        if method is not Rk4:
            options = {"dt0": None, "stepsize_controller": diffrax.PIDController(tolerance, tolerance / 100)}
        if workload.output == "peak":
            root = optimistix.Newton(1e-8, 1e-8)
            options["event"] = diffrax.Event(lambda t, y, args, **_: rates(t, y, args)[1], root)
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(rates),
            method(),
            0,
            workload.end,
            y0=start,
            args=varied,
            max_steps=100000,
            throw=False,
            **options,
        )
        return solution.ys[-1, 1 if workload.output == "peak" else 0]

    def solve(compiled: Any, inputs: Array, tolerance: float) -> Array:
        return np.asarray(compiled(inputs, tolerance))

    methods = (
        [Rk4] if workload.is_map else [diffrax.Kvaerno5] if workload.is_stiff else [Rk4, diffrax.Tsit5, diffrax.Dopri8]
    )
    for method in methods:
        compiled = jax.jit(jax.vmap(partial(member, method), (0, None)))
        yield Solver("diffrax", method.__name__, partial(solve, compiled), method is not Rk4)


def heyoka_system(workload: Workload) -> list[tuple[Any, Any]]:
    states = heyoka.make_vars(*(f"x{i}" for i in range(len(workload.start(0.0)))))
    return list(zip(states, workload.rates(states, heyoka.par[0], heyoka), strict=True))


def heyoka_solvers(workload: Workload) -> Iterator[Solver]:
    """A wide batch spreads Python's cost for each call; the manual's width is one register."""
    system = heyoka_system(workload)
    peaks: list[Array] = []

    def note_peak(integrator: Any, _: int, lane: int) -> bool:
        peaks[0][lane] = integrator.state[1, lane]
        return True

    @cache
    def integrator_for(width: int, tolerance: float) -> Any:
        events = [heyoka.t_event_batch(system[1][1], callback=note_peak)] if workload.output == "peak" else []
        return heyoka.taylor_adaptive_batch(
            system,
            np.zeros((len(system), width)),
            tol=tolerance,
            fast_math=True,
            compact_mode=len(system) > 8,
            t_events=events,
        )

    def solve(width: int, inputs: Array, tolerance: float) -> Array:
        integrator = integrator_for(width, tolerance)
        state, parameters, outputs = integrator.state, integrator.pars, np.empty_like(inputs)
        starts = np.array(np.broadcast_arrays(inputs, *workload.start(inputs))[1:])
        for first in range(0, len(inputs), width):
            batch = slice(first, first + width)
            peaks[:] = [outputs[batch]]
            state[:], parameters[:] = starts[:, batch], inputs[batch]
            integrator.set_time(0.0)
            if workload.output == "peak":
                integrator.reset_cooldowns()
            integrator.propagate_until(float(workload.end))
            if workload.output != "peak":
                outputs[batch] = state[0]
        return outputs

    for width in [] if workload.is_map or workload.is_stiff else [heyoka.recommended_simd_size(), 32]:
        yield Solver("heyoka", f"batch {width}", partial(solve, width), True)


def scipy_solvers(workload: Workload) -> Iterator[Solver]:
    def member(method: str, varied: float, tolerance: float) -> float:
        def rates(_: float, x: Array) -> list[float]:
            return workload.rates(x, varied, math)

        peak = [lambda t, x: rates(t, x)[1]] if workload.output == "peak" else None
        rtol = max(tolerance, 2.3e-14)
        solution = solve_ivp(
            rates, (0, workload.end), workload.start(varied), method, events=peak, rtol=rtol, atol=tolerance / 100
        )
        return float(solution.y_events[0][0, 1] if peak else solution.y[0, -1])

    def solve(method: str, inputs: Array, tolerance: float) -> Array:
        return np.array([member(method, varied, tolerance) for varied in inputs.tolist()])

    for method in [] if workload.is_map else ["LSODA"] if workload.is_stiff else ["DOP853", "LSODA"]:
        yield Solver("SciPy", method, partial(solve, method), True)
