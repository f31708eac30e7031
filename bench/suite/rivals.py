"""What people glue together today for portraits and Sobol studies."""

import io

import numba
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy.integrate import solve_ivp

from .workloads import Array

PROBLEM = {"num_vars": 2, "names": ["alpha", "beta"], "bounds": [[0.008, 0.012], [1, 5]]}


def portrait(count: int) -> None:
    def rates(_: float, u: Array) -> list[float]:
        return [u[0] * (1 - u[0] / 2 - u[1] / 4), u[1] * (1 - u[1] / 2 - u[0] / 4)]

    starts = np.random.default_rng(1).uniform(0, [3.5, 3], (count, 2))
    paths = [solve_ivp(rates, (0, 10), start, t_eval=np.linspace(0, 10, 501)).y.T for start in starts]
    figure = Figure((16, 12), 100)
    axis = figure.subplots(subplot_kw={"xlim": (0, 3.5), "ylim": (0, 3)})
    axis.add_collection(LineCollection(paths, alpha=0.1))
    figure.savefig(io.BytesIO())


def indices(peaks: Array) -> tuple[float, float]:
    """The mean, and beta's total index."""
    return float(peaks.mean()), float(analyze(PROBLEM, peaks, calc_second_order=False, seed=1)["ST"][1])


def sobol_with_scipy(samples: int) -> tuple[float, float]:
    def peak(alpha: float, beta: float) -> float:
        def rates(_: float, u: Array) -> list[float]:
            return [-alpha * u[0] * u[1], (alpha * u[0] - beta) * u[1], beta * u[1]]

        solution = solve_ivp(rates, (0, 5), [900, 100, 0], rtol=1e-5, events=lambda _, u: alpha * u[0] - beta)
        return float(solution.y_events[0][0, 1])

    return indices(np.array([peak(*inputs) for inputs in sample(PROBLEM, samples, calc_second_order=False, seed=1)]))


def peaks_by_rk4(inputs: Array) -> Array:
    """A peak that is read off at the steps needs shorter ones than a refined one."""
    peaks, h = np.empty(len(inputs)), 0.004
    for m in numba.prange(len(inputs)):
        alpha, beta, s, i, peak = inputs[m, 0], inputs[m, 1], 900.0, 100.0, 100.0
        for _ in range(1250):
            a1 = alpha * s * i
            b1 = a1 - beta * i
            a2 = alpha * (s - h / 2 * a1) * (i + h / 2 * b1)
            b2 = a2 - beta * (i + h / 2 * b1)
            a3 = alpha * (s - h / 2 * a2) * (i + h / 2 * b2)
            b3 = a3 - beta * (i + h / 2 * b2)
            a4 = alpha * (s - h * a3) * (i + h * b3)
            b4 = a4 - beta * (i + h * b3)
            s, i = s - h / 6 * (a1 + 2 * a2 + 2 * a3 + a4), i + h / 6 * (b1 + 2 * b2 + 2 * b3 + b4)
            peak = max(peak, i)
        peaks[m] = peak
    return peaks


compiled_peaks = numba.njit(parallel=True, fastmath=True)(peaks_by_rk4)


def sobol_with_numba(samples: int) -> tuple[float, float]:
    return indices(compiled_peaks(sample(PROBLEM, samples, calc_second_order=False, seed=1)))
