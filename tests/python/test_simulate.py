"""Whole runs: their numbers, their inputs and their options."""

import json
import pickle
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import assert_same_bits, columns_of, command, swing

import mecsyco

SHORT = {"air-conditioners-whole": 20, "air-conditioners": 200, "smart-heating-python": 20_000}
EXAMPLES = [name for name in mecsyco.examples() if "ns3" not in name]


@pytest.mark.filterwarnings("ignore::mecsyco.SimulationWarning")
@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_gives_the_bits_of_the_command(example):
    stop = SHORT.get(example.removeprefix("example:"))
    shorter = ["--stop-time", stop] if stop else []
    command(
        "simulate", example, *shorter, "--output-file", "command.csv", "--events-file", "command-events.csv"
    )
    expected = columns_of("command.csv")

    for options in [{}, {"threads": 1}, {"isolate": True}]:
        files = {"output_file": "python.csv", "events_file": "python-events.csv"}
        result = mecsyco.simulate(example, stop_time=stop, **files, **options)
        assert result.keys() == list(expected)
        for name, cells in expected.items():
            if result[name].dtype == object:
                assert result[name].tolist() == cells
                continue
            numbers = [float({"true": 1, "false": 0}.get(cell, cell)) for cell in cells]
            assert result[name].astype(float).tobytes() == np.array(numbers).tobytes(), name
        assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
        assert Path("python-events.csv").read_bytes() == Path("command-events.csv").read_bytes()


def test_start_values_and_options_reach_the_model(mass):
    result = mass.simulate(start_values={"s": 1, "k": np.float32(5)}, stop_time=2, output_interval=0.25)
    assert result["time"].tolist() == [0.25 * row for row in range(9)]
    assert result["x"] == pytest.approx(swing(result["time"], k=5), abs=1e-7)
    assert result.statistics["outcome"] == "completed"

    coarse = mass.simulate(
        start_values={"s": 1}, solver="euler", fixed_step_size=0.5, stop_time=1, tolerance=None
    )
    # Two steps of Euler's method with x'' = -5 x.
    assert coarse["x"][-1] == pytest.approx(1 - 5 * 0.5**2)


def test_a_run_leaves_nothing_behind_for_the_next(mass):
    first = mass.simulate(start_values={"s": 1})
    mass.simulate(start_values={"s": 2, "k": 9}, inputs={"time": [0], "xOther": [3]}, when="x > 1")
    assert_same_bits(first, mass.simulate(start_values={"s": 1}))


def test_units_parameter_files_and_conditions(mass):
    Path("values.toml").write_text("k = 12\ns = 5")
    result = mass.simulate(
        parameter_files=["values.toml"], start_values={"s": "500 mm"}, when=["x < 0"], stop_time=1
    )
    assert result["x"] == pytest.approx(swing(result["time"], k=12, start=0.5), abs=1e-7)
    assert mass.simulate(start_values={"s": (500, "mm")})["x"][0] == 0.5
    assert result.events.kind.tolist() == ["when"]
    assert result.events.time == pytest.approx([np.pi / 8], abs=1e-7)


def ramp_response(times):
    """The mass at rest, whose neighbour moves at 1 m/s."""
    return 0.8 * (times - np.sin(np.sqrt(5) * times) / np.sqrt(5))


def ramp_file():
    Path("ramp.csv").write_text("time,xOther\n0,0\n10,10\n")
    return Path("ramp.csv")


def frame_in_millimetres():
    table = pd.DataFrame({"time": [0, 10], "xOther": [0, 1e4]})
    table.attrs["units"] = {"time": "s", "xOther": "mm"}
    return table


RAMPS = {
    "lists": lambda: {"time": [0, 10], "xOther": [0, 10]},
    "arrays with units": lambda: {"xOther [mm]": np.array([0, 1e4]), "time [ms]": np.array([0, 10_000])},
    "a DataFrame": lambda: pd.DataFrame({"time": [0, 10], "xOther": [0.0, 10.0]}),
    "an index": lambda: pd.DataFrame({"xOther": [0, 10]}, index=[0.0, 10.0]),
    "durations": lambda: pd.Series([0, 10], index=pd.to_timedelta([0, 10_000], unit="ms"), name="xOther"),
    "a structured array": lambda: np.array([(0, 0), (10, 10)], dtype=[("time", float), ("xOther", float)]),
    "units of a DataFrame": frame_in_millimetres,
    "a file": ramp_file,
    "a later table wins": lambda: [{"time": [0], "xOther": [7]}, str(ramp_file())],
}


