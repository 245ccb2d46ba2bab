"""Takes one run, or the cases of a sweep, from a job to results."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from . import _native, _outcomes
from ._cases import Cases
from ._classes import add_cause
from ._errors import InputError, SimulationError
from ._local import Driver, Runner, core_count
from ._messages import Notice, tell, warn_all
from ._options import RunSettings
from ._progress import Progress
from ._remote import ExecutorRunner
from ._result import Result
from ._results import varied_names
from ._targets import Opened


@dataclass
class Call:
    """A system with the options of one call laid over it."""

    opened: Opened
    settings: RunSettings
    job: _native.Job
    workers: _native.Workers

    def plan(self) -> _native.Plan:
        try:
            return self.job.plan()
        except (InputError, SimulationError) as error:
            _outcomes.completed(error, None, self.opened)
            raise


def simulate(call: Call) -> Result:
    settings = call.settings
    files = _native.RunFiles(settings, call.plan().files()) if settings.writes_files() else None
    progress = Progress(settings.progress)

    def tell_above_bar(notices: list[Notice]) -> None:
        progress.clear()
        tell(notices)

    def write(data: _native.CaseResult) -> None:
        # As with the command, old files stay if the run has not begun.
        if files and data.row_count():
            warn_all(files.write(call.opened.title, data))

    driver = Driver(_native.Sweep(call.job, call.workers, 1, bool(settings.isolate)), [{}], tell_above_bar)
    try:
        while not driver.finished and driver.advance():
            progress.show(driver.runner.progress())
    except KeyboardInterrupt as interrupt:
        driver.runner.interrupt(driver.finished)
        for _, data in driver.finished:
            vars(interrupt)["result"] = Result(data, call.opened.title)
            write(data)
        raise
    finally:
        driver.runner.close()
        progress.clear()

    _, data = driver.finished.pop()
    write(data)
    if failure := data.failure():
        raise _outcomes.completed(failure, data, call.opened)
    progress.complete(1)
    return Result(data, call.opened.title)


class Sweep:
    """The cases of a sweep. Making it checks them, and runs none."""

    def __init__(self, call: Call, cases: Cases, executor: Any) -> None:
        self._call = call
        self._cases = cases
        self._executor = executor
        try:
            plan = call.job.check(cases.first)
        except InputError as error:
            add_cause(error, call.opened.classes.values())
            raise
        self._files = None
        if plan and call.settings.writes_files():
            inputs = [*plan.files(), *cases.files]
            self._files = _native.SweepFiles(
                call.settings, inputs, call.opened.title, varied_names(cases.first)
            )
        self._progress = Progress(call.settings.progress, cases.count)
        self._started = time.monotonic()
        self._last_written = 0
        # After Ctrl-C: the cases that had given anything, and may not have been taken.
        self.left_over: list[Result | SimulationError] = []

    def wall_seconds(self) -> float:
        return time.monotonic() - self._started

    def _runner(self) -> Runner:
        call = self._call
        if self._executor is not None:
            return ExecutorRunner(
                self._executor, call.opened.scenario.to_bytes(), call.opened.classes, call.settings
            )
        threads = call.settings.threads or core_count()
        return _native.Sweep(call.job, call.workers, threads, bool(call.settings.isolate))

    def _tell(self, notices: list[Notice]) -> None:
        self._progress.clear()
        tell(notices, names_cases=True)

    def _first_finished(self, driver: Driver) -> Result | SimulationError:
        number, data = driver.finished[0]
        case = driver.started[number]
        if self._files and number > self._last_written:
            self._last_written = number
            self._files.add(number, case, data)
        return _outcomes.of_case(number, case, data, self._call.opened)

    def run(self) -> Generator[Result | SimulationError, None, None]:
        driver = Driver(self._runner(), self._cases, self._tell)
        stopped: str | None = "the sweep was stopped before its last case"
        try:
            while driver.advance():
                while driver.finished:
                    # A case is forgotten only once it has been taken, so that Ctrl-C can lose none.
                    yield self._first_finished(driver)
                    number, _ = driver.finished.popleft()
                    del driver.started[number]
                self._progress.show(driver.runner.progress())
            stopped = None
            self._progress.complete(int(driver.runner.progress()))
        except KeyboardInterrupt:
            driver.runner.interrupt(driver.finished)
            while driver.finished:
                self.left_over.append(self._first_finished(driver))
                driver.finished.popleft()
            raise
        finally:
            driver.runner.close()
            self._progress.clear()
            if self._files:
                warn_all(self._files.close(self.wall_seconds(), stopped))
