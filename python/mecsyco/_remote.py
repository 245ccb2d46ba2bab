"""Runs cases through an executor, such as a Dask cluster.

An executor cannot be told which worker is to get a task. So tasks go without the system, and a worker that
lacks it says so. It is then sent along, and the worker keeps it.
"""

from __future__ import annotations

import concurrent.futures
import hashlib
import math
import os
import tempfile
import threading
import time
from collections import OrderedDict, deque
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from . import _command, _native, _scratch
from ._cases import Case
from ._classes import ClassModel
from ._errors import SimulationError, WrongArgument
from ._local import Driver, Finished
from ._messages import Notice
from ._options import RunSettings

# Quick cases go together in tasks of about this many seconds, since each task costs milliseconds.
_TASK_SECONDS = 0.2
_MOST_CASES_IN_TASK = 200
# An executor does not say how many workers it has.
_DEFAULT_TASKS_AT_A_TIME = 64
# While one task is slow, the results of later ones wait for it. Beyond this, no further case begins.
_MOST_OPEN_CASES = 20_000
_MOST_WAITING_BYTES = 256 << 20
_KEPT_SYSTEMS = 4


@dataclass(frozen=True)
class Task:
    """All that a worker needs for some cases, but for the system."""

    # The hash of the system's bytes.
    key: str
    # A file with those bytes, for workers that share the sender's disk.
    file: str
    classes: dict[str, ClassModel]
    settings: RunSettings
    cases: dict[int, Case]


@dataclass
class Answer:
    # The stored result of each case, by its number.
    results: dict[int, tuple[str, bytes]]
    notices: list[Notice]
    seconds: float


@dataclass
class _Kept:
    scenario: _native.Scenario
    workers: _native.Workers = field(default_factory=_native.Workers)


# In a worker: the systems that it has been sent, by its process and their keys, the latest last.
_kept: OrderedDict[tuple[int, str], _Kept] = OrderedDict()
_lock = threading.Lock()


def _system(task: Task, content: bytes | None) -> _Kept | None:
    key = (os.getpid(), task.key)
    with _lock:
        if key not in _kept:
            content = content or _read_if_here(task)
            if content is None:
                return None
            _kept[key] = _Kept(_native.Scenario.from_bytes(content))
        _kept.move_to_end(key)
        for old in list(_kept)[:-_KEPT_SYSTEMS]:
            del _kept[old]
        return _kept[key]


def _read_if_here(task: Task) -> bytes | None:
    try:
        content = Path(task.file).read_bytes()
    except OSError:
        return None
    return content if hashlib.sha256(content).hexdigest() == task.key else None


def run_cases(task: Task, content: bytes | None) -> Answer | None:
    """In a worker: runs the cases, unless it lacks the system."""
    kept = _system(task, content)
    if kept is None:
        return None
    scenario = kept.scenario.copy()
    for name, model in task.classes.items():
        scenario.provide_program(name, model)
    job = _native.Job(scenario, task.settings, _scratch.folder(), _command.words(), False)
    notices: list[Notice] = []
    driver = Driver(
        _native.Sweep(job, kept.workers, 1, bool(task.settings.isolate)), task.cases.values(), notices.extend
    )
    started = time.monotonic()
    is_file_here = os.path.isdir(os.path.dirname(task.file))
    try:
        # The sender removes its file when the sweep is over, also after Ctrl-C.
        while (not is_file_here or os.path.exists(task.file)) and driver.advance():
            pass
    finally:
        driver.runner.close()
    numbers = list(task.cases)
    return Answer(
        {numbers[own - 1]: result.stored() for own, result in driver.finished},
        [(numbers[own - 1], level, model, text) for own, level, model, text in notices],
        time.monotonic() - started,
    )


def _unchanged(content: bytes) -> bytes:
    return content


@dataclass
class _Submitted:
    cases: dict[int, Case]
    has_system: bool