@pytest.mark.parametrize("form", RAMPS)
def test_inputs_come_in_many_forms(mass, form):
    result = mass.simulate(inputs=RAMPS[form]())
    assert result["x"] == pytest.approx(ramp_response(result["time"]), abs=1e-6)


def test_arrays_give_the_bits_of_a_file_with_the_same_numbers(mass):
    random = np.random.default_rng(4)
    for _ in range(10):
        times = np.sort(random.uniform(0, 10, 20).round(random.integers(0, 17)))
        table = {"time": times, "xOther": random.normal(size=20) * 10.0 ** random.integers(-20, 5)}
        pd.DataFrame(table).to_csv("table.csv", index=False)
        assert_same_bits(mass.simulate(inputs=table), mass.simulate(inputs="table.csv"))


def test_a_dataframe_may_have_other_columns(mass):
    table = pd.DataFrame({"time": [0, 10], "xOther": [0, 10], "remark": ["a", "b"]})
    with pytest.warns(mecsyco.SimulationWarning, match="`remark` is ignored"):
        result = mass.simulate(inputs=table)
    assert result["x"] == pytest.approx(ramp_response(result["time"]), abs=1e-6)


def test_every_type_goes_in_and_comes_out(compiled):
    modern = mecsyco.load(compiled("modern"), start_values={"n": 3}, stop_time=1)
    given = {
        "boolean": [True, False],
        "int64": [-(2**63), 2**63 - 1],
        "uint64": np.array([1, 2**64 - 1], dtype=np.uint64),
        "string": ['a, "b"', "=1+1"],
        "binary": np.array([b"\x00\xff", b""], dtype=object),
    }
    inputs = {"time": [0, 1], "u": [[1, 2, 3]] * 2} | {f"{kind}_in": values for kind, values in given.items()}
    result = modern.simulate(inputs=inputs, output_interval=1, output_variables=["x", "*_out"])
    for kind, values in given.items():
        assert result[f"{kind}_out"].tolist() == list(values), kind
    assert [result[name].dtype for name in ("boolean_out", "int64_out", "uint64_out")] == [
        bool,
        np.int64,
        np.uint64,
    ]
    assert result["x"].shape == (2, 3) and modern.variables["x"].shape == (3,)
    assert {"x[1]", "x[3]"} < set(result.to_pandas().columns)
    assert result.to_numpy()["x"].tolist() == result["x"].tolist()


def test_a_loaded_system_needs_its_files_no_more(examples):
    shutil.copy(examples / "mass.fmu", "mass.fmu")
    ramp_file()
    Path("system.toml").write_text(
        'models.mass = { fmu = "mass.fmu", input_file = "ramp.csv", tolerance = 1e-9 }'
    )
    system = mecsyco.load("system.toml")
    for path in list(Path().iterdir()):
        path.unlink()
    for result in [system.simulate(), system.simulate(isolate=True), *system.sweep([{"k": 1}])]:
        assert result["x"] == pytest.approx(ramp_response(result["time"]), abs=1e-6)


SYSTEM = """<SystemStructureDescription version="1.0" name="pair"><System name="pair">
  <Connectors><Connector name="stiffness" kind="parameter"/></Connectors>
  <Elements><Component name="body" source="resources/mass.fmu"/></Elements>
  <Connections><Connection startConnector="stiffness" endElement="body" endConnector="k"/></Connections>
</System></SystemStructureDescription>"""


