"""Prints the table of docs/compatibility.md. Run it with `PYTHONPATH=scripts`."""

import tempfile
from pathlib import Path

import fmpy
import third_party
from support import disagreement, interfaces
from test_generated import ball, chain, export, soft_ball


def row(name, fmu, **settings):
    description = fmpy.read_model_description(str(fmu), validate=False)
    found = {interface: f"{disagreement(fmu, interface, **settings):.0e}" for interface in interfaces(fmu)}
    cells = [found.get(interface, "").replace("0e+00", "0") for interface in ["me", "cs"]]
    print(f"| {name} | {description.fmiVersion} | {' | '.join(cells)} |")


if __name__ == "__main__":
    for name, path in third_party.fmus().items():
        row(name.replace("/", ": ", 1), path)
    for make in [ball, soft_ball, chain]:
        with tempfile.TemporaryDirectory() as folder:
            row(f"casadi: {make.__name__}", export(make(), Path(folder)), stop=5)
