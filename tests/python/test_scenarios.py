"""Scenarios that are built in code, with Python classes as models."""

import os
import pickle

import numpy as np
import pytest
from running import PROJECT, assert_same_bits, script

import mecsyco


class Echo(mecsyco.Model):
    """Passes its input on after a delay."""

    inputs = [mecsyco.Port("in")]
    outputs = [mecsyco.Port("out")]

    def __init__(self, delay=0.5, seen=None):
        self.least_delay = delay
        self.seen = [] if seen is None else seen
        self.queue = []

    def external(self, time, port, value, slope):
        self.seen.append(os.getpid())
        if value < 0:
            raise ValueError("a negative input")
        self.queue.append((time + self.least_delay, value))
        self.next = self.queue[0][0]

    def internal(self, time):
        self.send("out", self.queue.pop(0)[1])
        if self.queue:
            self.next = self.queue[0][0]


def echoed(**keys):
    scenario = mecsyco.Scenario(stop_time=2)
    scenario.add("step", builtin="step", time=0.3, after=2).add("echo", Echo, **keys)
    return scenario.link("step.out", "echo.in").record("echo.out", output_interval=0.1)


def arrival(result):
    return result["time"][np.argmax(result["echo.out"] == 2)]


def test_a_class_is_a_model_in_this_process():
    seen = []
    system = mecsyco.load(echoed(delay=0.4, seen=seen))
    assert arrival(system.simulate()) == 0.7
    assert set(seen) == {os.getpid()}
    assert [arrival(result) for result in system.sweep(vary={"delay": [0.1, 1.2]})] == [0.4, 1.5]
    assert arrival(pickle.loads(pickle.dumps(system)).simulate(start_values={"echo.delay": 1})) == 1.3


def test_a_stepped_run_with_a_class_is_replayed():
    with mecsyco.load(echoed()).start() as run, pytest.warns(mecsyco.SimulationWarning, match="replay"):
        run.advance_to(0.5)
        state = run.save()
        run.advance_to(1)
        assert run.get("echo.out") == 2
        run.restore(state)
        assert run.get("echo.out") == 0


def test_the_exception_of_a_class_is_the_cause():
    with pytest.raises(mecsyco.SimulationError, match="a negative input .test_scenarios.py") as failure:
        mecsyco.simulate(echoed(), start_values={"step.after": -1})
    assert (failure.value.model, failure.value.time) == ("echo", 0.3)
    assert isinstance(failure.value.__cause__, ValueError)
    assert len(failure.value.result) == 3
    with pytest.raises(mecsyco.InputError, match="unexpected keyword argument 'dely'"):
        mecsyco.load(echoed(dely=1))


def test_mistakes_in_a_scenario_are_named():
    with pytest.raises(mecsyco.InputError, match="give its class"):
        mecsyco.Scenario().add("echo", Echo())
    with pytest.raises(mecsyco.InputError, match="no model `ecko`; did you mean `echo`"):
        mecsyco.load(echoed().replace("ecko", Echo))
    with pytest.raises(mecsyco.InputError, match="no input `inn`"):
        mecsyco.load(echoed().link("step.out", "echo.inn"))
    with pytest.raises(mecsyco.InputError, match="`processes`"):
        mecsyco.simulate(echoed(), processes=2)


def test_a_scenario_in_code_gives_the_bits_of_its_file(examples):
    scenario = mecsyco.Scenario()
    scenario.add(
        "weather", builtin="sine", unit="K", offset=278.15, amplitude=5, frequency=1 / 86400, phase=-np.pi / 2
    )
    scenario.add("building", examples / "building.fmu", quantum=1e-4)
    scenario.link("weather.out", "building.Tout")
    scenario.record(["building.T{1..11}", "building.R*Pow", "weather.out"], output_interval=60)
    assert_same_bits(mecsyco.simulate(scenario), mecsyco.simulate("example:building"))


def test_an_fmu_beside_a_class_can_be_isolated(moody):
    scenario = (
        mecsyco.Scenario()
        .add("fmu", moody, start_values={"gain": 3})
        .add("echo", Echo)
        .link("fmu.x", "echo.in")
    )
    with pytest.raises(mecsyco.SimulationError, match="SIGSEGV") as failure:
        mecsyco.simulate(scenario, isolate=True)
    assert failure.value.model == "fmu"


@pytest.mark.parametrize("copy", [None, "tests/released/v0_1_0/scenarios/mecsyco_model.py"])
def test_the_controller_of_the_first_release_works_unchanged(tmp_path, copy):
    released = PROJECT / "tests/released/v0_1_0/scenarios/controller.py"
    for path in [released, *([PROJECT / copy] if copy else [])]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    printed = script("""
        import mecsyco
        from controller import Controller

        result = mecsyco.simulate(mecsyco.Scenario("example:smart-heating").replace("controller", Controller))
        built_in = mecsyco.simulate("example:smart-heating")
        print(result["controller1.blackout3"].any(), end=" ")
        print(result.to_numpy().tobytes() == built_in.to_numpy().tobytes())
    """)
    assert printed == "True True\n"
