"""Values that remember how they were computed, and can be written in the model language."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core

BRANCHING = (
    "Python cannot branch on a state, a parameter or the time, since each member takes its own way. For "
    "`a if x > 0 else b`, or an `if` statement, write `np.where(x > 0, a, b)`; for `and`, `or` and `not` write "
    "`&`, `|` and `~`, with each comparison in brackets"
)
CONVERTING = (
    "a state, a parameter or the time was used where only a plain number will do. Use NumPy's functions on it, make "
    "arrays inside the function, as with `np.zeros_like(y)`, and give measured data by `np.interp` or `shoal.Table`"
)


class Term:
    """A pattern with a place for each operand. An operand that binds less tightly than its place asks gets brackets.

    `_define_operators` gives it Python's operators, and `_arrays.py` NumPy's functions.
    """

    ANY, LOGIC, COMPARISON, SUM, PRODUCT, NEGATION, POWER, ATOM = range(8)
    _serials = itertools.count()

    def __init__(self, pattern: str, binding: int = ATOM, operands: tuple[tuple[Term, int], ...] = ()) -> None:
        self.pattern, self.binding, self.operands = pattern, binding, operands
        self.serial = next(Term._serials)
        self.table: Any = None

    @staticmethod
    def of(value: Any) -> Term:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, Term):
            return value
        if not isinstance(value, numbers.Real | np.bool_):
            raise _core.InputError(f"the equations hold {value!r}, which is no real number")
        number = float(value)
        if not math.isfinite(number):
            return Term("(0/0)" if math.isnan(number) else "(1/0)" if number > 0 else "(-1/0)")
        return Term(repr(number).removesuffix(".0"), Term.NEGATION if math.copysign(1, number) < 0 else Term.ATOM)

    @staticmethod
    def applied(pattern: str, binding: int, table: Any, *operands: tuple[Any, int]) -> Term:
        """With a table, the pattern's first place is for its name."""
        term = Term(pattern, binding, tuple((Term.of(value), least) for value, least in operands))
        term.serial, term.table = next(Term._serials), table
        return term

    def __bool__(self) -> bool:
        raise _core.InputError(BRANCHING)

    def __float__(self) -> float:
        raise _core.InputError(CONVERTING)

    def __index__(self) -> int:
        raise _core.InputError(CONVERTING)

    def __hash__(self) -> int:
        raise _core.InputError(BRANCHING)


def call(name: str) -> Callable[..., Any]:
    """One of the model language's functions."""

    def apply(*values: Any) -> Term:
        places = ", ".join(["{}"] * len(values))
        return Term.applied(f"{name}({places})", Term.ATOM, None, *((value, Term.ANY) for value in values))

    return apply


def _infix(symbol: str, binding: int, left: int, right: int) -> Callable[[Any, Any], Any]:
    return lambda a, b: Term.applied("{}" + symbol + "{}", binding, None, (a, left), (b, right))


def _is(value: Any, number: int) -> bool:
    return isinstance(value, numbers.Real) and value == number


def _add(a: Any, b: Any) -> Any:
    return b if _is(a, 0) else a if _is(b, 0) else _infix(" + ", Term.SUM, Term.SUM, Term.PRODUCT)(a, b)


def _multiply(a: Any, b: Any) -> Any:
    """A matrix's zeros leave no trace."""
    if _is(a, 0) or _is(b, 0):
        return 0.0
    return b if _is(a, 1) else a if _is(b, 1) else _infix("*", Term.PRODUCT, Term.PRODUCT, Term.POWER)(a, b)


where = call("if")
_divide = _infix("/", Term.PRODUCT, Term.PRODUCT, Term.POWER)
_power = _infix("^", Term.POWER, Term.ATOM, Term.ATOM)
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_SAME_NAME = "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt sign floor ceil hypot erf erfc gamma"
_OTHER_NAME = {"absolute": "abs", "fabs": "abs", "remainder": "mod", "rint": "round", "gammaln": "lgamma"}
_OTHER_NAME |= {"maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min", "exprel": "exprel"}
_OTHER_NAME |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: call(name) for name in _SAME_NAME.split()},
    **{name: call(own) for name, own in _OTHER_NAME.items()},
    **{name: _infix(f" {sign} ", Term.COMPARISON, Term.SUM, Term.SUM) for name, sign in _COMPARISONS.items()},
    **{
        f"{kind}_{word}": _infix(f" {word} ", Term.LOGIC, Term.COMPARISON, Term.COMPARISON)
        for kind in ("logical", "bitwise")
        for word in ("and", "or")
    },
    **dict.fromkeys(("logical_not", "invert"), lambda a: Term.applied("not {}", Term.LOGIC, None, (a, Term.ATOM))),
    **dict.fromkeys(("divide", "true_divide"), _divide),
    **dict.fromkeys(("power", "float_power"), _power),
    **dict.fromkeys(("positive", "conjugate"), lambda a: a),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * (180 / math.pi)),
    "add": _add,
    "multiply": _multiply,
    "subtract": lambda a, b: a if _is(b, 0) else _infix(" - ", Term.SUM, Term.SUM, Term.PRODUCT)(a, b),
    "negative": lambda a: Term.applied("-{}", Term.NEGATION, None, (a, Term.POWER)),
    "square": lambda a: _power(a, 2),
    "reciprocal": lambda a: _divide(1, a),
    "exp2": lambda a: _power(2, a),
    "cbrt": lambda a: call("sign")(a) * _power(call("abs")(a), 1 / 3),
    "expit": lambda a: _divide(1, 1 + call("exp")(-a)),
    "floor_divide": lambda a, b: call("floor")(_divide(a, b)),
    "trunc": lambda a: call("sign")(a) * call("floor")(call("abs")(a)),
    "fmod": lambda a, b: call("sign")(a) * call("mod")(call("abs")(a), call("abs")(b)),
    "copysign": lambda a, b: where(b < 0, -call("abs")(a), call("abs")(a)),
    "heaviside": lambda a, middle: where(a > 0, 1, where(a < 0, 0, middle)),
}
"""By the names of NumPy's and SciPy's functions."""


def _define_operators() -> None:
    def method(name: str, order: int) -> Callable[..., Any]:
        def apply(*values: Any) -> Any:
            if any(isinstance(value, np.ndarray | list | tuple) for value in values):
                return getattr(np, name)(*values[::order])
            return OPERATIONS[name](*values[::order])

        return apply

    both_ways = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
    both_ways |= {"floordiv": "floor_divide", "mod": "remainder", "and": "logical_and", "or": "logical_or"}
    one_way = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "logical_not", "round": "rint"}
    one_way |= dict(zip(("lt", "le", "gt", "ge", "eq", "ne"), _COMPARISONS, strict=True))
    for special, name in (both_ways | one_way).items():
        setattr(Term, f"__{special}__", method(name, 1))
    for special, name in both_ways.items():
        setattr(Term, f"__r{special}__", method(name, -1))
    for name in OPERATIONS:  # NumPy looks for these in a plain array of objects.
        setattr(Term, name, method(name, 1))


_define_operators()
