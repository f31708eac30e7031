"""A model, and all that can be done with it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import _core
from ._report import Picture, Report
from ._request import Measures, Names, Ranges, Sampled, Sectioned, StyledSampled, Vary, call, without_labels
from ._result import Result

if TYPE_CHECKING:
    from collections.abc import Mapping

    from typing_extensions import Unpack


class ShoalWarning(UserWarning):
    """A result may not be what it seems: the step is too long, runs failed, or a file was read in a surprising way."""


def _warn(messages: Iterable[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, ShoalWarning, stacklevel=depth)


class Model:
    """Equations in Shoal's model language. Methods release the GIL, and may be called from several threads."""

    def __init__(self, text: str) -> None:
        self._session = _core.Session("-e", text, False, {})

    @property
    def text(self) -> str:
        """The equations; for an XPPAUT file, their translation."""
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
        run = self._session.run(call(members, keep=keep, vary=vary, measures=measures, sampler=sampler, **options))
        self._warn(run.warnings(), 4)
        return Result(run, labels)

    def _warn(self, messages: list[str], depth: int) -> None:
        """Those about the model's file were given when it was loaded."""
        _warn([message for message in messages if message not in self._session.warnings()], depth)

    def _perform(self, command: str, draws: bool = True, **options: Any) -> _core.Outcome:
        outcome = self._session.perform(command, call(**options), draws)
        self._warn(Report(outcome)["warnings"], 5)
        return outcome

    def equilibria(
        self, *, set: Mapping[str, float] | None = None, ranges: Ranges | None = None, axes: Names | None = None
    ) -> Report:
        """Finds all equilibria in a box, with their stability, the nullclines and the separatrices."""
        return Report(self._perform("equilibria", False, set=set, ranges=ranges, axes=axes))

    def bifurcation(
        self,
        *,
        vary: Vary,
        ranges: Ranges | None = None,
        show: str | None = None,
        long_run: bool = True,
        **options: Unpack[Sectioned],
    ) -> Report:
        """Follows equilibria and long-run behaviour along one parameter, as in ``vary={"r": "0:4:400"}``.

        Given an array, it follows the branches across its range, and runs orbits at each of its values.
        """
        return Report(self._perform("bifurcation", vary=vary, ranges=ranges, show=show, long_run=long_run, **options))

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
    ) -> Picture:
        """Draws a dense phase portrait. The picture's ``image`` holds the dots in each pixel."""
        return Picture(
            self._perform(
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
        )

    def basins(
        self,
        *,
        ranges: Ranges | None = None,
        axes: Names | None = None,
        show_layers: Names | None = None,
        hide_layers: Names | None = None,
        check: bool = True,
        **options: Unpack[Sectioned],
    ) -> Picture:
        """Finds which attractor each start reaches. The picture's ``image`` holds the labels."""
        return Picture(
            self._perform(
                "basins",
                ranges=ranges,
                axes=axes,
                show_layers=show_layers,
                hide_layers=hide_layers,
                check=check,
                **options,
            )
        )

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
    ) -> Report:
        """Finds which inputs drive the measures, given distributions as in ``vary={"a": "uniform(0,1)"}``."""
        return Report(
            self._perform(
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
        )


def load(name_or_path: str | os.PathLike[str]) -> Model:
    """Reads a ``.model`` or XPPAUT ``.ode`` file, or takes a model from the catalogue."""
    model = Model.__new__(Model)
    model._session = _core.Session.load(os.fspath(name_or_path))
    _warn(model._session.warnings())
    return model
