"""A seed gives the same result on threads, on processes and on a Dask cluster of this machine."""

import _thread
import multiprocessing.forkserver
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import dask
import pytest
from distributed import Client, LocalCluster

import gsmar_pp as gs
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp.studies.runner import study
from tests.support.command import gsmar
from tests.support.processes import FORKSERVER
from tests.support.study_calls import STUDIES, example_fit

pytestmark = pytest.mark.tolerates("failed_fits", "few_replicates", "grid_edge", "worker_errors")

CALLS = STUDIES | {
    "fit": lambda **where: example_fit().model.fit(seed=1, **where).modes,
    "girf": lambda **where: (
        example_fit().girf(8, n_histories=8, n_paths=40_000, seed=1, **where).to_frame()
    ),
    "girf of a bootstrap": lambda **where: (
        gs.bootstrap(example_fit(), 6, rounds=0, seed=1)
        .girf(4, n_histories=20, seed=1, **where)
        .to_frame()
    ),
}


@pytest.fixture(scope="module")
def client():
    multiprocessing.forkserver.ensure_running()  # with our modules, before Dask names its own
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, FORKSERVER) as pool:
        yield pool


@cache
def on_one_thread(name):
    return CALLS[name](jobs=1)


@pytest.mark.parametrize("name", CALLS)
def test_results_do_not_depend_on_where_they_run(name, client, processes):
    alone = on_one_thread(name)
    with ThreadPoolExecutor(3) as threads:
        for where in [{"jobs": 3}, *({"executor": one} for one in (threads, processes, client))]:
            assert CALLS[name](**where).equals(alone), where


def kill_a_busy_worker(client, killed, ended):
    pids = client.run(os.getpid)
    while not ended.wait(0.01):
        if busy := [worker for worker, tasks in client.processing().items() if len(tasks) > 1]:
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(pids[busy[0]])
            return


@pytest.mark.parametrize("name", ["regime_test", "fit"])
def test_a_worker_killed_in_mid_run_changes_nothing(name, client):
    client.wait_for_workers(2, timeout=60)
    killed, ended = [], threading.Event()
    killer = threading.Thread(target=kill_a_busy_worker, args=(client, killed, ended))
    killer.start()
    try:
        found = CALLS[name](executor=client)
    finally:
        ended.set()
        killer.join()
    assert killed
    assert found.equals(on_one_thread(name))


def test_the_command_takes_a_scheduler(client, tmp_path):
    gs.example_data().to_csv(tmp_path / "macro.csv")
    command = "select macro.csv -p 1 --gaussian 2 --columns inflation --seed 1 --json".split()
    remote = gsmar(*command, "--scheduler", client.scheduler.address, folder=tmp_path)
    assert remote.returncode == 0
    assert remote.stdout == gsmar(*command, folder=tmp_path).stdout


class KilledWorker(Exception):
    """Named as Dask's error for a task that has outlived several workers."""


class Deadly(ThreadPoolExecutor):
    def __init__(self, victim):
        super().__init__(2)
        self.countdown = victim

    def submit(self, function, *arguments):
        def die():
            raise KilledWorker

        self.countdown -= 1
        return super().submit(die) if self.countdown == -1 else super().submit(function, *arguments)


@pytest.mark.parametrize("victim", [0, 6, 12])
def test_a_lost_search_of_a_grid_is_reported_and_made_up_for_on_resuming(victim, macro, tmp_path):
    options = {"p": [1, 2, 3], "gaussian": [1, 2, 3], "rounds": 2, "seed": 1}
    with Deadly(victim) as executor:
        lossy = gs.select(macro, executor=executor, checkpoint=tmp_path / "study", **options)
    assert lossy.failures["reason"].tolist() == ["every worker that took it died"]
    assert "see failures" in lossy.warnings[0]
    assert gs.select(macro, checkpoint=tmp_path / "study", **options).table.equals(
        gs.select(macro, **options).table
    )


def test_a_part_that_kills_its_workers_fails_alone_and_is_tried_again(tmp_path):
    options = {"n_boot": 5, "rounds": 0, "seed": 1, "checkpoint": tmp_path / "study"}
    with Deadly(2) as executor:
        boot = gs.bootstrap(example_fit(), executor=executor, **options)
    assert boot.failures.values.tolist() == [[2, "every worker that took it died"]]
    assert gs.bootstrap(example_fit(), **options).failures.empty


@pytest.mark.parametrize("name", ["bootstrap", "fit"])
def test_an_executor_that_stops_ends_the_work_with_its_cause(name, client, monkeypatch):
    with ThreadPoolExecutor() as closed:
        pass
    with pytest.raises(ConnectionError, match="after shutdown"):
        CALLS[name](executor=closed)
    second = Client(client.scheduler.address, set_as_default=False)
    monkeypatch.setattr(ProgressBar, "update", lambda *progress: second.close())
    with pytest.raises(ConnectionError, match=r"client is closed|were cancelled"):
        CALLS[name](executor=second)


def test_only_a_few_parts_are_in_flight():
    made, ahead = 0, []

    def parts():
        nonlocal made
        for made in range(1, 501):
            yield str(made), ()

    with study("test", {}, 1, 2, None, None, False) as run:
        run.run(
            lambda shared, seed: {}, None, parts(), 500, lambda *_: ahead.append(made - len(ahead))
        )
    assert len(ahead) == 500
    assert max(ahead) <= 4


def test_ctrl_c_stops_the_searches_inside_a_study(monkeypatch):
    """Without the stop, this would go on searching for minutes."""
    began, once = time.monotonic(), iter([_thread.interrupt_main])

    def interrupt(bar, *progress):
        if time.monotonic() > began + 0.2:
            next(once, lambda: None)()

    fit, threads = example_fit(), threading.active_count()
    monkeypatch.setattr(ProgressBar, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gs.bootstrap(fit, 10, rounds=10**6, seed=1)
    assert threading.active_count() <= threads
