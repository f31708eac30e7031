"""The right answers, from closed forms or from another solver than Shoal at its tightest."""

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

from .python_solvers import heyoka_system
from .workloads import Array, Workload


def reference(workload: Workload, inputs: Array) -> Array:
    if workload.name == "sir":
        threshold = inputs / 0.01
        return np.asarray(1000 - threshold + threshold * np.log(threshold / 900))
    if workload.name == "henon":
        return np.asarray((np.sqrt(0.49 + 4 * inputs) - 0.7) / (2 * inputs))
    if workload.is_stiff:

        def end(k: float) -> float:
            start = workload.start(k)
            solution = solve_ivp(
                lambda _, x: workload.rates(x, k, np), (0, workload.end), start, "Radau", rtol=1e-13, atol=1e-18
            )
            return float(solution.y[0, -1])

        return np.array([end(k) for k in inputs])
    wide = np.longdouble
    system = heyoka_system(workload)
    integrator = heyoka.taylor_adaptive(system, np.zeros(len(system), wide), fp_type=wide, compact_mode=True)
    outputs = []
    for varied in inputs:
        integrator.state[:], integrator.pars[:], integrator.time = workload.start(varied), varied, wide(0)
        integrator.propagate_until(wide(workload.end))
        outputs.append(float(integrator.state[0]))
    return np.array(outputs)