@pytest.mark.parametrize("target", ["pair.ssp", "unpacked"])
def test_a_package_and_an_unpacked_fmu_run_in_every_way(examples, target):
    with zipfile.ZipFile("pair.ssp", "w") as package:
        package.writestr("SystemStructure.ssd", SYSTEM)
        package.write(examples / "mass.fmu", "resources/mass.fmu")
    shutil.unpack_archive(examples / "mass.fmu", "unpacked", "zip")
    case = {"stiffness" if target == "pair.ssp" else "k": 5, "s": 1}
    loaded = mecsyco.load(target, tolerance=1e-9, stop_time=1, output_variables="x")
    for system in (loaded, pickle.loads(pickle.dumps(loaded))):
        with system.start(start_values=case, isolate=True) as run:
            run.advance_to(1)
        for result in [system.simulate(start_values=case), *system.sweep([case]), run.result]:
            assert result["x"][-1] == pytest.approx(swing(1, k=5), abs=1e-7)


def test_a_sweep_varies_the_file_of_a_table(examples):
    ramp_file()
    Path("rest.csv").write_text("time,xOther\n0,0\n")
    scenario = mecsyco.Scenario().add("mass", examples / "mass.fmu", tolerance=1e-9)
    scenario.add("push", builtin="table", file="rest.csv").link("push.xOther", "mass.xOther")
    resting, pushed = mecsyco.sweep(scenario, vary={"push.file": ["rest.csv", Path("ramp.csv")]})
    assert not resting["x"].any()
    assert pushed["x"] == pytest.approx(ramp_response(pushed["time"]), abs=1e-6)


def test_an_fmu_that_is_overwritten_is_not_run_in_its_place(examples):
    shutil.copy(examples / "mass.fmu", "model.fmu")
    system = mecsyco.load("model.fmu", start_values={"s": 1}, tolerance=1e-9)
    shutil.copy(examples / "barrel.fmu", "model.fmu")
    result = system.simulate()
    assert result["x"] == pytest.approx(swing(result["time"]), abs=1e-6)
    with pytest.raises(mecsyco.InputError, match="model.fmu.*overwritten"):
        system.sweep([{}])


def test_a_run_is_saved_and_resumed(mass):
    mass.simulate(start_values={"s": 1}, stop_time=1, save_state="first.state")
    later = mass.simulate(start_values={"s": 1}, stop_time=2, resume="first.state")
    assert later["time"][0] == 1
    assert later["x"] == pytest.approx(swing(later["time"]), abs=1e-7)


def test_processes_and_federates_change_no_bit():
    system = mecsyco.load("example:smart-heating-network", stop_time=7200)
    alone = system.simulate()
    shared = system.simulate(processes=2)
    assert shared.statistics["processes"] == 2
    assert_same_bits(alone, shared)
    federated = system.simulate(hla="embedded")
    assert federated.statistics["federates"]
    assert_same_bits(alone, federated)


def test_variables_are_listed_and_found_by_name(mass):
    assert [variable.name for variable in mass.variables if variable.causality == "parameter"] == [
        "m",
        "k",
        "kc",
    ]
    assert (mass.variables["kc"].start, mass.variables["kc"].unit) == (4, "N/m")
    assert "x" in mass.variables and "y" not in mass.variables
    assert mass.variables.to_pandas().loc["xOther", "causality"] == "input"
    building = mecsyco.load("example:building")
    assert building.variables["Tout"].name == "building.Tout"
    assert building.variables["weather.out"].unit == "K"


def test_the_command_of_the_package_is_the_command(moody):
    installed = (Path(sys.executable).with_name("mecsyco"),)
    arguments = ["simulate", "example:smart-heating", "--stop-time", 3600, "--output-file", "-"]
    expected = command(*arguments)
    for program in [installed, (sys.executable, "-m", "mecsyco")]:
        assert command(*arguments, "--processes", 2, program=program) == expected
    assert command("--version", program=installed) == f"mecsyco {mecsyco.__version__}\n"
    swept = command("sweep", moody, "--vary", "gain=1,0.5", "--stats-file", "-", program=installed)
    assert [case["outcome"] for case in json.loads(swept)["cases"]] == ["completed"] * 2
    with pytest.raises(AssertionError, match="`unruly` crashed .SIGSEGV"):
        command("simulate", moody, "--start-value", "gain=7", program=installed)
