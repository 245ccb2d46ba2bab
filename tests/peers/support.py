"""Runs an FMU in mecsyco and in FMPy, and compares the two."""

import csv
import io
import multiprocessing
import os
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fmpy
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
MECSYCO = os.environ.get("MECSYCO", ROOT / "target/debug/mecsyco")
INTERFACES = {"me": "ModelExchange", "cs": "CoSimulation"}


def mecsyco(*arguments):
    run = subprocess.run([MECSYCO, *map(str, arguments)], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout


def numbers(cell):
    return [float({"true": 1, "false": 0}.get(word, word)) for word in cell.split()]


def simulate(*arguments):
    """The numeric columns of a run, each with a row for each time."""
    header, *rows = csv.reader(io.StringIO(mecsyco("simulate", *arguments, "--output-file", "-")))
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = np.array([numbers(cell) for cell in cells]).squeeze()
        except ValueError:
            continue
    return columns


def _run_fmpy(fmu, settings):
    result = fmpy.simulate_fmu(str(fmu), validate=False, record_events=False, **settings)
    numeric = [name for name in result.dtype.names if result[name].dtype.kind in "fiub"]
    return {name: np.array(result[name], dtype=float) for name in numeric}


def in_fmpy(fmu, **settings):
    """The same from FMPy, in a process of its own, since FMUs leave state behind."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_run_fmpy, fmu, settings).result(timeout=120)


def interfaces(fmu):
    description = fmpy.read_model_description(str(fmu), validate=False)
    offered = {"me": description.modelExchange, "cs": description.coSimulation}
    return [name for name, interface in offered.items() if interface is not None]


def disagreement(fmu, interface, *options, stop=None, step=None, input_file=None):
    """The greatest difference of any output from FMPy's, as a share of that output's range."""
    experiment = fmpy.read_model_description(str(fmu), validate=False).defaultExperiment
    stop = stop or float(getattr(experiment, "stopTime", None) or 1)
    step = step or float(getattr(experiment, "stepSize", None) or stop / 500)
    arguments = [fmu, "--interface-type", interface, "--stop-time", stop, "--output-interval", step, *options]
    settings = {"fmi_type": INTERFACES[interface], "stop_time": stop, "output_interval": step}
    if interface == "cs":
        arguments += ["--fixed-step-size", step]
    else:
        settings["relative_tolerance"] = 1e-10
    if input_file:
        arguments += ["--input-file", input_file]
        settings["input"] = np.genfromtxt(input_file, delimiter=",", names=True, dtype=None)
    ours = simulate(*arguments)
    theirs = in_fmpy(fmu, output=[name for name in ours if name != "time"], **settings)

    # FMPy records a grid point before the events there, so only the others can be compared.
    events = [
        row[0] for row in csv.reader(io.StringIO(mecsyco("simulate", *arguments, "--events-file", "-")))
    ]
    at_event = np.isin(ours["time"].round(9), np.array(events[1:], dtype=float).round(9))
    common, our_rows, their_rows = np.intersect1d(
        ours["time"].round(9), theirs["time"].round(9), return_indices=True
    )
    assert len(common) >= len(ours["time"]) - 1 and len(common) > 10
    keep = ~at_event[our_rows] if interface == "me" else slice(None)
    worst = 0.0
    assert len(theirs) > 1
    for name in theirs.keys() - {"time"}:
        expected, found = theirs[name][their_rows][keep], ours[name][our_rows][keep]
        assert np.isfinite(found).all() and len(found) > 5
        scale = np.ptp(expected) or np.abs(expected).max() or 1.0
        worst = max(worst, np.abs(found - expected).max() / scale)
    return worst
