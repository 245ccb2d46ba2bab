"""A system that has been read, for any number of runs."""

from __future__ import annotations

import json
import os
from collections.abc import Generator, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _cases, _command, _display, _native, _options, _running, _scratch, _targets, _variables
from ._classes import ClassModel
from ._errors import InputError, SimulationError
from ._messages import warn
from ._options import FILES, Options, RunSettings, StartValues
from ._outcomes import RunHost
from ._paths import FilePath, as_path
from ._result import Result
from ._results import Results, result_of
from ._scenario import Scenario
from ._variables import Variables

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas
    from typing_extensions import Unpack

    _CaseList: TypeAlias = Iterable[StartValues] | pandas.DataFrame | FilePath


class System:
    """An FMU or a scenario that has been read. `load` makes one.

    Its files are read once, so later changes to them are not seen. Any number of threads may use it at a
    time. It can be pickled, with its FMUs, for other processes that have the same version of this package.
    """

    __module__ = "mecsyco"

    def __init__(self, opened: _targets.Opened, settings: dict[str, Any]) -> None:
        self._opened: _targets.Opened | None = opened
        # The options of `load` that are no part of the scenario.
        self._settings = settings
        self._workers = _native.Workers()
        self._process_id = os.getpid()

    @property
    def variables(self) -> Variables:
        """All variables of its FMUs and the ports of its other models, with their causalities and units."""
        return self._variables

    @cached_property
    def _variables(self) -> Variables:
        return _variables.from_info(self.info, self._open().scenario.is_lone_fmu())

    @cached_property
    def info(self) -> dict[str, Any]:
        """Its span and its description, and for each of its `models` what `mecsyco info --json` prints."""
        info: dict[str, Any] = json.loads(self._call({}).plan().info())
        return info

    def simulate(self, **options: Unpack[Options]) -> Result:
        """Runs it from start to stop, and returns the result. `Options` describes the keywords.

        It raises InputError for what is wrong in the options, and SimulationError if the run fails. That has
        the finished rows as its `result`, and so has a KeyboardInterrupt.
        """
        return _running.simulate(self._call(_options.checked(options), keeps_graph=True))

    def start(self, *, record: bool = False, **options: Unpack[Options]) -> _native.Run:
        """Begins a run that you advance yourself. Without a `stop_time`, it goes as far as it is told.

            with system.start(start_values={"k": 2}) as run:
                run.set({"u": 1.0})
                run.advance_to(0.1)
                print(run.time, run.get("x"))

        With `record`, the run keeps its rows and events for `run.result`, and for the exception of a failure.
        Without, its memory stays flat. `Options` describes the other keywords.
        """
        given = _options.checked(options)
        _options.refuse(
            given, (*FILES, "save_state"), "is not for a stepped run; save its result or its state"
        )
        _options.refuse(given, ("timeout", "real_time"), "is not for a stepped run, whose pace is yours")
        call = self._call(given, is_stepped=True)
        return _native.Run._start(call.job, call.plan(), RunHost(call.opened, call.settings), record)

    def sweep(
        self,
        cases: _CaseList | None = None,
        *,
        vary: Mapping[str, Iterable[Any]] | None = None,
        executor: Executor | None = None,
        **options: Unpack[Options],
    ) -> Results:
        """Runs it for many start values, on all cores, and returns a list of the results in order.

        `cases` has a dict of start values for each case, or is a DataFrame or a CSV file with a row for each.
        `vary` instead has a list of values for each name, of which all combinations are run.

        A case that fails or crashes has its SimulationError in its place, and the others finish. A wrong
        name, type or unit raises InputError before any case runs. A KeyboardInterrupt has the `results` so
        far.

        `executor` is any of `concurrent.futures`, or a Dask client. The cases then run on its workers, which
        need this package but none of the files. `Options` describes the other keywords.
        """
        sweep = self._sweep(_cases.read(cases, vary, is_streamed=False), executor, options)
        results = Results()
        try:
            results.extend(sweep.run())
        except KeyboardInterrupt as interrupt:
            for outcome in sweep.left_over:
                if not results or result_of(results[-1]).case != result_of(outcome).case:
                    results.append(outcome)
            vars(interrupt)["results"] = results
            raise
        finally:
            results.wall_seconds = sweep.wall_seconds()
        if failures := results.failures:
            warn(f"{len(failures)} of {_display.count(len(results), 'case')} failed, first {failures[0]}")
        return results

    def iter_sweep(
        self,
        cases: _CaseList | None = None,
        *,
        vary: Mapping[str, Iterable[Any]] | None = None,
        executor: Executor | None = None,
        **options: Unpack[Options],
    ) -> Generator[Result | SimulationError, None, None]:
        """Like `sweep`, but yields each result in its turn and keeps none, so that memory stays flat.

        `cases` may be a generator, even one without an end. Closing the iterator stops the sweep.
        """
        return self._sweep(_cases.read(cases, vary, is_streamed=True), executor, options).run()

    def close(self) -> None:
        """Ends its idle workers, and lets go of its files. That also happens once nothing refers to it."""
        if self._opened is not None:
            self._workers.release()
            self._opened = None

    def __enter__(self) -> System:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        opened = self._open()
        return _unpickled, (opened.scenario.to_bytes(), opened.title, opened.classes, self._settings)

    def __repr__(self) -> str:
        return f"<mecsyco.System {self._opened.title if self._opened else '(closed)'}>"

    def _repr_html_(self) -> str | None:
        if self._opened is None:
            return None
        count = _display.count(len(self.variables), "variable")
        heading = f"{self._opened.title}: {count}. {self.info['description']}"
        return _display.paragraph(heading) + self.variables._repr_html_()

    def _open(self) -> _targets.Opened:
        if self._opened is None:
            raise InputError("the system is closed; load it again")
        if self._process_id != os.getpid():
            self._opened.scenario = self._opened.scenario.reopened(_scratch.folder())
            self._process_id = os.getpid()
        return self._opened

    def _sweep(self, cases: _cases.Cases, executor: Executor | None, options: Options) -> _running.Sweep:
        given = _options.checked(options)
        _options.refuse(
            given, ("save_state", "resume"), "is not for a sweep, since a state belongs to one case"
        )
        return _running.Sweep(self._call(given, is_sweep=True), cases, executor)

    def _call(
        self,
        given: dict[str, Any],
        *,
        keeps_graph: bool = False,
        is_stepped: bool = False,
        is_sweep: bool = False,
    ) -> _running.Call:
        opened = self._open().copy()
        _options.apply(opened.scenario, given)
        settings = RunSettings.of({**self._settings, **given})
        if is_sweep:
            settings.threads_of_case = 1
            if settings.isolate is None:
                settings.isolate = not opened.classes
        # These must stay in this process, so each FMU goes to one of its own.
        if settings.isolate and (is_stepped or opened.classes):
            opened.scenario.set_for_fmus("isolate", True)
            settings.isolate = False
        scratch = _scratch.folder(settings.unpack_dir)
        job = _native.Job(opened.scenario, settings, scratch, _command.words(), keeps_graph)
        return _running.Call(opened, settings, job, self._workers)


def open_target(target: FilePath | Scenario, unpack_dir: object) -> System:
    """A system of which nothing has been checked."""
    parent = None if unpack_dir is None else as_path("unpack_dir", unpack_dir)
    scratch = _scratch.folder(parent)
    opened = target._open(scratch) if isinstance(target, Scenario) else _targets.open_path(target, scratch)
    return System(opened, {})


def load_target(target: FilePath | Scenario, options: Options) -> System:
    given = _options.checked(options)
    _options.refuse(given, (*FILES, "save_state", "resume"), "belongs to one run, so it is not for `load`")
    system = open_target(target, given.get("unpack_dir"))
    _options.apply(system._open().scenario, given)
    system._settings = {key: value for key, value in given.items() if key in RunSettings.__annotations__}
    call = system._call({})
    call.plan().unpack(_scratch.folder(call.settings.unpack_dir))
    return system


def _unpickled(
    content: bytes, title: str, classes: dict[str, ClassModel], settings: dict[str, Any]
) -> System:
    opened = _targets.Opened(_native.Scenario.from_bytes(content), title)
    for name, model in classes.items():
        opened.provide(name, model)
    return System(opened, settings)
