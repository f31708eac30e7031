"""A model, and all that can be done with it."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import os
import re
import time as clock
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, reports
from ._equations import Equations, checked_name
from ._explorer import Explorer
from ._function import FunctionEquations
from ._gpu import GpuResult
from ._progress import Bar
from ._request import (
    Measures,
    Names,
    Number,
    Ranges,
    Sampled,
    Sectioned,
    Solver,
    Styled,
    StyledSampled,
    Vary,
    by_element,
    call,
    elements_of,
    without_labels,
)
from ._result import Result
from ._signature import with_keywords
from ._table import table_of
from ._typed import study_report

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Answer = TypeVar("_Answer", _core.Run, _core.Outcome, _core.Jacobian)
_DISTRIBUTION = re.compile(r"\s*(uniform|loguniform|normal|lognormal|triangular)\s*\(")


class ShoalWarning(UserWarning):
    """A result may not be what it seems: the step is too long, runs failed, or a file was read in a surprising way."""


def _warn(messages: Iterable[str]) -> None:
    """Each points at the line that called into this file."""
    for message in messages:
        stack = traceback.walk_stack(inspect.currentframe())
        own_frames = itertools.takewhile(lambda entry: entry[0].f_globals is globals(), stack)
        warnings.warn(message, ShoalWarning, stacklevel=1 + len(list(own_frames)))


class Model:
    """Equations in Shoal's model language. Methods release the GIL, and may be called from several threads.

    Args:
        text: The equations.
        tables: Data for the functions that they call, each a ``Table`` or a pair of arrays.
    """

    def __init__(self, text: str, *, tables: Mapping[str, Any] | None = None) -> None:
        given = {checked_name(name): table_of(name, data) for name, data in (tables or {}).items()}
        for name, table in given.items():
            if not re.search(rf"(^|;)\s*table\s+{name}\s*=", text, re.MULTILINE):
                text += "\n" + table._statement(name)
        self._session = _core.Session("-e", text, False, {name: table._points for name, table in given.items()})

    @classmethod
    def from_function(
        cls,
        f: Callable[..., Any],
        init: Mapping[str, ArrayLike],
        params: Mapping[str, ArrayLike] | None = None,
        *,
        extra: str = "",
    ) -> Model:
        """Makes a model from a function ``f(t, y, *params)`` as ``scipy.integrate.solve_ivp`` takes it.

        The function is called with symbols, and then with numbers as a check. ``text`` shows what came of that.

        Args:
            f: Returns the rates. It may use NumPy's functions, ``np.where`` and small matrix products.
            init: The states' names and initial values, in the order of ``y``. An array stands for several states.
            params: The parameters' names and values: its further arguments, by their names or else in their order.
            extra: Further statements in the model language, such as events or ``time 0:20``.
        """
        function = FunctionEquations(f, init, {} if params is None else params)
        text = function.text()
        function.check(cls(text, tables=function.equations.tables)._session)
        return cls(text + extra, tables=function.equations.tables)

    @classmethod
    def from_sympy(
        cls,
        equations: Any,
        init: Mapping[Any, float],
        params: Mapping[Any, float] | None = None,
        *,
        t: Any = "t",
        extra: str = "",
    ) -> Model:
        """Makes a model from SymPy's expressions.

        Args:
            equations: The rate of each state, as in ``{x: -a*x}``, or a list such as ``[Eq(x(t).diff(t), -a*x(t))]``.
            init: The initial values, by symbols or names. An equation of second order needs that of ``x'`` too.
            params: The parameters' values.
            t: The symbol of the time.
            extra: Further statements in the model language.
        """
        from ._sympy import name_of, text_of

        named = [{name_of(symbol): float(value) for symbol, value in one.items()} for one in (init, params or {})]
        return cls(text_of(equations, Equations(*named), str(t)) + extra)

    @property
    def text(self) -> str:
        """The equations; for an XPPAUT or SBML file, their translation."""
        return self._session.source()[1]

    @property
    def states(self) -> list[str]:
        """The states' names, in order."""
        return self._session.states()

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' default values."""
        return self._session.parameters()

    def __repr__(self) -> str:
        return f"shoal.Model({self.text!r})"

    def __getstate__(self) -> tuple[Any, ...]:
        return (*self._session.source(), self._session.tables())

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        name, text, ignores_case, *tables = state  # The first release's pickles have no tables.
        self._session = _core.Session(name, text, ignores_case, tables[0] if tables else {})

    @with_keywords(Sampled)
    def run(
        self,
        *,
        vary: Vary | None = None,
        members: Any = None,
        keep: Names | None = None,
        measures: Measures | None = None,
        sampler: Literal["sobol", "random", "lhs"] | None = None,
        **options: Unpack[Sampled],
    ) -> Result:
        """Integrates an ensemble, and keeps its results in memory.

        Args:
            vary: For each input, its values or text such as ``"0:5:101"`` or ``"uniform(0,1)"``. They multiply.
            members: One member a row: a dict of arrays, a DataFrame, a structured array, or a table's path.
            keep: The columns of ``members`` that are labels. The result's ``labels`` has them as text.
            measures: Such as ``{"peak": "max(I)"}``, in place of the model's own.
            sampler: How distributions are drawn.
        """
        labels = None
        if members is not None and not isinstance(members, str | os.PathLike):
            (members, labels), keep = without_labels(members, keep or [], self._session), None
        run = self._run(members, -1, keep=keep, vary=vary, measures=measures, sampler=sampler, **options)
        grids = [
            name
            for name, values in (vary or {}).items()
            if not (isinstance(values, str) and _DISTRIBUTION.match(values))
        ]
        return Result(run, labels, ("row",) * (members is not None) + tuple(map(self._session.label, grids)))

    @with_keywords(Sampled)
    def run_on_gpu(
        self,
        *,
        vary: Vary | None = None,
        members: Any = None,
        measures: Measures | None = None,
        sampler: Literal["sobol", "random", "lhs"] | None = None,
        **options: Unpack[Sampled],
    ) -> GpuResult:
        """Like ``run``, but the results stay on the GPU, for CuPy, PyTorch or JAX to take through DLPack.

        It uses one GPU: the first, or the one that ``device`` names, as in ``"cuda:1"``.
        """
        named = re.fullmatch(r"cuda(?::(\d{1,4}))?", options.get("device") or "cuda")
        if not named:
            raise _core.InputError("run_on_gpu takes one GPU, as in device='cuda:1'")
        options["device"] = f"cuda:{named[1] or 0}"
        return GpuResult(
            self._run(members, int(named[1] or 0), vary=vary, measures=measures, sampler=sampler, **options)
        )

    @with_keywords(Sampled)
    def summary(
        self,
        *,
        vary: Vary | None = None,
        members: Any = None,
        measures: Measures | None = None,
        sampler: Literal["sobol", "random", "lhs"] | None = None,
        **options: Unpack[Sampled],
    ) -> reports.SummaryReport:
        """Like ``run``, but gives only each output's mean, deviation and quantiles, so memory sets no limit."""
        table = self._inputs_of(members)
        outcome = self._perform(
            "run", False, table, vary=vary, measures=measures, sampler=sampler, summary=True, **options
        )
        return study_report(reports.SummaryReport, outcome)

    @with_keywords(Solver)
    def jacobian(
        self,
        outputs: Names,
        *,
        wrt: Names,
        save_at: ArrayLike,
        members: Any = None,
        columns: Measures | None = None,
        **options: Unpack[Solver],
    ) -> NDArray[np.float64]:
        """The derivatives of saved values, as ``scipy.optimize.least_squares`` takes them.

        Args:
            outputs: States or formulas by name. The rows are the times of the first, then those of the next.
            wrt: The parameters and initial values, which give the columns.
            save_at: The times.
            members: One member a row, as ``run`` takes them. The result then has a first axis for them.
            columns: Formulas that ``outputs`` may name, as in ``{"N": "S + I"}``.
        """
        outputs, inputs = ([one] if isinstance(one, str) else list(one) for one in (outputs, wrt))
        if not outputs or not inputs or np.size(save_at) == 0:
            raise _core.InputError("jacobian needs at least one output, one input in wrt= and one time in save_at=")
        inputs = [one for name in inputs for one in elements_of(name, self._session) or [name]]
        table = self._inputs_of(members)
        found = self._call(_core.Session.jacobian, table, wrt=inputs, save_at=save_at, columns=columns, **options)
        saved, distinct = found.outputs(), found.inputs()
        if unknown := [name for name in outputs if name not in saved]:
            raise _core.InputError(f"{unknown[0]!r} is none of the saved outputs: {', '.join(saved)}")
        places = [distinct.index(self._session.label(name)) for name in inputs]
        matrices = np.concatenate([found.derivatives(saved.index(name)) for name in outputs], axis=1).take(places, 2)
        return matrices[0] if members is None else matrices

    def _inputs_of(self, members: Any) -> Any:
        """A table in memory loses its labels."""
        if members is None or isinstance(members, str | os.PathLike):
            return members
        return without_labels(members, [], self._session)[0]

    def _session_for(self, options: dict[str, Any]) -> _core.Session:
        """Takes the tables in memory out of the options, and spreads the arrays that are set."""
        if options.get("set"):
            options["set"] = by_element(options["set"], self._session)
        given = options.pop("tables", None) or {}
        options["tables"] = {name: path for name, path in given.items() if isinstance(path, str | os.PathLike)}
        data = {name: table_of(name, one)._points for name, one in given.items() if name not in options["tables"]}
        for name in data:
            if not re.search(rf"\btable\s+{re.escape(name)}\s*=", self.text):
                raise _core.InputError(f"tables=: the model has no table {name!r}")
        return _core.Session(*self._session.source(), self._session.tables() | data) if data else self._session

    def _call(self, work: Callable[[_core.Session, _core.Call], _Answer], table: Any, /, **options: Any) -> _Answer:
        session = self._session_for(options)
        with Bar(options.pop("progress", None)) as bar:
            answer = work(session, call(bar, table, **options))
        # Those about the model's file were given when it was loaded.
        _warn(message for message in answer.warnings() if message not in self._session.warnings())
        return answer

    def _run(self, table: Any, keeping_gpu: int, /, **options: Any) -> _core.Run:
        return self._call(lambda session, given: session.run(given, keeping_gpu), table, **options)

    def _perform(self, command: str, draws: bool = True, table: Any = None, /, **options: Any) -> _core.Outcome:
        return self._call(lambda session, given: session.perform(command, given, draws), table, **options)

    def equilibria(
        self,
        *,
        set: Mapping[str, ArrayLike] | None = None,
        ranges: Ranges | None = None,
        axes: Names | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> reports.EquilibriaReport:
        """Finds all equilibria in a box, with their stability, the nullclines and the separatrices."""
        outcome = self._perform("equilibria", False, set=set, ranges=ranges, axes=axes, tables=tables)
        return study_report(reports.EquilibriaReport, outcome)

    @with_keywords(Sectioned)
    def bifurcation(
        self,
        *,
        vary: Vary,
        ranges: Ranges | None = None,
        show: str | None = None,
        long_run: bool = True,
        **options: Unpack[Sectioned],
    ) -> reports.BifurcationReport:
        """Follows equilibria and long-run behaviour along one parameter, as in ``vary={"r": "0:4:400"}``.

        Given an array, it follows the branches across its range, and runs orbits at each of its values.
        """
        outcome = self._perform("bifurcation", vary=vary, ranges=ranges, show=show, long_run=long_run, **options)
        return study_report(reports.BifurcationReport, outcome)

    @with_keywords(Sectioned)
    def portrait(
        self,
        *,
        members: int | None = None,
        vary: Vary | None = None,
        ranges: Ranges | None = None,
        axes: Names | None = None,
        through: Sequence[Sequence[float]] | None = None,
        colour: Literal["density", "speed", "time"] | None = None,
        show_layers: Names | None = None,
        hide_layers: Names | None = None,
        seed: int | None = None,
        after: float | None = None,
        check: bool = True,
        **options: Unpack[Sectioned],
    ) -> reports.PortraitReport:
        """Draws a dense phase portrait. The picture's ``image`` holds the dots in each pixel."""
        outcome = self._perform(
            "portrait",
            members=members,
            vary=vary,
            ranges=ranges,
            axes=axes,
            through=through,
            colour=colour,
            show_layers=show_layers,
            hide_layers=hide_layers,
            seed=seed,
            after=after,
            check=check,
            **options,
        )
        return study_report(reports.PortraitReport, outcome)

    @with_keywords(Sectioned)
    def basins(
        self,
        *,
        ranges: Ranges | None = None,
        axes: Names | None = None,
        show_layers: Names | None = None,
        hide_layers: Names | None = None,
        check: bool = True,
        **options: Unpack[Sectioned],
    ) -> reports.BasinsReport:
        """Finds which attractor each start reaches. The picture's ``image`` holds the labels."""
        outcome = self._perform(
            "basins",
            ranges=ranges,
            axes=axes,
            show_layers=show_layers,
            hide_layers=hide_layers,
            check=check,
            **options,
        )
        return study_report(reports.BasinsReport, outcome)

    @with_keywords(StyledSampled)
    def sensitivity(
        self,
        *,
        vary: Mapping[str, str] | None = None,
        measures: Measures | None = None,
        analysis: Literal["sobol", "morris", "prcc", "local"] = "sobol",
        problem: str | os.PathLike[str] | None = None,
        second_order: bool = False,
        target: float | None = None,
        wrt: Names | None = None,
        show: Names | None = None,
        **options: Unpack[StyledSampled],
    ) -> reports.SensitivityReport:
        """Finds which inputs drive the measures, given distributions as in ``vary={"a": "uniform(0,1)"}``."""
        outcome = self._perform(
            "sensitivity",
            vary=vary,
            measures=measures,
            analysis=analysis,
            problem=problem,
            second_order=second_order,
            target=target,
            wrt=wrt,
            show=show,
            **options,
        )
        return study_report(reports.SensitivityReport, outcome)

    @with_keywords(Styled)
    def bench(
        self,
        *,
        vary: Vary | None = None,
        measures: Measures | None = None,
        up_to: int | None = None,
        **options: Unpack[Styled],
    ) -> reports.BenchReport:
        """Measures this machine's throughput on the model, for ensembles of growing size."""
        outcome = self._perform("bench", vary=vary, measures=measures, up_to=up_to, **options)
        return study_report(reports.BenchReport, outcome)

    def explore(
        self,
        *,
        set: Mapping[str, float] | None = None,
        ranges: Ranges | None = None,
        axes: Names | None = None,
        section: str | None = None,
        strobe: Number | None = None,
        time: Number | tuple[Number, Number] | None = None,
        method: str | None = None,
        device: str | None = None,
        threads: int | None = None,
        port: int = 0,
        browser: bool = True,
        block: bool = True,
    ) -> Explorer:
        """Opens the live phase plane, and prints its address. The first options choose its first view.

        Args:
            port: Where it listens; 0 takes a free one.
            browser: With False, no browser is started.
            block: With False, the call returns at once. Otherwise it serves until Ctrl-C.
        """
        view = {"set": set, "ranges": ranges, "axes": axes, "section": section, "strobe": strobe, "time": time}
        server = _core.Explorer(
            self._session, call(Bar(False), **view, method=method, device=device, threads=threads), port
        )
        print(server.address(), flush=True)
        if browser:
            server.open_browser()
        explorer = Explorer(server)
        del server
        if block:
            with explorer, contextlib.suppress(KeyboardInterrupt):
                while True:
                    clock.sleep(1)
        return explorer


def catalogue() -> dict[str, str]:
    """The title of each model that comes with Shoal, by its name."""
    return _core.catalogue()


def load(name_or_path: str | os.PathLike[str]) -> Model:
    """Reads a ``.model``, XPPAUT ``.ode`` or SBML ``.xml`` file, or takes a model from the catalogue."""
    model = Model.__new__(Model)
    model._session = _core.Session.load(os.fspath(name_or_path))
    _warn(model._session.warnings())
    return model
