"""The keywords of a run, which are the options of the command."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

from . import _inputs, _native
from ._errors import InputError, WrongArgument, hint
from ._paths import FilePath, as_path

StartValues: TypeAlias = Mapping[str, Any]


class Options(TypedDict, total=False):
    """The keywords of `simulate`, `start`, `sweep` and `load`. None is the same as leaving one out.

    Each is the command's option of that name. Times are in seconds.

    start_time, stop_time: The span of the run. By default it is the model's own.
    start_values: Parameters and start values by name. A text may have a unit, as "20 degC" has.
    parameter_files: Start values from .ssv, TOML or CSV files. `start_values` beats them.
    inputs: Inputs over time: a dict with `time` and an array for each input, a DataFrame, a structured
        array, a path, or a list of those. A name may carry a unit, as "T [degC]" does. `input_files` is the
        same.
    when: Conditions such as "x >= 1". Each gives an event whenever it turns true.
    interface_type, solver, tolerance, quantum, fixed_step_size, max_step_size, slopes, rollback,
        no_event_location: How the FMUs are solved.
    output_variables: The variables to record; `*` is a wildcard. By default they are the outputs.
    output_interval, record_events: The time between rows, and extra rows around each event.
    output_file, events_file, stats_file, report: Files to write besides. A result is CSV or `.mat`.
    save_state, resume: Files for the state at the stop time, and for one to go on from.
    threads: The threads of one run, or the cases of a sweep that run at a time. By default all cores.
    processes, hla, real_time: Share the models among processes or federates, and pace the run.
    isolate: Run FMUs in another process, so that a crash becomes a SimulationError. A sweep does by default.
    timeout: The wall seconds after which a run fails, even if an FMU hangs.
    progress: True or False for a bar, or a function that gets the finished share. By default long work
        has a bar in a terminal or a notebook.
    log_fmi_calls, log_hla_calls, debug_logging: More messages for `logging`. Calls have the level DEBUG.
    unpack_dir: The folder below which FMUs are unpacked.
    """

    start_time: float | None
    stop_time: float | None
    start_values: StartValues | None
    parameter_files: FilePath | Sequence[FilePath] | None
    inputs: Any
    input_files: FilePath | Sequence[FilePath] | None
    when: str | Sequence[str] | None
    interface_type: Literal["me", "cs"] | None
    solver: str | None
    tolerance: float | None
    quantum: float | None
    fixed_step_size: float | None
    max_step_size: float | None
    slopes: Literal["auto", "none"] | None
    rollback: Literal["auto", "always", "never"] | None
    no_event_location: bool | None
    output_variables: str | Sequence[str] | None
    output_interval: float | None
    record_events: bool | None
    output_file: FilePath | None
    events_file: FilePath | None
    stats_file: FilePath | None
    report: FilePath | None
    save_state: FilePath | None
    resume: FilePath | None
    threads: int | None
    processes: int | None
    hla: str | None
    real_time: float | None
    isolate: bool | None
    timeout: float | None
    progress: bool | Callable[[float], object] | None
    log_fmi_calls: bool | None
    log_hla_calls: bool | None
    debug_logging: bool | None
    unpack_dir: FilePath | None


KEYWORDS = frozenset(Options.__annotations__)
_ALIASES = {
    "input_file": "inputs",
    "input_files": "inputs",
    "parameter_file": "parameter_files",
    "whens": "when",
}
# What users of FMPy will try first.
_FROM_FMPY = {
    "fmi_type": "interface_type",
    "input": "inputs",
    "output": "output_variables",
    "relative_tolerance": "tolerance",
    "step_size": "fixed_step_size",
    "fmi_call_logger": "log_fmi_calls",
}
_FOR_FMUS = (
    "interface_type",
    "solver",
    "tolerance",
    "quantum",
    "fixed_step_size",
    "max_step_size",
    "slopes",
    "rollback",
)
FILES = ("output_file", "events_file", "stats_file", "report")
_MOST_PROCESSES = 64


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are given, by their main names."""
    given = {}
    for keyword, value in options.items():
        name = _ALIASES.get(keyword, keyword)
        if name not in KEYWORDS:
            meant = _FROM_FMPY.get(name)
            advice = f"; here that is `{meant}`" if meant else hint(name, sorted(KEYWORDS))
            raise WrongArgument(f"there is no option `{keyword}`{advice}")
        if value is not None:
            if name in given:
                raise WrongArgument(f"`{keyword}` and `{name}` are one option; give a list to one of them")
            given[name] = value
    return given


