"""How the package behaves in somebody else's process."""

import logging
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from running import eventually, interrupted_script, script, start_script

import mecsyco

# It says `ready` once the work has been going on for a while.
READY = """
import sys, mecsyco

def ready(fraction, said=[]):
    if fraction > 0 and not said:
        said.append(print("ready", flush=True))
"""


@pytest.mark.parametrize("options", ["", "isolate=True", "threads=1"])
def test_ctrl_c_stops_a_run_and_keeps_its_rows(options):
    printed = interrupted_script(f"""{READY}
try:
    mecsyco.simulate("example:inverter", stop_time=1e5, output_interval=0.01, progress=ready, {options})
except KeyboardInterrupt as interrupt:
    print(len(interrupt.result) > 1, interrupt.result.statistics["outcome"])
print(len(mecsyco.simulate("example:inverter", stop_time=0.01, output_interval=0.01)))
""")
    assert printed == "True interrupted\n2\n"


def test_ctrl_c_gets_out_of_an_fmu_that_hangs(moody):
    text = f"""{READY}
import threading
threading.Timer(1, ready, [1]).start()
system = mecsyco.load(sys.argv[1])
try:
    system.simulate(start_values={{"gain": 5}})
except KeyboardInterrupt as interrupt:
    print(interrupt.result["x"].tolist(), system.simulate()["x"][-1])
"""
    assert interrupted_script(text, moody) == "[0.0, 5.0, 10.0, 15.0] 5.0\n"


def test_ctrl_c_stops_a_sweep_and_keeps_its_results(moody):
    text = f"""{READY}
try:
    mecsyco.sweep(sys.argv[1], vary={{"gain": [1, 5, 8]}}, threads=2, progress=lambda done: ready(done - 0.6))
except KeyboardInterrupt as interrupt:
    print([(result.case, result["x"].tolist()[-1]) for result in interrupt.results])
"""
    assert interrupted_script(text, moody) == "[(1, 5.0), (2, 15.0), (3, 40.0)]\n"


def test_a_stepped_run_goes_on_after_ctrl_c():
    printed = interrupted_script(f"""{READY}
with mecsyco.load("example:smart-heating-open").start(stop_time=1e9, progress=ready) as run:
    try:
        run.advance_to(1e9)
    except KeyboardInterrupt:
        stopped = run.time
    run.advance_to(stopped + 60)
    print(0 < stopped < run.time < 1e9)
""")
    assert printed == "True\n"


def test_a_timeout_names_the_model_that_hangs(compiled):
    hanging = compiled("unruly", "ON_INITIALIZE=sleep(5)")
    with pytest.raises(mecsyco.SimulationError, match="timeout.*`unruly` was in fmi2ExitInitializationMode"):
        mecsyco.simulate(hanging, timeout=0.5)
    # That FMU is still in its call, and is not to blame for this one.
    with pytest.raises(mecsyco.SimulationError, match="timeout") as failure:
        mecsyco.simulate("example:inverter", stop_time=1e5, timeout=0.2)
    assert "unruly" not in str(failure.value)


@pytest.mark.parametrize("gain", [3, 4, 7])
def test_isolation_turns_a_crash_into_an_exception(moody, gain):
    system = mecsyco.load(moody, isolate=True)
    with pytest.raises(
        mecsyco.SimulationError, match="`unruly` (crashed|called exit).*at t = 3 s"
    ) as failure:
        system.simulate(start_values={"gain": gain})
    assert failure.value.result["x"].tolist() == [gain * time for time in range(4)]
    assert system.simulate()["x"][-1] == 5


@pytest.mark.parametrize("way", ["simulate", "step"])
def test_other_threads_run_while_an_fmu_does(compiled, way):
    # Each step waits for a file, which only another thread of Python makes, once it has seen the FMU's.
    waiting = compiled(
        "unruly", 'ON_STEP=fclose(fopen("inside", "w")); while (access("go", F_OK)) usleep(1000)'
    )

    def answer():
        eventually(Path("inside").exists)
        Path("go").touch()

    thread = threading.Thread(target=answer)
    thread.start()
    system = mecsyco.load(waiting)
    if way == "simulate":
        assert system.simulate(timeout=60)["x"][-1] == 5
    else:
        with system.start() as run:
            run.advance_to(2)
            assert run.get("x") == 2
    thread.join()


def test_messages_of_an_fmu_go_to_logging(compiled, caplog, capfd):
    talking = compiled("unruly", 'ON_INITIALIZE=host->log(host->environment, "m", 1, "", "100%% of %d", 7)')
    system = mecsyco.load(talking)
    ways = [
        system.simulate,
        lambda: system.simulate(isolate=True),
        lambda: system.start().finish(),
        lambda: system.start(isolate=True).finish(),
        lambda: system.sweep([{}]),
    ]
    for way in ways:
        caplog.clear()
        way()
        (record,) = caplog.records
        assert (record.name, record.levelno) == ("mecsyco.unruly", logging.WARNING)
        assert record.getMessage().endswith("model `unruly` says: 100% of 7")
    with caplog.at_level(logging.DEBUG, "mecsyco"):
        system.simulate(log_fmi_calls=True)
    assert "fmi2DoStep" in caplog.text
    assert capfd.readouterr() == ("", "")


