"""Measures how time and memory grow with the length of a run and with the number of models."""

import tempfile
from pathlib import Path

from measuring import MECSYCO, Command, build, measure


def buildings(folder: Path, count: int) -> Path:
    """The smart-heating scenario with `count` buildings, each with its controller."""
    for name in ["smart-heating-open", "smart-heating"]:
        text = (folder / f"{name}.toml").read_text().split("[record]")[0]
        text = text.replace("count = 2", f"count = {count}").replace("{1..2}", f"{{1..{count}}}")
        (folder / f"{name}-{count}.toml").write_text(text.replace("-open.toml", f"-open-{count}.toml"))
    scenario = folder / f"smart-heating-{count}.toml"
    scenario.write_text(
        scenario.read_text() + '[record]\noutput_interval = 600\nvariables = "building*.T1"\n'
    )
    return scenario


def description(folder: Path, count: int) -> Path:
    """An unpacked FMU with `count` variables and no binary."""
    variable = '<ScalarVariable name="a.x{0}" valueReference="{0}"><Real start="1"/></ScalarVariable>\n'
    (fmu := folder / f"variables-{count}").mkdir()
    (fmu / "modelDescription.xml").write_text(
        '<fmiModelDescription fmiVersion="2.0"><CoSimulation modelIdentifier="a"/><ModelVariables>'
        + "".join(map(variable.format, range(count)))
        + "</ModelVariables></fmiModelDescription>"
    )
    return fmu


def compare(label: str, small: Command, large: Command) -> None:
    first, second = (
        min((measure(command) for _ in range(3)), key=lambda cost: cost.seconds) for command in [small, large]
    )
    print(
        f"| {label} | {first.seconds:.2f} s, {first.mebibytes:.1f} MiB"
        f" | {second.seconds:.2f} s, {second.mebibytes:.1f} MiB"
        f" | {second.seconds / first.seconds:.1f} | {second.mebibytes / first.mebibytes:.2f} |"
    )


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure([MECSYCO, "examples", folder])
        files = [
            "--output-file",
            folder / "a.csv",
            "--events-file",
            folder / "b.csv",
            "--report",
            folder / "c.html",
        ]

        def simulate(target: object, *options: object) -> Command:
            return [MECSYCO, "simulate", target, *files, *options]

        print("| Work | Small | Ten times as much | Time ratio | Memory ratio |\n|---|---|---|---|---|")
        inverter = simulate("example:inverter", "--output-interval", 1e-4, "--stop-time")
        compare("Inverter, 20 s and 200 s", [*inverter, 20], [*inverter, 200])
        heating = simulate("example:smart-heating-network", "--stop-time")
        compare("Smart heating with the network, 5 and 50 days", [*heating, 432_000], [*heating, 4_320_000])
        compare(
            "100 and 1,000 buildings with controllers, a day",
            *(simulate(buildings(folder, count)) for count in [100, 1000]),
        )
        compare(
            "`info` on 50,000 and 500,000 variables",
            *([MECSYCO, "info", description(folder, count)] for count in [50_000, 500_000]),
        )


if __name__ == "__main__":
    main()
