"""Runs that Python advances."""

import threading

import numpy as np
import pytest
from running import assert_same_bits, command, swing

import mecsyco


def test_an_input_holds_from_the_time_at_which_it_is_set(mass):
    with mass.start() as run:
        run.advance_to(1)
        run.set({"xOther": "1000 mm"})
        run.advance_to(100.0)
        assert (run.time, run.result.statistics["outcome"]) == (100, "under way")
        assert run.get("x") == pytest.approx(0.8 * (1 - swing(99)), abs=1e-6)
        assert run.get(["xOther", "k"]) == [1, 1]


def test_any_pieces_give_the_bits_of_a_whole_run():
    system = mecsyco.load("example:bouncing-ball", stop_time=5)
    whole = system.simulate()
    random = np.random.default_rng(2)
    for _ in range(5):
        run = system.start(record=True)
        for time in [*np.sort(random.uniform(0, 5, 30)), 5]:
            state = run.save()
            # A detour that is taken back leaves no row and no event.
            run.advance_to(random.uniform(run.time, 5))
            run.restore(state)
            run.advance_to(time)
        assert_same_bits(run.finish(), whole)


def test_restoring_takes_back_inputs_and_their_events(mass):
    def pushed(has_detour):
        with mass.start(record=True) as run:
            for step in range(1, 5):
                run.set({"xOther": step})
                state = run.save()
                if has_detour:
                    run.set({"xOther": -5})
                    run.advance_to(step + 1)
                    run.restore(state)
                run.advance_to(step)
        return run.result

    assert pushed(False).events.time.tolist() == [0, 1, 2, 3]
    assert_same_bits(pushed(True), pushed(False))


def test_a_state_brings_the_rows_of_its_own_branch(mass):
    def follow(pushes):
        with mass.start(record=True) as run:
            for time, push in enumerate(pushes, 1):
                run.set({"xOther": push})
                run.advance_to(time)
        return run.result

    random = np.random.default_rng(6)
    with mass.start(record=True) as run:
        branches = [(run.save(), [])]
        for _ in range(60):
            state, pushes = branches[random.integers(len(branches))]
            run.restore(state)
            pushes = [*pushes, random.normal()]
            run.set({"xOther": pushes[-1]})
            run.advance_to(len(pushes))
            branches.append((run.save(), pushes))
        state, pushes = max(branches[:-5], key=lambda branch: len(branch[1]))
        run.restore(state)
    assert len(pushes) > 3
    assert_same_bits(run.result, follow(pushes))


def test_a_state_goes_through_a_file_to_another_run_and_to_the_command(mass, examples):
    with mass.start(start_values={"s": 1}) as run:
        run.advance_to(1)
        run.save().write("one.state")
    with mass.start(start_values={"s": 1}) as run:
        run.restore(mecsyco.State.read("one.state"))
        run.advance_to(2)
        assert run.get("x") == pytest.approx(swing(2), abs=1e-7)
    options = ["--tolerance", 1e-9, "--start-value", "s=1", "--stop-time", 3, "--output-file", "-"]
    last_row = command("simulate", examples / "mass.fmu", "--resume", "one.state", *options).split()[-1]
    assert float(last_row.split(",")[1]) == pytest.approx(swing(3), abs=1e-7)


def test_arrays_and_all_types_are_set_and_read(compiled):
    with mecsyco.load(compiled("modern"), interface_type="me").start() as run:
        run.set({"u": np.array([1, 2]), "boolean_in": np.True_, "string_in": "é", "binary_in": b"\0"})
        run.set({"uint64_in": 2**64 - 1})
        run.advance_to(0.1)
        assert run.get("u").tolist() == [1, 2]
        assert run.get(["boolean_out", "string_out", "binary_out", "uint64_out"]) == [
            True,
            "é",
            b"\0",
            2**64 - 1,
        ]
        for value, words in [
            ([1, 2, 3], "2 elements"),
            ([[1], [2]], "shape"),
            ([[1], [2, 3]], "differ in length"),
        ]:
            with pytest.raises(mecsyco.InputError, match=words):
                run.set({"u": value})


