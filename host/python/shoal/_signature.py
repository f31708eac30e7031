"""Shows a method's shared options in `help()` and in a notebook's completion, as a type checker sees them."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core

_Method = TypeVar("_Method", bound=Callable[..., Any])
# Where Python's form differs from that on the command line.
_OWN_HELP = {
    "set": 'Parameters, sizes and initial values, as in {"a": 2}; an array takes an array',
    "tables": 'Other data for the model\'s tables, as in {"T": "other.csv"} or {"T": (days, temperatures)}',
    "time": "The end of the time span, or its start and end; a map's number of steps",
    "columns": 'Formulas to report beside the states, as in {"N": "S + I"}',
    "check": "With False, the accuracy check is skipped",
    "resume": "Go on from the checkpoint that this same call left",
    "size": "The width and the height in pixels (default 1600 by 1200)",
    "limits": 'The ends of axes, each named by its label or as x or y, as in {"y": (0, 100)}',
    "progress": "Whether to show a bar (default: in terminals and notebooks), or a function of the fraction done",
}


def with_keywords(options: type) -> Callable[[_Method], _Method]:
    """`options` is the TypedDict that the method's `**options` unpacks."""
    said = {keyword: re.sub(r"\s+", " ", text) for keyword, _, text in _core.options()} | _OWN_HELP

    def extend(method: _Method) -> _Method:
        signature = inspect.signature(method)
        own = [
            one.replace(annotation=one.empty) for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD
        ]
        names = [name for name in options.__annotations__ if name not in signature.parameters]
        shared = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
        lines = [textwrap.fill(f"{name}: {said[name]}.", 112, subsequent_indent="    ") for name in names]
        vars(method)["__signature__"] = signature.replace(parameters=own + shared)
        method.__doc__ = f"{inspect.getdoc(method)}\n\nShared options:\n" + textwrap.indent("\n".join(lines), "    ")
        return method

    return extend
