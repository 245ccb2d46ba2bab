"""Times the Python package and FMPy. Each function gets a process of its own, and leaves out the loading."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from peers import INPUT, OUTPUT, STEP, timed

import mecsyco

GRAVITY = 9.81


def restitutions(count: int) -> list[float]:
    return [float(value) for value in np.linspace(0.5, 0.8, count)]


def bounce_error(times: Any, heights: Any, restitution: float) -> float:
    """The greatest distance of the Reference BouncingBall from its parabolas, up to its third bounce."""
    fall = np.sqrt(2 / GRAVITY)
    exact = np.where(times <= fall, 1 - GRAVITY * times**2 / 2, np.nan)
    start = fall
    for bounce in (1, 2):
        speed = GRAVITY * fall * restitution**bounce
        since = times - start
        in_flight = (since > 0) & (since <= 2 * speed / GRAVITY)
        exact = np.where(in_flight, speed * since - GRAVITY * since**2 / 2, exact)
        start += 2 * speed / GRAVITY
    return float(np.nanmax(abs(heights - exact)))


def our_runs(fmu: Path, count: int) -> tuple[float, float]:
    """The time for runs with new start values, each read into arrays, and the error of the last."""
    system = mecsyco.load(fmu, interface_type="me", threads=1)
    system.simulate()
    started = time.perf_counter()
    for value in restitutions(count):
        result = system.simulate(start_values={"e": value})
        times, heights, _ = result["time"], result["h"], result["v"]
    return time.perf_counter() - started, bounce_error(times, heights, value)


def fmpy_runs(fmu: Path, count: int) -> tuple[float, float]:
    """The same, with one instance that is reset for each run."""
    import fmpy

    description = fmpy.read_model_description(fmu)
    folder = fmpy.extract(fmu, fmu.with_suffix(""))
    instance = fmpy.instantiate_fmu(folder, description, "ModelExchange")
    settings = {"model_description": description, "fmu_instance": instance, "fmi_type": "ModelExchange"}
    settings |= {"validate": False, "record_events": False, "output_interval": STEP}
    started = time.perf_counter()
    for value in restitutions(count):
        result = fmpy.simulate_fmu(folder, start_values={"e": value}, **settings)
        instance.reset()
    return time.perf_counter() - started, bounce_error(result["time"], result["h"], value)


def our_steps(fmu: Path, count: int) -> float:
    (source, _), (sink, _) = INPUT, OUTPUT
    with mecsyco.load(fmu, interface_type="cs", fixed_step_size=STEP).start() as run:
        started = time.perf_counter()
        for step in range(1, count + 1):
            run.set({source: step * 0.5})
            run.advance_to(step * STEP)
            value = run.get(sink)
        seconds = time.perf_counter() - started
    assert value == count * 0.5
    return seconds


def fmpy_steps(fmu: Path, count: int) -> float:
    import fmpy

    instance = fmpy.instantiate_fmu(
        fmpy.extract(fmu, fmu.with_suffix("")), fmpy.read_model_description(fmu), "CoSimulation"
    )
    instance.setupExperiment(startTime=0)
    instance.enterInitializationMode()
    instance.exitInitializationMode()
    sources, sinks = [INPUT[1]], [OUTPUT[1]]
    started = time.perf_counter()
    for step in range(1, count + 1):
        instance.setReal(sources, [step * 0.5])
        instance.doStep((step - 1) * STEP, STEP)
        value = instance.getReal(sinks)[0]
    seconds = time.perf_counter() - started
    assert value == count * 0.5
    return seconds


def sweep(target: Path | str, name: str, values: list[float], threads: int) -> float:
    """The time for a sweep, with the start of its workers."""
    system = mecsyco.load(target)
    return timed(lambda: system.sweep(vary={name: values}, threads=threads))


def resident_megabytes() -> float:
    """The memory of this process and of its workers."""
    processes = ["self"]
    for task in Path("/proc/self/task").iterdir():
        processes += (task / "children").read_text().split()
    statuses = [Path("/proc", process, "status").read_text() for process in processes]
    return sum(int(status.partition("VmRSS:")[2].split()[0]) for status in statuses) * 1024 / 1e6


def memory_of_steps(fmu: Path, marks: list[int]) -> list[float]:
    """The memory after each of these numbers of steps."""
    memory = []
    with mecsyco.load(fmu, interface_type="cs", fixed_step_size=STEP).start() as run:
        for step in range(1, marks[-1] + 1):
            run.set({INPUT[0]: step * 0.5})
            run.advance_to(step * STEP)
            run.get(OUTPUT[0])
            if step in marks:
                memory.append(resident_megabytes())
    return memory


def memory_of_sweep(fmu: Path, marks: list[int], folder: Path) -> list[float]:
    """The memory after each of these numbers of cases, which also go into a report."""
    cases = ({"e": 0.5 + 0.3 * number / marks[-1]} for number in range(marks[-1]))
    results = mecsyco.load(fmu).iter_sweep(cases, report=folder / "sweep.html")
    return [resident_megabytes() for number, _ in enumerate(results, 1) if number in marks]
