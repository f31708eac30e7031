"""The equations of a Python function, and the check that they are the function's own."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import hooked
from ._equations import Equations
from ._terms import Term
from ._tracing import traced


def _flat(returned: Any) -> list[Any]:
    parts = returned if isinstance(returned, list | tuple) else [returned]
    return [rate for part in parts for rate in np.array(part, dtype=object).flat]


def _in_its_order(function: Callable[..., Any], params: Mapping[str, ArrayLike]) -> list[tuple[str | None, Any]]:
    """Its further arguments, each a parameter's name or else its default. Where names match, they decide."""
    try:
        own = [one for one in inspect.signature(function).parameters.values() if one.kind <= one.POSITIONAL_OR_KEYWORD]
    except (TypeError, ValueError):
        own = []
    if len(own) > 1 and own[1].name in ("t", "time"):
        raise _core.InputError(
            "the time must come first, as for solve_ivp; for odeint's order, pass lambda t, y, *p: f(y, t, *p)"
        )
    further = own[2:]
    if set(params) <= {one.name for one in further} and all(
        one.name in params or one.default is not one.empty for one in further
    ):
        return [(one.name if one.name in params else None, one.default) for one in further]
    for name, one in zip(params, further, strict=False):
        if name != one.name and one.name in params:
            raise _core.InputError(
                f"the function's argument {one.name!r} would get the parameter {name!r}; give params in its order"
            )
    return [(name, None) for name in params]


class FunctionEquations:
    def __init__(
        self, function: Callable[..., Any], init: Mapping[str, ArrayLike], params: Mapping[str, ArrayLike]
    ) -> None:
        self.equations = Equations(init, params)
        self._function, self._further = function, _in_its_order(function, params)
        self._start = np.concatenate([np.ravel(value) for value in init.values()] or [np.zeros(0)]).astype(float)
        self._values = {name: np.array(value, dtype=float)[()] for name, value in params.items()}

    def _arguments(self, parameters: Mapping[str, Any]) -> list[Any]:
        return [default if name is None else parameters[name] for name, default in self._further]

    def text(self) -> str:
        own = self.equations
        states = [term for one in own.states.values() for term in ([one] if isinstance(one, Term) else one.flat)]
        try:
            returned = traced(
                self._function, own.time, hooked(np.array(states, dtype=object)), *self._arguments(own.parameters)
            )
        except _core.InputError:
            raise
        except Exception as error:
            self._function(0.0, self._start.copy(), *self._arguments(self._values))  # The fault may be its own.
            raise _core.InputError(
                f"the function works on numbers, but not on symbols ({error}). "
                "In place of a mask write np.where, and in place of SciPy's interpolation np.interp or shoal.Table"
            ) from error
        if returned is None:
            raise _core.InputError("the function returns nothing; it must return the rates, as for solve_ivp")
        rates = _flat(returned)
        if len(rates) != len(states):
            raise _core.InputError(f"the function returns {len(rates)} rates, but init has {len(states)} states")
        return own.text((f"{state.pattern}'", rate) for state, rate in zip(states, rates, strict=True))

    def check(self, model: _core.Session) -> None:
        """Calls the function with numbers near the start, which shows whatever treats symbols otherwise."""
        random, pairs = np.random.default_rng(1), []
        for t in (0.0137, 0.731, 9.17):
            x = np.where(self._start == 0, 1e-2, self._start) * random.uniform(0.7, 1.3, len(self._start))
            try:
                with np.errstate(all="ignore"):
                    pairs.append(
                        (
                            np.array(_flat(self._function(t, x.copy(), *self._arguments(self._values))), float),
                            model.rates(t, x.tolist()),
                        )
                    )
            except (ArithmeticError, ValueError, TypeError):
                continue  # It is undefined there, or calls a Table.
        if not pairs:
            return
        theirs, ours = np.nan_to_num(np.array(pairs).swapaxes(0, 1), posinf=0, neginf=0)
        wrong = (abs(theirs - ours) > 1e-6 * abs(theirs).max(axis=0) + 1e-10 * abs(theirs).max() + 1e-300).any(axis=0)
        if wrong.any():
            raise _core.InputError(
                f"the function gives another rate of {model.states()[int(wrong.argmax())]!r} for numbers "
                "than for symbols. It may draw random numbers, remember earlier calls, test types, or catch the "
                "error that a branch on a state raises"
            )
