"""Runs cases on this machine. The calling thread runs no model, so it can always handle Ctrl-C."""

from __future__ import annotations

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

from . import _native
from ._cases import Case
from ._messages import Notice

# The number of a case, from 1 on, and what it has given.
Finished = tuple[int, _native.CaseResult]


class Runner(Protocol):
    """Takes cases, and returns their results in order. The compiled `Sweep` is one."""

    def room(self) -> int: ...
    def add(self, case: Case) -> None: ...
    def is_empty(self) -> bool: ...
    def wait(self, finished: deque[Finished]) -> None: ...
    def interrupt(self, finished: deque[Finished]) -> None: ...
    def take_notices(self) -> list[Notice]: ...
    def progress(self) -> float: ...
    def close(self) -> None: ...


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Driver:
    """Feeds a runner its cases. Their results gather in `finished`."""

    def __init__(self, runner: Runner, cases: Iterable[Case], tell: Callable[[list[Notice]], object]) -> None:
        self.runner = runner
        self.finished: deque[Finished] = deque()
        # The cases that the runner has been given, by number, until their results are taken.
        self.started: dict[int, Case] = {}
        self._cases = enumerate(cases, 1)
        self._tell = tell

    def advance(self) -> bool:
        """Works for a moment, and returns whether there was anything to do."""
        for number, case in itertools.islice(self._cases, self.runner.room()):
            self.started[number] = case
            self.runner.add(case)
        if self.runner.is_empty():
            return False
        self.runner.wait(self.finished)
        if notices := self.runner.take_notices():
            self._tell(notices)
        return True
