"""Turns what the engine has given into results and exceptions."""

from __future__ import annotations

from . import _native
from ._cases import Case
from ._classes import add_cause
from ._errors import InputError, SimulationError
from ._messages import Notice, tell
from ._options import RunSettings
from ._progress import Progress
from ._result import Result
from ._results import case_label
from ._targets import Opened


def completed(error: Exception, data: _native.CaseResult | None, opened: Opened) -> Exception:
    """`error` with the finished rows, and with the exception of a Python model that has led to it."""
    if isinstance(error, SimulationError):
        error.result = Result(data or _native.CaseResult.failed(str(error)), opened.title)
    add_cause(error, opened.classes.values())
    return error


def of_case(number: int, case: Case, data: _native.CaseResult, opened: Opened) -> Result | SimulationError:
    """Even a case that is refused only fails, since the others are not to blame."""
    result = Result(data, opened.title, number, case)
    failure = data.failure()
    if failure is None:
        return result
    error = SimulationError(f"case {number} ({case_label(case)}): {failure}")
    error.model = failure.model
    error.time = None if isinstance(failure, InputError) else failure.time
    error.case = number
    error.result = result
    add_cause(error, opened.classes.values())
    return error


class RunHost:
    """What a stepped run, which is compiled, calls for all that is done in Python."""

    def __init__(self, opened: Opened, settings: RunSettings) -> None:
        self._opened = opened
        self._choice = settings.progress
        self._progress: Progress | None = None

    def tell(self, notices: list[Notice]) -> None:
        if self._progress:
            self._progress.clear()
        tell(notices)

    def show_progress(self, fraction: float | None) -> None:
        if fraction is not None:
            self._progress = self._progress or Progress(self._choice)
            self._progress.show(fraction)

    def clear_progress(self) -> None:
        if self._progress:
            self._progress.clear()
            self._progress = None

    def result(self, data: _native.CaseResult) -> Result:
        result = Result(data, self._opened.title)
        # To the engine, a run that has not come to an end has been interrupted.
        if result.statistics["outcome"] == "interrupted":
            result.statistics["outcome"] = "under way"
        return result

    def complete(self, error: Exception, data: _native.CaseResult | None) -> Exception:
        return completed(error, data, self._opened)
