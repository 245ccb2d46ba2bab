"""Times FMPy, Ecos and libcosim. Each call runs in a process of its own, and leaves out the loading."""

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
STEP = 0.01
# The input and the output of each kind of FMU in the chain, as name and value reference.
SOURCE = ("x0", 1)
INPUT = ("Float64_continuous_input", 7)
OUTPUT = ("Float64_continuous_output", 8)


def apart(function: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def on_one_core(function: Callable[..., T], *arguments: object) -> T:
    """Like `apart`, with all threads of that process on one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        return apart(function, *arguments)
    finally:
        os.sched_setaffinity(0, cores)


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def fmpy_run(fmu: Path, table: Path | None, settings: dict[str, Any]) -> tuple[float, Any]:
    """The fastest of three runs under CVODE, and the result."""
    import fmpy

    description, folder = fmpy.read_model_description(fmu), fmpy.extract(fmu, fmu.with_suffix(""))
    instance = fmpy.instantiate_fmu(folder, description, "ModelExchange")
    settings |= {"model_description": description, "fmu_instance": instance, "record_events": False}
    signals = np.genfromtxt(table, delimiter=",", names=True, dtype=None) if table else None
    settings |= {"fmi_type": "ModelExchange", "input": signals, "validate": False}
    results: list[Any] = []
    seconds = []
    for _ in range(3):
        seconds.append(timed(lambda: results.append(fmpy.simulate_fmu(folder, **settings))))
        instance.reset()
    return min(seconds), np.array(results[0])


def ecos_chain(fmus: list[Path], steps: int) -> float:
    from ecospy import EcosSimulation, EcosSimulationStructure

    structure = EcosSimulationStructure()
    for index, fmu in enumerate(fmus):
        structure.add_model(f"m{index}", str(fmu))
    for index in range(len(fmus) - 1):
        output = OUTPUT if index else SOURCE
        structure.make_real_connection(f"m{index}::{output[0]}", f"m{index + 1}::{INPUT[0]}")
    with EcosSimulation(STEP, structure=structure) as simulation:
        simulation.init()
        return timed(lambda: simulation.step(steps))


def libcosim_chain(fmus: list[Path], steps: int) -> float:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.WARNING)
    execution = CosimExecution.from_step_size(int(STEP * 1e9))
    slaves = [CosimLocalSlave(str(fmu), f"m{index}") for index, fmu in enumerate(fmus)]
    places = [execution.add_local_slave(slave) for slave in slaves]
    for index in range(len(fmus) - 1):
        output = OUTPUT if index else SOURCE
        execution.connect_real_variables(places[index], output[1], places[index + 1], INPUT[1])
    execution.step()
    return timed(lambda: execution.step(steps))


# The value references of `xOther`, `s` and `x` in the example `mass`.
MASS = (0, 1, 3)


def ecos_masses(fmu: Path, step: float, rows: int, every: int) -> list[float]:
    """The displacement of the first of two masses, after every so many steps."""
    from ecospy import EcosSimulation, EcosSimulationStructure

    structure = EcosSimulationStructure()
    for own in "ab":
        structure.add_model(own, str(fmu))
    for own, other in [("a", "b"), ("b", "a")]:
        structure.make_real_connection(f"{own}::x", f"{other}::xOther")
    structure.add_parameter_set("start", {"a::s": 1.0})
    found = []
    with EcosSimulation(step, structure=structure) as simulation:
        simulation.init(parameter_set="start")
        for _ in range(rows):
            simulation.step(every)
            found.append(simulation.get_real("a::x"))
    return found


def libcosim_masses(fmu: Path, step: float, rows: int, every: int) -> list[float]:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.WARNING)
    execution, observer = CosimExecution.from_step_size(round(step * 1e9)), CosimObserver.create_last_value()
    slaves = [CosimLocalSlave(str(fmu), name) for name in "ab"]
    first, second = map(execution.add_local_slave, slaves)
    for own, other in [(first, second), (second, first)]:
        execution.connect_real_variables(own, MASS[2], other, MASS[0])
    execution.real_initial_value(first, MASS[1], 1.0)
    execution.add_observer(observer)
    found = []
    for _ in range(rows):
        execution.step(every)
        found.append(observer.last_real_values(first, [MASS[2]])[0])
    return found
