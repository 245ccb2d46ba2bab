"""What is wrong is named, and nothing panics."""

import pickle
import random
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mecsyco

NESTED = []
NESTED.append(NESTED)


def pushed(times, values):
    return {"inputs": {"time": times, "xOther": values}}


MISTAKES = [
    ({"stop_tme": 1}, "no option `stop_tme`; did you mean `stop_time`"),
    ({"output": ["x"]}, "here that is `output_variables`"),
    ({"stop_time": "soon"}, "`stop_time` must be a number"),
    ({"stop_time": float("nan")}, "`stop_time` must be a number"),
    ({"start_time": 2, "stop_time": 1}, "stop"),
    ({"solver": "rk5"}, "rk4"),
    ({"tolerance": -1}, "tolerance"),
    ({"threads": 0}, "`threads` must be a whole number"),
    ({"timeout": "1"}, "`timeout` must be a positive number"),
    ({"isolate": "no"}, "`isolate` must be True or False"),
    ({"output_variables": ["xx"]}, "no variable `xx`"),
    ({"output_file": 3}, "`output_file` must be a path"),
    ({"output_file": "nowhere/result.csv"}, "nowhere/result.csv: cannot write it"),
    ({"parameter_files": "missing.ssv"}, "missing.ssv"),
    ({"start_values": {"kk": 1}}, "no variable `kk`; did you mean `k`"),
    ({"start_values": {"k": "stiff"}}, "`k`.*expected a number"),
    ({"start_values": {"k": True}}, "`k`.*expected a number"),
    ({"start_values": {"k": float("nan")}}, "`k`.*expected a number"),
    ({"start_values": {"k": [1, 2]}}, "`k`.*found a list"),
    ({"start_values": {"k": None}}, "`k` cannot be None"),
    ({"start_values": {"k": 1j}}, "`k` cannot be .* complex"),
    ({"start_values": {"k": NESTED}}, "`k` is nested"),
    ({"start_values": {"k": "2 kg"}}, "in kg, and the variable in N/m"),
    ({"start_values": {1: 2}}, "a name must be a text"),
    ({"start_values": [("k", 2)]}, "a dict"),
    (pushed([0, 2, 1], [0, 0, 0]), "goes back from 2 to 1 at index 2"),
    (pushed([0, 1], [0, np.nan]), "`xOther` is NaN at index 1"),
    (pushed([0, np.inf], [0, 1]), "`time` is infinite at index 1"),
    (pushed([0, 1], np.ma.masked_equal([0, -999], -999)), "`xOther` has masked values"),
    (pushed([0, 1], [0, None]), "`xOther` cannot be None"),
    (pushed([0, 1], [0, 1, 2]), "`xOther` has 3 values for 2 times"),
    (pushed([0, 1], [[0, 1], [2, 3]]), "`xOther`.*expected a number"),
    (pushed([0, 1], ["a", "b"]), "`xOther`.*expected a number"),
    (pushed([0, 1], 3), "a value for each time"),
    (pushed([], []), "no rows"),
    (pushed(pd.date_range("2020-01-01", periods=2, tz="UTC"), [0, 1]), "dates"),
    ({"inputs": pd.DataFrame({"xOther": [0, 1]})}, "no column `time`"),
    ({"inputs": {"time": [0], "xOther [kg]": [0]}}, "kg"),
    ({"inputs": {"time": [0], "xOther": [0], "wind": [0]}}, "no input `wind`"),
    ({"inputs": {"time": [0], "xOther": [0], "x": [0]}}, "`x` is no input"),
    ({"inputs": np.zeros((2, 2))}, "`inputs` must be a dict"),
]


@pytest.mark.parametrize(("options", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_named(mass, options, words):
    with pytest.raises(mecsyco.InputError, match=words):
        mass.simulate(**options)


def test_a_bad_target_is_named():
    Path("typo.toml").write_text("[models.a]\nbuiltin = 'sine'\namplitud = 2")
    with pytest.raises(mecsyco.InputError, match="did you mean `amplitude`") as refusal:
        mecsyco.load("typo.toml")
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (copy.file, copy.line, copy.model) == (Path("typo.toml"), 3, "a")
    for target, words in [
        ("none.fmu", "no such file"),
        ("barrel", "example:barrel"),
        ("example:barel", "barrel"),
        (3, "a path"),
    ]:
        for function in (mecsyco.load, mecsyco.simulate):
            with pytest.raises(mecsyco.InputError, match=words):
                function(target)


def test_no_result_overwrites_an_input(mass):
    Path("push.csv").write_text("time,xOther\n0,1\n")
    with pytest.raises(mecsyco.InputError, match="`output_file` push.csv would overwrite an input"):
        mass.simulate(inputs="push.csv", output_file="push.csv")
    assert Path("push.csv").read_text() == "time,xOther\n0,1\n"


def test_a_closed_system_says_so(mass):
    mass.close()
    with pytest.raises(mecsyco.InputError, match="closed"):
        mass.simulate()


@pytest.mark.parametrize("isolate", [False, True])
def test_a_failure_has_its_model_its_time_and_its_rows(moody, isolate):
    with pytest.raises(mecsyco.SimulationError, match="fmi2DoStep") as failure:
        mecsyco.simulate(moody, start_values={"gain": 2}, isolate=isolate, output_file="kept.csv")
    error = pickle.loads(pickle.dumps(failure.value))
    assert (error.model, error.time) == ("unruly", 3)
    assert error.result["x"].tolist() == [0, 2, 4, 6]
    assert error.result.statistics["outcome"] == "failed"
    assert Path("kept.csv").read_text() == "time,x\n0,0\n1,2\n2,4\n3,6\n"


@pytest.mark.filterwarnings("ignore::mecsyco.SimulationWarning")
def test_odd_values_for_any_option_end_in_a_result_or_in_one_of_our_exceptions(mass):
    numbers = [0, -1, 0.5, 2**70, -0.0, 1e-320, 1e308, float("inf"), Decimal(2), np.int8(3), True]
    others = [
        "",
        "\0",
        "\ud800",
        "*",
        "{1..9}",
        b"x",
        [],
        [[]],
        {},
        {"": {}},
        object(),
        np.zeros(0),
        Path("x"),
        NESTED,
    ]
    choose = random.Random(7).choice
    # These would make the run wait, or start very many processes.
    keywords = sorted(set(mecsyco.Options.__annotations__) - {"real_time", "processes", "hla", "timeout"})
    refused = 0
    for _ in range(1500):
        value = choose(numbers + others)
        inputs = {"time": [0, choose(numbers)], choose(["xOther", "\ud800", ""]): [value, value]}
        options = choose(
            [
                {choose(keywords): value},
                {"start_values": {choose(["k", "s", "\ud800"]): value}},
                {"inputs": inputs},
            ]
        )
        try:
            mass.simulate(**{"stop_time": 0.01, "timeout": 0.2, **options})
        except (mecsyco.InputError, mecsyco.SimulationError) as error:
            assert "panicked" not in str(error)
            refused += 1
    assert 500 < refused < 1500
