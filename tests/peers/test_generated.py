"""FMUs that casadi and PythonFMU generate."""

import contextlib
import subprocess
import sys
from pathlib import Path

import casadi
import fmpy
import numpy as np
import pytest
from support import disagreement, simulate


def ball():
    """A ball with drag that bounces at a state event."""
    model = casadi.DaeBuilder("ball")
    height = model.add("h", "output", "continuous", {"start": 2, "initial": "exact"})
    speed = model.add("v", "output", "continuous", {"start": 0, "initial": "exact"})
    model.eq(model.der(height), speed)
    model.eq(model.der(speed), -9.81 - 0.01 * speed * casadi.fabs(speed))
    model.when(height < 0, [model.reinit("v", -0.8 * model.pre(speed))])
    return model


def soft_ball():
    """A ball on a damped spring, whose force jumps without an event."""
    model = casadi.DaeBuilder("soft_ball")
    height = model.add("h", "output", "continuous", {"start": 2, "initial": "exact"})
    speed = model.add("v", "output", "continuous", {"start": 0, "initial": "exact"})
    model.eq(model.der(height), speed)
    model.eq(model.der(speed), -9.81 + casadi.if_else(height < 0, -1e4 * height - 5 * speed, 0))
    return model


def chain():
    """Sixty masses between springs that harden, with the first one pulled aside."""
    model = casadi.DaeBuilder("chain")

    def states(letter, first):
        options = [{"start": first if index == 0 else 0, "initial": "exact"} for index in range(60)]
        roles = ["output"] * 4 + ["local"] * 56
        return [model.add(f"{letter}{i}", roles[i], "continuous", options[i]) for i in range(60)]

    places, speeds = states("x", 1), states("v", 0)
    stretches = np.diff(np.array([0, *places, 0], dtype=object))
    forces = [50 * stretch + 20 * stretch**3 for stretch in stretches]
    for index, (place, speed) in enumerate(zip(places, speeds, strict=True)):
        model.eq(model.der(place), speed)
        model.eq(model.der(speed), forces[index + 1] - forces[index] - 0.2 * speed)
    return model


def export(model, folder):
    with contextlib.chdir(folder):
        files = model.export_fmu({"no_warning": True})
        headers = Path(fmpy.__file__).parent / "c-code"
        files = model.compile_fmu(files, {"include_dirs": [str(headers)]})
        return folder / model.pack_fmu(files)


@pytest.mark.parametrize("make", [ball, soft_ball, chain])
def test_a_casadi_model_agrees_with_fmpy(make, tmp_path):
    assert disagreement(export(make(), tmp_path), "me", stop=5) < 1e-3


COUNTER = """
import numpy
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Counter(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.rate, self.total = 1.0, 0.0
        self.register_variable(Real("rate", causality=Fmi2Causality.input))
        self.register_variable(Real("total", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        print("stepping", flush=True)
        self.total = float(numpy.add(self.total, self.rate * step))
        return True
"""


def test_pythonfmus_run_side_by_side_with_the_packages_of_the_environment(tmp_path):
    (tmp_path / "counter.py").write_text(COUNTER)
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", "counter.py"], cwd=tmp_path, check=True)
    (tmp_path / "pair.toml").write_text("""
        models.slow = { fmu = "Counter.fmu" }
        models.fast = { fmu = "Counter.fmu", start_values.rate = 3 }
    """)
    result = simulate(tmp_path / "pair.toml", "--threads", 2)
    assert np.allclose(result["slow.total"], result["time"])
    assert np.allclose(result["fast.total"], 3 * result["time"])
