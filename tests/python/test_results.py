"""Results on their way to pandas, plots, pages and files."""

import pickle
import zipfile
from pathlib import Path

import DyMat
import matplotlib
import numpy as np
import pandas as pd
import pytest
from running import PROJECT, assert_same_bits, command, swing

import mecsyco

matplotlib.use("agg")
MARKUP = "<script>alert('$\\x$')</script>"


@pytest.fixture
def swinging(mass):
    return mass.simulate(start_values={"s": 1}, output_variables=["x", "v"], stop_time=2)


def test_a_result_has_names_units_and_arrays(swinging):
    assert list(swinging) == ["time", "x", "v"] and len(swinging) == 201
    assert swinging.units == {"time": "s", "x": "m", "v": "m/s"}
    assert swinging.descriptions["v"] == "Speed"
    assert swinging["x"].flags.c_contiguous and swinging["x"].flags.writeable
    assert swinging.to_numpy()[-1]["x"] == pytest.approx(swing(2), abs=1e-7)
    with pytest.raises(KeyError, match="no variable `tme`; did you mean `time`"):
        swinging["tme"]


def test_a_dataframe_is_what_pandas_reads_from_the_file(swinging):
    swinging.save("result.csv")
    table = swinging.to_pandas()
    pd.testing.assert_frame_equal(
        table, pd.read_csv("result.csv", float_precision="round_trip"), check_exact=True
    )
    assert table.attrs["units"]["v"] == "m/s"
    pd.testing.assert_frame_equal(pd.DataFrame(np.array(swinging)), table)


def test_dymat_reads_a_mat_file(swinging):
    swinging.save("result.mat")
    file = DyMat.DyMatFile("result.mat")
    assert file["x"] == pytest.approx(swing(file.abscissa("x", valuesOnly=True)), abs=1e-7)
    assert file["v"].tolist() == swinging["v"].tolist()


def test_a_name_that_promises_another_format_draws_a_warning(swinging):
    with pytest.warns(mecsyco.SimulationWarning, match="result.parquet.*CSV"):
        swinging.save("result.parquet")
    assert Path("result.parquet").read_text().startswith("time,x,v\n")


def test_a_plot_has_the_values_and_their_units(swinging):
    figure = swinging.plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["x [m]", "v [m/s]"]
    assert figure.axes[1].lines[0].get_ydata().tolist() == swinging["v"].tolist()
    heating = mecsyco.simulate("example:smart-heating", stop_time=600).plot("building1.T*")
    assert [len(axes.lines) for axes in heating.axes] == [11]


def test_the_report_has_the_plots_and_the_graph_of_the_scenario():
    result = pickle.loads(pickle.dumps(mecsyco.simulate("example:smart-heating", stop_time=600)))
    result.report("python.html")
    command("simulate", "example:smart-heating", "--stop-time", 600, "--report", "command.html")

    def after_wall_time(name):
        return Path(name).read_text().partition("<dt>Rows")[2]

    assert "Models and links" in after_wall_time("python.html")
    assert after_wall_time("python.html") == after_wall_time("command.html")


def test_a_models_text_stays_text_in_a_notebook_and_a_plot(examples):
    with zipfile.ZipFile(examples / "mass.fmu") as old, zipfile.ZipFile("odd.fmu", "w") as new:
        for name in old.namelist():
            escaped = MARKUP.replace("<", "&lt;").encode()
            new.writestr(name, old.read(name).replace(b'name="x"', b'name="' + escaped + b'"'))
    system = mecsyco.load("odd.fmu")
    result = system.simulate()
    assert result.keys() == ["time", MARKUP]
    for shown in [system, system.variables, result, system.sweep([{"k": 1}])]:
        assert "<script" not in shown._repr_html_() and "<table" in shown._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_() and MARKUP in repr(result)
    result.plot().savefig("plot.png")


def test_a_result_survives_pickling(swinging):
    assert_same_bits(pickle.loads(pickle.dumps(swinging)), swinging)


def test_a_result_that_was_pickled_by_an_earlier_release_opens():
    result = pickle.loads((PROJECT / "tests/released/pickles/format_1.pickle").read_bytes())
    assert result["x"] == pytest.approx(swing([0, 0.5, 1], k=12), abs=1e-7)
    assert result.events.time == pytest.approx([np.pi / 8], abs=1e-7)
    assert (result.case, result.start_values, result.units["x"]) == (1, {"k": 12}, "m")
    assert result.statistics["models"]["mass"]["events"] == 1
    result.report("old.html")


def test_results_hold_no_file_of_their_systems(examples):
    def open_files():
        return len(list(Path("/proc/self/fd").iterdir()))

    results = [mecsyco.simulate(examples / "mass.fmu")]
    before = open_files()
    results += [mecsyco.simulate(examples / "mass.fmu") for _ in range(30)]
    assert open_files() <= before + 2
