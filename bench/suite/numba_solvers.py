"""A hand-written parallel Numba loop, with the state in scalars as its manual advises."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from .workloads import STEPS, Solver, Workload


class Text:
    """Arithmetic that writes its own source, so that each workload's equations stand once."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text

    def __neg__(self) -> "Text":
        return Text(f"(-{self})")

    @staticmethod
    def sin(value: "Text") -> "Text":
        return Text(f"np.sin({value})")


for _name, _sign in (("add", "+"), ("sub", "-"), ("mul", "*")):
    setattr(Text, f"__{_name}__", lambda a, b, sign=_sign: Text(f"({a} {sign} {b})"))
    setattr(Text, f"__r{_name}__", lambda a, b, sign=_sign: Text(f"({b} {sign} {a})"))


def source(workload: Workload) -> str:
    starts = workload.start(Text("p"))
    states = range(len(starts))

    def slopes(into: str, at: str) -> str:
        rates = workload.rates([Text(at.format(i=i)) for i in states], Text("p"), Text)
        return ", ".join(f"{into}{i}" for i in states) + " = " + ", ".join(map(str, rates))

    h = workload.end / STEPS
    step = [slopes("x", "x{i}")]
    if not workload.is_map:
        step = [slopes("a", "x{i}"), slopes("b", f"(x{{i}} + {h / 2}*a{{i}})")]
        step += [slopes("c", f"(x{{i}} + {h / 2}*b{{i}})"), slopes("d", f"(x{{i}} + {h}*c{{i}})")]
        step += [f"x{i} = x{i} + {h / 6}*(a{i} + 2*b{i} + 2*c{i} + d{i})" for i in states]
    if workload.output == "peak":
        step.append("peak = max(peak, x1)")
    body = ["p = inputs[m]", *(f"x{i} = {start}" for i, start in enumerate(starts)), "peak = x1"]
    body += [f"for _ in range({STEPS}):", *("    " + line for line in step)]
    body.append(f"outputs[m] = {'peak' if workload.output == 'peak' else 'x0'}")
    lines = ["outputs = np.empty_like(inputs)", "for m in numba.prange(len(inputs)):"]
    lines += [*("    " + line for line in body), "return outputs"]
    return "def solve(inputs, tolerance):\n" + "".join(f"    {line}\n" for line in lines)


def numba_solvers(workload: Workload) -> Iterator[Solver]:
    if not workload.is_stiff:
        names: dict[str, Any] = {"np": np, "numba": numba}
        exec(source(workload), names)
        yield Solver("Numba", "rk4", numba.njit(parallel=True, fastmath=True)(names["solve"]), False)