def refuse(given: Mapping[str, Any], keywords: Iterable[str], reason: str) -> None:
    for keyword in keywords:
        if keyword in given:
            raise WrongArgument(f"`{keyword}` {reason}")


def apply(scenario: _native.Scenario, given: Mapping[str, Any]) -> None:
    """Lays those options that say what to run over the scenario."""
    for key in ("start_time", "stop_time"):
        if key in given:
            scenario.set(key, given[key])
    for key in _FOR_FMUS:
        if key in given:
            scenario.set_for_fmus(key, given[key])
    if "no_event_location" in given:
        scenario.set_for_fmus("event_location", not _flag(given, "no_event_location"))
    if "when" in given:
        scenario.set("when", _listed(given["when"]))
    if "hla" in given:
        scenario.set("hla", {"rti": given["hla"]})
    if "output_variables" in given:
        scenario.set("record", {"variables": _listed(given["output_variables"])})
    for key in ("output_interval", "record_events"):
        if key in given:
            scenario.set("record", {key: given[key]})
    if "inputs" in given:
        _inputs.apply(scenario, given["inputs"])
    for file in _listed(given.get("parameter_files", [])):
        scenario.read_parameter_file(as_path("parameter_files", file))
    if "start_values" in given:
        scenario.set_start_values(given["start_values"])


def _listed(value: Any) -> list[Any]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def _flag(given: Mapping[str, Any], keyword: str) -> bool:
    value = given[keyword]
    if not isinstance(value, numbers.Integral) and type(value).__name__ not in ("bool", "bool_"):
        raise WrongArgument(f"`{keyword}` must be True or False, not {value!r:.60}")
    return bool(value)


def _count(given: Mapping[str, Any], keyword: str, most: int) -> int:
    value = given[keyword]
    if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= most:
        raise InputError(f"`{keyword}` must be a whole number from 1 to {most}, not {value!r:.60}")
    return int(value)


def _positive(given: Mapping[str, Any], keyword: str) -> float:
    value = given[keyword]
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"`{keyword}` must be a positive number, not {value!r:.60}")
    return float(value)


@dataclass
class RunSettings:
    """Those options that say how to run, and change no result. The compiled module reads these attributes."""

    threads: int | None = None
    # The same, unless the threads go to the cases of a sweep.
    threads_of_case: int | None = None
    processes: int = 1
    real_time: float | None = None
    timeout: float | None = None
    isolate: bool | None = None
    progress: bool | Callable[[float], object] | None = None
    log_fmi_calls: bool = False
    log_hla_calls: bool = False
    debug_logging: bool = False
    output_file: Path | None = None
    events_file: Path | None = None
    stats_file: Path | None = None
    report: Path | None = None
    save_state: Path | None = None
    resume: Path | None = None
    unpack_dir: Path | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> RunSettings:
        settings = cls()
        for keyword, value in given.items():
            if keyword == "threads":
                settings.threads = settings.threads_of_case = _count(given, keyword, 100_000)
            elif keyword == "processes":
                settings.processes = _count(given, keyword, _MOST_PROCESSES)
            elif keyword == "progress":
                settings.progress = value if callable(value) else _flag(given, keyword)
            elif keyword in ("real_time", "timeout"):
                setattr(settings, keyword, _positive(given, keyword))
            elif keyword in ("isolate", "log_fmi_calls", "log_hla_calls", "debug_logging"):
                setattr(settings, keyword, _flag(given, keyword))
            elif keyword in (*FILES, "save_state", "resume", "unpack_dir"):
                setattr(settings, keyword, as_path(keyword, value))
        return settings

    def writes_files(self) -> bool:
        return any((self.output_file, self.events_file, self.stats_file, self.report, self.save_state))