class ExecutorRunner:
    """A `Runner` whose cases run wherever an executor puts them."""

    def __init__(
        self, executor: Any, content: bytes, classes: dict[str, ClassModel], settings: RunSettings
    ) -> None:
        # Dask's client makes its own kind of futures, and its executor knows the client.
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise WrongArgument(f"`executor` must be one of concurrent.futures, not {executor!r:.60}")
        self._executor: Executor = executor
        self._dask_client = getattr(executor, "_client", None) if _is_of_dask(executor) else None
        self._content = content
        # Under Dask, once a worker has lacked the system: a future of it, which Dask moves to each worker.
        self._dask_content: Any = None
        key = hashlib.sha256(content).hexdigest()
        self._task = Task(key, self._file_for_workers(), classes, replace(settings, progress=None), {})

        self._most_tasks = settings.threads or _DEFAULT_TASKS_AT_A_TIME
        self._cases_in_task = 1
        self._waiting: dict[int, Case] = {}
        self._is_system_wanted = False
        self._retried: set[int] = set()
        self._submitted: dict[Future[Answer | None], _Submitted] = {}
        self._results: dict[int, _native.CaseResult] = {}
        self._sizes: dict[int, int] = {}
        self._notices: list[Notice] = []
        self._warnings: set[str] = set()
        self._added = 0
        self._returned = 0

    def _file_for_workers(self) -> str:
        descriptor, file = tempfile.mkstemp(dir=_scratch.folder())
        with open(descriptor, "wb") as output:
            output.write(self._content)
        return file

    def room(self) -> int:
        if sum(self._sizes.values()) > _MOST_WAITING_BYTES:
            return 0
        wanted = self._most_tasks * self._cases_in_task - len(self._waiting)
        return max(0, min(wanted, _MOST_OPEN_CASES - (self._added - self._returned)))

    def add(self, case: Case) -> None:
        self._added += 1
        self._waiting[self._added] = case

    def is_empty(self) -> bool:
        return self._returned == self._added

    def progress(self) -> float:
        return self._returned + len(self._results)

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def wait(self, finished: deque[Finished]) -> None:
        self._submit()
        done, _ = concurrent.futures.wait(self._submitted, 0.1, concurrent.futures.FIRST_COMPLETED)
        for future in done:
            self._take_in(future, self._submitted.pop(future))
        while self._returned + 1 in self._results:
            number = self._returned + 1
            finished.append((number, self._results[number]))
            self._returned = number
            del self._results[number]
            self._sizes.pop(number, None)

    def interrupt(self, finished: deque[Finished]) -> None:
        finished.extend(sorted(self._results.items()))
        self._results.clear()

    def close(self) -> None:
        for future in self._submitted:
            future.cancel()
        Path(self._task.file).unlink(missing_ok=True)

    def _submit(self) -> None:
        # The last cases are shared out, so that no worker is left with many.
        size = min(self._cases_in_task, math.ceil(len(self._waiting) / self._most_tasks))
        numbers = deque(sorted(self._waiting))
        while numbers and len(self._submitted) < self._most_tasks:
            # While the system is on its way, a worker that lacks it would only turn down task after task.
            if self._dask_content is None and any(task.has_system for task in self._submitted.values()):
                return
            count = 1 if numbers[0] in self._retried else min(size, len(numbers))
            cases = {
                number: self._waiting.pop(number) for number in [numbers.popleft() for _ in range(count)]
            }
            content = self._dask_content or (self._content if self._is_system_wanted else None)
            self._is_system_wanted = False
            try:
                future = self._executor.submit(run_cases, replace(self._task, cases=cases), content)
            except concurrent.futures.BrokenExecutor as error:
                self._give_up(cases, error)
            else:
                self._submitted[future] = _Submitted(cases, content is not None)

    def _take_in(self, future: Future[Answer | None], task: _Submitted) -> None:
        try:
            answer = future.result()
        except Exception as error:
            if not _is_loss_of_worker(error):
                raise
            self._try_again(task.cases, error)
            return
        if answer is None:
            self._waiting.update(task.cases)
            self._want_system()
            return
        for number, stored in answer.results.items():
            self._results[number] = _native.CaseResult(*stored)
            self._sizes[number] = sum(map(len, stored))
        for notice in answer.notices:
            self._add_notice(notice)
        quick_count = _TASK_SECONDS * len(task.cases) / max(answer.seconds, 1e-6)
        self._cases_in_task = max(1, min(int(quick_count), _MOST_CASES_IN_TASK))

    def _want_system(self) -> None:
        if self._dask_client is None:
            self._is_system_wanted = not any(task.has_system for task in self._submitted.values())
        elif self._dask_content is None:
            # Unlike scattered data, the result of a task comes back if all workers that had it are lost.
            self._dask_content = self._dask_client.submit(_unchanged, self._content, pure=False)

    def _add_notice(self, notice: Notice) -> None:
        _, level, _, text = notice
        if level is None:
            if text in self._warnings or len(self._warnings) > 50:
                return
            self._warnings.add(text)
        self._notices.append(notice)

    def _try_again(self, cases: dict[int, Case], error: BaseException) -> None:
        for number, case in cases.items():
            if number in self._retried:
                self._give_up({number: case}, error)
            else:
                self._retried.add(number)
                self._waiting[number] = case

    def _give_up(self, cases: dict[int, Case], error: BaseException) -> None:
        for number in cases:
            self._results[number] = _native.CaseResult.failed(
                f"its worker is lost: {type(error).__name__}: {error}"
            )


def _is_of_dask(executor: object) -> bool:
    return type(executor).__module__.startswith("distributed.")


def _is_loss_of_worker(error: Exception) -> bool:
    """Any other exception, such as one of a worker without this package, would come back for every case."""
    losses = (concurrent.futures.BrokenExecutor, concurrent.futures.CancelledError, SimulationError)
    return isinstance(error, losses) or type(error).__name__ == "KilledWorker"
