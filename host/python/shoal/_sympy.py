"""Turns SymPy's expressions into terms."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from . import _core
from ._equations import Equations, checked_name
from ._terms import OPERATIONS, Term, call, where

_FOLDED = {
    "Add": "add",
    "Mul": "multiply",
    "Max": "maximum",
    "Min": "minimum",
    "And": "logical_and",
    "Or": "logical_or",
}
_APPLIED = {"Pow": "power", "Abs": "absolute", "ceiling": "ceil", "Mod": "remainder", "loggamma": "gammaln"}
_APPLIED |= {"Not": "logical_not", "Heaviside": "heaviside", "Equality": "equal", "Unequality": "not_equal"}
_APPLIED |= {
    "StrictLessThan": "less",
    "LessThan": "less_equal",
    "StrictGreaterThan": "greater",
    "GreaterThan": "greater_equal",
}
_SAME_NAME = (
    "sin cos tan sec csc cot asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log sign floor erf erfc gamma"
)


def name_of(symbol: Any) -> str:
    """``x(t)`` is x, and its derivative is x'."""
    if isinstance(symbol, sympy.Derivative):
        return name_of(symbol.expr) + "'" * int(symbol.derivative_count)
    return str(symbol.func if isinstance(symbol, AppliedUndef) else symbol)


def _sides(given: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for left, right in given.items():
            yield name_of(left) + ("" if isinstance(left, sympy.Derivative) else "'"), sympy.sympify(right, strict=True)
        return
    for equation in [given] if isinstance(given, sympy.Equality) else given:
        if not isinstance(equation, sympy.Equality) or not isinstance(equation.lhs, sympy.Derivative):
            raise _core.InputError(
                f"{equation} is not of the form Eq(x(t).diff(t), rate); sympy.solve can bring it there"
            )
        yield name_of(equation.lhs), equation.rhs


def text_of(given: Any, equations: Equations, time: str) -> str:
    sides = list(_sides(given))
    known = {time: equations.time, **equations.parameters, **equations.states}

    @functools.cache
    def term(expression: Any) -> Any:
        kind = type(expression).__name__
        if expression in (sympy.true, sympy.false) and expression.is_Boolean:
            return float(bool(expression))
        if expression.is_number and expression.is_real:
            return float(expression)
        if isinstance(expression, AppliedUndef) and [str(one) for one in expression.args] != [time]:
            raise _core.InputError(f"{expression} is no state at the time {time}; delays are not supported")
        if isinstance(expression, sympy.Symbol | AppliedUndef | sympy.Derivative):
            if name_of(expression) not in known:
                raise _core.InputError(f"{name_of(expression)!r} is in neither init nor params")
            return known[name_of(expression)]
        if kind == "Piecewise":
            *pieces, last = expression.args
            otherwise = (
                term(last.expr) if last.cond == sympy.true else where(term(last.cond), term(last.expr), float("nan"))
            )
            return functools.reduce(
                lambda rest, one: where(term(one.cond), term(one.expr), rest), pieces[::-1], otherwise
            )
        parts = [term(one) for one in expression.args]
        if kind in _FOLDED:
            return functools.reduce(OPERATIONS[_FOLDED[kind]], parts)
        if kind in _APPLIED:
            return OPERATIONS[_APPLIED[kind]](*parts)
        if kind in _SAME_NAME.split():
            return call(kind)(*parts)
        raise _core.InputError(f"the model language has nothing like {expression}")

    for left, _ in sides:
        if not isinstance(equations.states.get(checked_name(left[:-1])), Term):
            raise _core.InputError(f"init needs one number for {left[:-1]!r}")
    return equations.text((left, term(right)) for left, right in sides)
