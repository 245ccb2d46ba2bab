"""The functions at the top of the package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._options import Options
from ._paths import FilePath, as_path
from ._result import Result
from ._results import Results
from ._scenario import Scenario
from ._system import System, load_target, open_target

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from typing_extensions import Unpack

    from ._system import _CaseList


def simulate(target: FilePath | Scenario, **options: Unpack[Options]) -> Result:
    """Runs a target from start to stop, and returns its result.

        result = mecsyco.simulate("model.fmu", stop_time=10, start_values={"k": 2},
                                  inputs={"time": [0, 10], "u": [0, 1]})
        result["time"], result["x"]

    The target is an FMU, packed or not, a scenario (.toml), a system (.ssp, .ssd), `example:NAME` or a
    `Scenario`. `Options` describes the keywords. For many runs, `load` the target once.

    It raises InputError for a bad file or option, and SimulationError, with the finished rows, if the run
    fails.
    """
    with open_target(target, options.get("unpack_dir")) as system:
        return system.simulate(**options)


def load(target: FilePath | Scenario, **options: Unpack[Options]) -> System:
    """Reads, checks and unpacks a target once, for any number of runs, stepped runs and sweeps.

    The options hold for all of those, and a run can lay its own over them. No code of an FMU runs yet.
    """
    return load_target(target, options)


def sweep(
    target: FilePath | Scenario,
    cases: _CaseList | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Results:
    """Runs a target for many start values, as `System.sweep` describes.

    results = mecsyco.sweep("model.fmu", vary={"k": [1, 2, 3]}, stop_time=10)
    """
    with open_target(target, options.get("unpack_dir")) as system:
        return system.sweep(cases, vary=vary, executor=executor, **options)


def examples(folder: FilePath | None = None, *, force: bool = False) -> list[str]:
    """Returns the targets `example:NAME`. With a `folder`, it also writes their FMUs and scenarios there.

    Files that differ from the examples' are replaced only with `force`.
    """
    if folder is not None:
        _native.write_examples(as_path("folder", folder), force)
    return [f"example:{name}" for name in _native.example_names()]
