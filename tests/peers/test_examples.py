"""Our example FMUs in FMPy."""

import subprocess
import sys

import pytest
from support import ROOT, disagreement, mecsyco

NAMES = [
    "bouncing-ball",
    "inverter",
    "barrel",
    "outside",
    "building",
    "aircraft",
    "autopilot",
    "billiard-ball",
    "mass",
]
LARGE = ["advection", "advection-whole", "air-conditioners", "air-conditioners-whole"]


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    mecsyco("examples", folder, "--size", 30)
    # With few cells the front does not move, and the ranges are mere rounding.
    mecsyco("examples", folder / "large", "--size", 300)
    for fmu in folder.glob("large/advection*.fmu"):
        fmu.replace(folder / fmu.name)
    return folder


@pytest.mark.parametrize("name", NAMES + LARGE)
def test_it_validates(examples, name):
    command = [sys.executable, "-m", "fmpy", "validate", examples / f"{name}.fmu"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout.strip()) == (0, "No problems found.")


@pytest.mark.parametrize("interface", ["me", "cs"])
@pytest.mark.parametrize("name", NAMES + LARGE)
def test_it_gives_the_same_results(examples, name, interface):
    inputs = ROOT / f"tests/reference/{name}-input.csv" if name == "inverter" else None
    step = 30 if name == "building" else None
    options = ["--tolerance", 1e-8] if interface == "me" else []
    assert disagreement(examples / f"{name}.fmu", interface, *options, step=step, input_file=inputs) < 1e-3