def test_a_warning_points_at_the_users_line(mass):
    with pytest.warns(mecsyco.SimulationWarning, match="`slopes` has no effect") as caught:
        result = mass.simulate(slopes="none")
        mass.start(slopes="none")
        mass.sweep([{}] * 5, slopes="none")
    assert [warning.filename for warning in caught] == [__file__] * 3
    assert result.warnings == [str(caught[0].message)]


def test_progress_is_shown_only_where_it_is_wanted(mass, capsys):
    fractions = []
    mass.simulate(real_time=0.05, progress=fractions.append)
    assert fractions == sorted(fractions) and fractions[-1] == 1 and any(0 < done < 1 for done in fractions)
    mass.simulate(real_time=0.12)
    assert capsys.readouterr().err == ""
    mass.sweep([{}] * 2, real_time=0.03, threads=1, progress=True)
    assert "1 of 2 cases" in capsys.readouterr().err


def test_a_script_without_a_guard_runs_once_and_leaves_nothing(tmp_path):
    (tmp_path / "tmp").mkdir()
    # A file of the user's must not stand in for a module in the processes that the package starts.
    Path("elsewhere").mkdir()
    Path("elsewhere/mecsyco.py").write_text("raise SystemExit(9)")
    text = """
        import os, mecsyco
        with open("runs", "a") as file:
            file.write("once")
        os.chdir("elsewhere")
        system = mecsyco.load("example:smart-heating", stop_time=600)
        system.simulate(processes=2)
        system.simulate(isolate=True)
        system.sweep(vary={"building1.setpoint": [290, 291]})
        system.cycle = [system, system.start(isolate=True)]
    """
    script(text, env={**os.environ, "TMPDIR": str(tmp_path / "tmp")})
    assert Path("runs").read_text() == "once"
    assert list((tmp_path / "tmp").iterdir()) == []


def test_a_fork_that_exits_takes_nothing_of_its_parents(examples):
    text = """
        import os, sys, mecsyco
        system = mecsyco.load(sys.argv[1], start_values={"s": 1})
        with system.start(isolate=True) as run:
            if os.fork() == 0:
                sys.exit()
            os.wait()
            print(run.get("x"), system.simulate()["x"][0])
    """
    assert script(text, examples / "mass.fmu") == "1.0 1.0\n"


def test_ctrl_c_gets_out_of_a_program_that_never_answers():
    text = f"""{READY}
import threading
threading.Timer(0.5, ready, [1]).start()
try:
    mecsyco.load(mecsyco.Scenario().add("silent", command=["sleep", "100"]))
except KeyboardInterrupt:
    print("stopped")
"""
    assert interrupted_script(text) == "stopped\n"


def test_ctrl_c_stops_the_tasks_of_an_executor(moody):
    text = f"""{READY}
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool:
    try:
        mecsyco.sweep(sys.argv[1], vary={{"gain": [1, 5]}}, executor=pool, progress=ready)
    except KeyboardInterrupt as interrupt:
        print(len(interrupt.results))
"""
    assert interrupted_script(text, moody) == "1\n"


def test_a_program_is_found_after_a_change_of_folder(examples, monkeypatch):
    monkeypatch.chdir(examples)
    system = mecsyco.load("smart-heating-python.toml", stop_time=120)
    monkeypatch.chdir("..")
    assert [len(result) for result in (system.simulate(), *system.sweep([{}]))] == [3, 3]


def test_workers_end_with_a_process_that_is_killed(compiled):
    stuck = compiled("unruly", 'ON_STEP=printf("%d\\n", getpid()); fflush(stdout); pause()')
    process = start_script("import sys, mecsyco; mecsyco.sweep(sys.argv[1], [{}], unpack_dir='.')", stuck)
    worker = Path("/proc", process.stderr.readline().strip(), "stat")
    assert worker.exists()
    process.kill()
    process.communicate()
    eventually(lambda: not worker.exists() or ") Z " in worker.read_text())


COUNTER = """
import os, sys
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Counter(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.rate, self.total, self.mark = 1.0, 0.0, float(getattr(sys, "mark_of_the_host", 0))
        self.register_variable(Real("rate", causality=Fmi2Causality.input))
        self.register_variable(Real("total", causality=Fmi2Causality.output))
        self.register_variable(Real("mark", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        self.total += self.rate * step
        return True
"""


def test_an_fmu_of_pythonfmu_runs_in_this_interpreter():
    Path("counter.py").write_text(COUNTER)
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", "counter.py"], check=True)
    text = """
        import sys, mecsyco
        sys.mark_of_the_host = 7
        system = mecsyco.load("Counter.fmu", fixed_step_size=0.25)
        for _ in range(2):
            result = system.simulate()
            print(result["total"][-1], result["mark"][-1])
        with system.start() as run:
            run.advance_to(2)
            print(run.get("total"), run.get("mark"))
        for isolate in (True, False):
            results = system.sweep(vary={"rate": [2, 3, 4]}, isolate=isolate)
            print([float(result["total"][-1]) for result in results])
    """
    # No other Python can be found.
    printed = script(text, env={**os.environ, "PATH": ""})
    assert printed == "1.0 7.0\n1.0 7.0\n2.0 7.0\n" + "[2.0, 3.0, 4.0]\n" * 2
