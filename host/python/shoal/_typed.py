"""Gives reports the attributes that their classes promise."""

from typing import TypeVar

from . import _core, reports
from ._report import Report

_Report = TypeVar("_Report", bound=Report)


def study_report(kind: type[_Report], outcome: _core.Outcome) -> _Report:
    report = kind(outcome)
    vars(report).update(outcome.attributes(reports))
    return report


def run_report(run: _core.Run) -> reports.RunReport:
    """It does not keep the run's arrays alive."""
    report = reports.RunReport(run.mapping())
    vars(report).update(run.attributes(reports))
    return report