def test_a_failure_has_the_finished_rows_and_a_state_undoes_it(moody):
    with mecsyco.load(moody).start(start_values={"gain": 2}, record=True) as run:
        run.advance_to(1)
        state = run.save()
        with pytest.raises(mecsyco.SimulationError, match="fmi2DoStep") as failure:
            run.advance_to(5)
        assert failure.value.model == "unruly"
        assert failure.value.result["x"].tolist() == [0, 2, 4, 6]
        with pytest.raises(mecsyco.SimulationError, match="has failed"):
            run.get("x")
        run.restore(state)
        assert run.get("x") == 2


def test_an_isolated_crash_is_an_exception(moody):
    with mecsyco.load(moody).start(start_values={"gain": 3}, isolate=True) as run:
        with pytest.raises(mecsyco.SimulationError, match="SIGSEGV"):
            run.advance_to(5)


def test_a_wrong_call_is_refused_and_changes_nothing(mass):
    run = mass.start(start_values={"s": 1}, stop_time=3)
    run.advance_to(1)
    other = mass.start(start_values={"s": 2})
    calls = [
        (lambda: run.advance_to(0.5), "at 1 s already"),
        (lambda: run.advance_to(4), "stop time is 3"),
        (lambda: run.advance_to(float("nan")), "no time"),
        (lambda: run.advance_to("2"), "a number of seconds"),
        (lambda: run.set({"xother": 1}), "did you mean `xOther`"),
        (lambda: run.set({"xOther": float("nan")}), "finite"),
        (lambda: run.set({"xOther": None}), "cannot be None"),
        (lambda: run.set({"xOther": [1, 2]}), "one value"),
        (lambda: run.set({"xOther": "1 kg"}), "kg"),
        (lambda: run.set({"k": 2}), "fixed during the run"),
        (lambda: run.set(["xOther"]), "a dict"),
        (lambda: run.get("y"), "no variable `y`"),
        (lambda: run.get(3), "a name"),
        (lambda: run.restore("one.state"), "a state"),
        (lambda: run.restore(other.save()), "`s`"),
    ]
    for call, words in calls:
        with pytest.raises(mecsyco.InputError, match=words):
            call()
    run.advance_to(2)
    assert run.get("x") == pytest.approx(swing(2), abs=1e-7)


def test_a_recording_that_will_be_huge_draws_a_warning(moody):
    with mecsyco.load(moody).start(start_values={"gain": 2}, record=True, output_interval=1) as run:
        with (
            pytest.warns(mecsyco.SimulationWarning, match="2000000 rows"),
            pytest.raises(mecsyco.SimulationError),
        ):
            run.advance_to(2e6)


def test_a_finished_run_says_so(mass):
    with mass.start() as run:
        state = run.save()
    calls = [run.save, run.finish, lambda: run.get("x"), lambda: run.set({}), lambda: run.advance_to(1)]
    for call in [*calls, lambda: run.restore(state), run.__enter__]:
        with pytest.raises(mecsyco.InputError, match="finished"):
            call()


def test_a_second_thread_is_refused_while_a_call_goes_on():
    is_inside = threading.Event()
    may_leave = threading.Event()

    class Slow(mecsyco.Model):
        outputs = [mecsyco.Port("out")]
        next = 1

        def internal(self, time):
            is_inside.set()
            may_leave.wait(60)

    with mecsyco.load(mecsyco.Scenario().add("slow", Slow)).start() as run:
        thread = threading.Thread(target=run.advance_to, args=[2])
        thread.start()
        assert is_inside.wait(60)
        with pytest.raises(mecsyco.InputError, match="another call"):
            run.get("out")
        may_leave.set()
        thread.join()
        assert run.time == 2
