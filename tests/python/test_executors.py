"""Sweeps through executors. The Dask cluster listens on the loopback address alone."""

import multiprocessing
import os
import pickle
import shutil
import signal
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import distributed
import numpy as np
import pytest
from running import assert_same_bits, eventually

import mecsyco
from mecsyco import _remote

CASES = [{"building.setpoint": 290 + step / 10} for step in range(80)]
BALLAST_BYTES = 1 << 20


@pytest.fixture
def building(examples):
    """A scenario with a sub-scenario and a table, none of whose files is left. Its FMU is large."""
    shutil.copytree(examples, "files")
    with zipfile.ZipFile("files/building.fmu", "a") as archive:
        archive.writestr("resources/ballast", np.random.default_rng(1).bytes(BALLAST_BYTES))
    Path("files/weather.csv").write_text("time [h],Tout [degC]\n0,-5\n12,8\n24,-5\n")
    Path("files/inner.toml").write_text(
        'models.building = { fmu = "building.fmu", input_file = "weather.csv" }'
    )
    Path("files/outer.toml").write_text(
        'models.site.scenario = "inner.toml"\nrecord.variables = "site.building.T1"'
    )
    system = mecsyco.load("files/outer.toml", stop_time=43200)
    shutil.rmtree("files")
    return system


def cases():
    return [{f"site.{name}": value for name, value in case.items()} for case in CASES]


@pytest.fixture
def no_shared_disk(monkeypatch):
    """Keeps the workers from finding the sender's copy of the system, as on other machines."""
    monkeypatch.setattr(_remote.ExecutorRunner, "_file_for_workers", lambda *_: "no-such-file")


@pytest.fixture
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with distributed.Client(cluster) as client:
            yield client


def assert_all_same(results, expected):
    assert len({result["T1"][-1] for result in expected}) > 10
    for result, other in zip(results, expected, strict=True):
        assert_same_bits(result, other)


def large_values_received(dask_worker):
    return sum(
        size > BALLAST_BYTES for entry in dask_worker.transfer_incoming_log for size in entry["keys"].values()
    )


def test_dask_gives_the_bits_of_one_thread_and_moves_the_system_once(building, client, no_shared_disk):
    expected = building.sweep(cases(), threads=1)
    assert_all_same(building.sweep(cases(), threads=2), expected)
    for executor in [client.get_executor(), client]:
        assert_all_same(building.sweep(cases(), executor=executor), expected)
    # One worker has it from us, and the other from that one.
    assert sorted(client.run(large_values_received).values()) == [0, 1]


@pytest.mark.parametrize("has_shared_disk", [True, False])
def test_dask_gives_the_same_when_a_worker_is_killed(building, client, request, has_shared_disk):
    if not has_shared_disk:
        request.getfixturevalue("no_shared_disk")
    eventually(lambda: len(client.nthreads()) == 2)
    victim = min(client.run(os.getpid).values())
    results = []
    for result in building.iter_sweep(cases(), executor=client.get_executor(), threads=4):
        if len(results) == 10:
            os.kill(victim, signal.SIGKILL)
        results.append(result)
    assert_all_same(results, building.sweep(cases(), threads=1))
    eventually(lambda: victim not in client.run(os.getpid, on_error="ignore").values())


class CountingPool(ProcessPoolExecutor):
    large_tasks = 0

    def submit(self, *task):
        self.large_tasks += len(pickle.dumps(task)) > BALLAST_BYTES
        return super().submit(*task)


def test_a_pool_of_processes_gets_the_system_through_the_disk(building):
    with CountingPool(2, multiprocessing.get_context("spawn")) as pool:
        assert_all_same(building.sweep(cases(), executor=pool), building.sweep(cases()))
    assert pool.large_tasks == 0


def test_a_worker_elsewhere_is_sent_the_system_once_for_all_sweeps(building, no_shared_disk):
    with CountingPool(1, multiprocessing.get_context("spawn")) as pool:
        for _ in range(2):
            assert_all_same(building.sweep(cases(), executor=pool), building.sweep(cases()))
    assert pool.large_tasks == 1


@pytest.mark.filterwarnings("ignore::mecsyco.SimulationWarning")
@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_crash_fails_its_case_and_not_the_executor(moody, kind):
    with kind(2) as pool:
        first, crashed, last = mecsyco.sweep(moody, vary={"gain": [1, 3, 8]}, executor=pool)
    assert (first["x"][-1], last["x"][-1]) == (5, 40)
    assert "case 2" in str(crashed) and crashed.result["x"].tolist() == [0, 3, 6, 9]


@pytest.mark.filterwarnings("ignore::mecsyco.SimulationWarning")
def test_a_pool_that_breaks_loses_no_finished_case(moody):
    with ProcessPoolExecutor(1) as pool:
        # Without isolation, the fifth case takes the pool's process with it.
        results = mecsyco.sweep(
            moody, vary={"gain": [1, 1, 1, 1, 6, 1]}, executor=pool, isolate=False, threads=1
        )
    assert len(results) == 6 and results[0]["x"][-1] == 5
    assert "its worker is lost" in str(results[4])
