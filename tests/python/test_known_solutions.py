"""Random models with known solutions: each result is within its tolerance, or carries a warning.

A model is drawn as a form with parameters, so that one kernel serves many. SHOAL_TRIALS sets how many of each.
"""

import math
import os
import warnings

import numpy as np
import pytest
import shoal

TRIALS = int(os.environ.get("SHOAL_TRIALS", "6"))
METHODS = ["rk4", "euler", "tsit5", "dopri5", "dop853", "rosenbrock", "taylor", "auto"]


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def doses(random):
    period = log_uniform(random, 0.003, 0.4)
    width, k = period * log_uniform(random, 1e-4, 0.9), log_uniform(random, 0.1, 30)
    starts = np.arange(0, 1, period)
    x = np.sum(np.exp(-k * (1 - np.minimum(starts + width, 1))) - np.exp(-k * (1 - starts))) / (k * width)
    return {"p": period, "w": width, "k": k}, 0, x


def bump(random):
    centre, width, k = random.uniform(0.3, 0.7), log_uniform(random, 1e-5, 0.03), log_uniform(random, 0.1, 5)
    return {"p": centre, "w": width, "k": k}, 0, math.sqrt(math.pi) * math.exp(k * (centre - 1) + (k * width) ** 2 / 4)


def relay(random):
    """It rises toward 1 until it reaches p; then it rises toward w, or slides if that is below p."""
    p, w, k = random.uniform(0.1, 0.8), random.uniform(-1, 3), log_uniform(random, 2, 20)
    return {"p": p, "w": w, "k": k}, 0, w + (p - w) * math.exp(-k - math.log(1 - p)) if w > p else p


def stairs(random):
    """Its rate on the n-th stair is k (1 + n)."""
    w, k = log_uniform(random, 0.02, 1), random.uniform(0.2, 1)
    t, n = 0, 0
    while t + w / (k * (1 + n)) < 1 and n < 300:
        t, n = t + w / (k * (1 + n)), n + 1
    return stairs(random) if n == 300 else ({"p": 0, "w": w, "k": k}, 0, n * w + (1 - t) * k * (1 + n))


def slaved(random):
    k, w = log_uniform(random, 1, 1e12), log_uniform(random, 1, 20)
    return {"p": 0, "w": w, "k": k}, 2, 2 + math.sin(w)


def seed(random):
    start, k = log_uniform(random, 1e-30, 0.1), random.uniform(5, 80)
    return {"p": 0, "w": 0, "k": k}, start, 1 / (1 + (1 / start - 1) * math.exp(-k))


FORMS = {
    doses: "if(mod(s, p) < w, 1/w, 0) - k*u",
    bump: "exp(-((s - p)/w)^2)/w - k*u",
    relay: "k*(if(u < p, 1, w) - u)",
    stairs: "k*(1 + floor(u/w))",
    slaved: "w*cos(w*s) - k*(u - 2 - sin(w*s))",
    seed: "k*u*(1 - u)",
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.__name__)
def test_a_result_is_right_or_carries_a_warning(form, method):
    """The form is written for a state u of size 1 in a time s up to 1. The model rescales both, and shifts the time."""
    text = f"s = (t - t0)/T; u = x/U; x' = U/T*({FORMS[form]}); init x = 0\n"
    text += "param p = 1, w = 1, k = 1, t0 = 0, T = 1, U = 1"
    random = np.random.default_rng([METHODS.index(method), list(FORMS).index(form)])
    silent = []
    for _ in range(TRIALS):
        values, start, expected = form(random)
        span, unit = log_uniform(random, 1e-9, 1e9), log_uniform(random, 1e-20, 1e10)
        t0 = span * random.choice([0, 0, 3.7, -0.5])
        values |= {"t0": t0, "T": span, "U": unit, "x": start * unit}
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            result = shoal.Model(text).run(set=values, time=(t0, t0 + span), method=method)
        if not said:
            silent.append(values)
            allowed = 3e-3 if method in ("rk4", "euler") else 1e-4
            assert result["x"] / unit == pytest.approx(expected, rel=allowed, abs=1e-4 * allowed), values
    # Warnings must not be a way out for the methods that can do better.
    if method == "taylor" and form in (relay, stairs):
        return  # It says that dop853 takes its place.
    if method in ("rosenbrock", "auto") or (method not in ("rk4", "euler") and form is not slaved):
        assert len(silent) == TRIALS
