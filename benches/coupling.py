"""Measures what coupling costs: its error on two masses, and the requests of HLA federates on the F-14."""

import csv
import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import peers
from measuring import repack
from precision import mecsyco, statistics


def masses(examples: Path) -> None:
    times = np.arange(1, 101) / 10
    exact = (np.cos(times) + np.cos(3 * times)) / 2

    def ours(*options: object) -> float:
        text = mecsyco("simulate", examples / "two-masses.toml", "--output-file", "-", *options)
        found = [float(row["mass1.x"]) for row in csv.DictReader(io.StringIO(text))]
        return float(abs(found[1:] - exact).max())

    print("\n| Step | mecsyco | With `--slopes none` | Ecos | libcosim | Their error over ours |")
    print("|---|---|---|---|---|---|")
    # Ecos reads an FMU after setting its inputs, which the plain one refuses.
    fmu = repack(examples / "mass.fmu", examples / "lenient.fmu", b'guid="mass"', b'guid="mass/lenient"')
    for step in [0.02, 0.01, 0.001]:
        own = [ours("--fixed-step-size", step, "--slopes", slopes) for slopes in ["auto", "none"]]
        arguments = (fmu, step, len(times), round(0.1 / step))
        theirs = [
            abs(peers.apart(run, *arguments) - exact).max()
            for run in [peers.ecos_masses, peers.libcosim_masses]
        ]
        errors = " | ".join(f"{error:.1e}" for error in own + theirs)
        print(f"| {step} | {errors} | {min(theirs) / own[0]:.0f} |")
    print("\n| Tolerance | Error | Steps of both FMUs, with those rolled back |\n|---|---|---|")
    for tolerance in [1e-3, 1e-5, 1e-7]:
        steps = statistics(examples / "two-masses.toml", "--tolerance", tolerance)["steps"]
        print(f"| {tolerance:.0e} | {ours('--tolerance', tolerance):.1e} | {steps:,} |")


def federates(examples: Path) -> None:
    """With RTI_ADDRESS set, and a build for that RTI, they run there."""

    def row(label: str, scenario: Path) -> None:
        runs = [statistics(scenario, "--hla", os.environ.get("RTI_ADDRESS", "embedded")) for _ in range(3)]
        run: Any = min(runs, key=lambda run: run["wall_seconds"])
        requests = sum(federate["requests"] for federate in run["federates"].values())
        print(f"| {label} | {requests:,} | {run['wall_seconds']:.2f} s |")

    print("\n| The F-14 as three federates | Requests | Time |\n|---|---|---|")
    for milliseconds in [5, 1, 0.1]:
        (scenario := examples / "split.toml").write_text(
            f"extends = 'f14.toml'\nhla.lookahead = {milliseconds}e-3"
        )
        row(f"Event-driven, lookahead {milliseconds} ms", scenario)
    mecsyco("plan", examples / "f14.toml", "--write-federates", examples / "f14")
    models = "".join(
        f"models.{file.stem}.scenario = 'f14/{file.name}'\n"
        for file in sorted((examples / "f14").glob("*.toml"))
    )
    for milliseconds in [50, 5, 1, 0.1]:
        scenario.write_text(f"stop_time = 20\nhla.time_step = {milliseconds}e-3\n{models}")
        row(f"Time-stepped, step {milliseconds} ms", scenario)
