"""Sweeps on this machine."""

import itertools
import multiprocessing
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from running import assert_same_bits, command, swing

import mecsyco

matplotlib.use("agg")


def test_results_come_in_order_with_the_bits_of_single_runs(mass):
    random = np.random.default_rng(3)
    # Stiff cases take far longer, so later ones overtake them.
    cases = [{"s": 1, "k": 10 ** random.uniform(0, 4)} for _ in range(60)]
    singles = [mass.simulate(start_values=case, stop_time=1) for case in cases]
    for options in [{"threads": 1}, {"threads": 2}, {"threads": 5, "isolate": False}]:
        results = mass.sweep(cases, stop_time=1, **options)
        assert [(result.case, result.start_values) for result in results] == list(enumerate(cases, 1))
        for case, result, single in zip(cases, results, singles, strict=True):
            assert result["x"] == pytest.approx(swing(result["time"], case["k"]), abs=1e-5)
            assert_same_bits(result, single)


def test_cases_come_in_many_forms(mass):
    table = pd.DataFrame({"k": [1, 1, 5, 5], "s": [1.0, 2.0, 1.0, 2.0]})
    Path("cases.csv").write_text("k;s [mm]\n1;1000\n1;2000,0\n5;1000\n5;2000\n")
    forms = [
        {"vary": {"k": np.array([1, 5]), "s": range(1, 3)}},
        {"cases": table},
        {"cases": table.to_records(index=False)},
        {"cases": (row for _, row in table.iterrows())},
        {"cases": "cases.csv"},
        {"cases": pd.read_csv("cases.csv", sep=";", decimal=",")},
    ]
    for form in forms:
        last = [result["x"][-1] for result in mass.sweep(**form, stop_time=1)]
        assert last == pytest.approx([swing(1, k, s) for k, s in table.values], abs=1e-7)
    assert mass.sweep([]) == []


def test_a_case_that_fails_crashes_or_hangs_is_named_and_the_others_finish(moody):
    gains = [1, 2, 0.5, 3, 4, 8, 5, 6, 7, 9]
    with pytest.warns(mecsyco.SimulationWarning, match="6 of 10 cases failed, first case 2"):
        results = mecsyco.sweep(moody, vary={"gain": gains}, timeout=3, threads=2)
    words = {2: "fmi2DoStep", 3: "SIGSEGV", 4: "called exit", 5: "timeout of 3 s", 6: "SIGKILL", 7: "SIGSEGV"}
    for number, (gain, outcome) in enumerate(zip(gains, results, strict=True), 1):
        if gain not in words:
            assert outcome["x"].tolist() == [gain * time for time in range(6)]
            continue
        assert f"case {number} (gain = {gain})" in str(outcome) and words[gain] in str(outcome)
        assert (outcome.case, outcome.start_values) == (number, {"gain": gain})
        with pytest.raises(mecsyco.SimulationError, match=words[gain]):
            outcome["x"]
        # A process that is killed has no time to send its last rows.
        if gain != 6:
            assert outcome.model == "unruly"
            assert outcome.result["x"].tolist() == [gain * time for time in range(4)]
    assert len(results.failures) == 6 and "6 failed" in repr(results)


def test_a_mistake_is_raised_at_once_and_a_value_out_of_range_fails_its_case(compiled, mass):
    mistakes = [
        ({"kk": 1}, "case 2: .*no variable `kk`"),
        ({"k": "a"}, "case 2"),
        ({"k": "1 kg"}, "case 2"),
        (3, "case 2"),
    ]
    for case, words in mistakes:
        for function in (mass.sweep, mass.iter_sweep):
            with pytest.raises(mecsyco.InputError, match=words):
                function([{"k": 1}, case])
    with pytest.raises(mecsyco.InputError, match="give those as `vary`"):
        mass.sweep({"k": [1, 2]})
    with pytest.warns(mecsyco.SimulationWarning):
        refused, done = mecsyco.sweep(compiled("modern"), [{"n": 9}, {"rate": [1, 1]}])
    assert "above its maximum of 8" in str(refused) and len(refused.result) == 0
    assert done["x"].shape[1] == 2


def test_a_generator_may_fill_one_array_again_and_again(compiled):
    def cases(start):
        for value in (0.1, 0.2):
            start[:] = value
            yield {"x": start}

    results = mecsyco.sweep(compiled("modern"), cases(np.zeros(2)), stop_time=0.1)
    assert [result["x"][0].tolist() for result in results] == [[0.1, 0.1], [0.2, 0.2]]


def test_a_streamed_sweep_draws_few_cases_ahead(mass):
    drawn = itertools.count()
    cases = ({"s": next(drawn)} for _ in itertools.repeat(None))
    stream = mass.iter_sweep(cases, stop_time=0.1, threads=2)
    assert [result["x"][0] for result in itertools.islice(stream, 500)] == list(range(500))
    stream.close()
    assert next(drawn) < 12_000
    assert len(mass.sweep([{}])) == 1


def test_files_tables_and_plots_have_all_cases(mass, examples):
    options = ["--tolerance", 1e-9, "--vary", "s=1,-2.5", "--vary", "k=1,3", "--when", "x < 0"]
    command(
        "sweep",
        examples / "mass.fmu",
        *options,
        "--output-file",
        "command.csv",
        "--events-file",
        "events.csv",
    )
    files = {"output_file": "streamed.csv", "events_file": "own-events.csv", "report": "streamed.html"}
    results = mass.sweep(vary={"s": [1, -2.5], "k": [1, 3]}, when="x < 0", **files)
    results.save("saved.csv")
    results.report("saved.html")
    assert (
        Path("command.csv").read_bytes()
        == Path("streamed.csv").read_bytes()
        == Path("saved.csv").read_bytes()
    )
    assert Path("events.csv").read_bytes() == Path("own-events.csv").read_bytes()
    assert "-2.5" in Path("saved.html").read_text() and "-2.5" in Path("streamed.html").read_text()
    expected = pd.read_csv("command.csv", float_precision="round_trip")
    pd.testing.assert_frame_equal(results.to_pandas(), expected, check_exact=True)

    (axes,) = results.plot().axes
    assert [text.get_text() for text in axes.get_legend().get_texts()][-1] == "s = -2.5, k = 3"
    axes, colour_bar = mass.sweep(vary={"k": range(1, 20)}).plot("x").axes
    assert (len(axes.lines), colour_bar.get_ylabel()) == (19, "k")


_system_of_pool = None


def _last_place(k):
    (result,) = _system_of_pool.sweep([{"k": k}], stop_time=1)
    return result["x"][-1], _system_of_pool.simulate(start_values={"k": k}, stop_time=1)["x"][-1]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_system_that_is_in_use_can_be_inherited_by_a_fork(examples):
    global _system_of_pool
    _system_of_pool = mecsyco.load(examples / "mass.fmu", start_values={"s": 1})
    expected = [_last_place(k) for k in range(1, 9)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(_last_place, range(1, 9)).get(60) == expected
        pool.close()
        pool.join()
    assert _last_place(1) == expected[0]
