"""A real Dask cluster on loopback, whose workers and scheduler get killed."""

import os
import signal
import time

import pytest

import asktell
from asktell.runner.workers.executors import OnExecutor

from .support import finish, wait_for

distributed = pytest.importorskip("distributed")

LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_python_objective_survives_the_death_of_a_worker(client, tmp_path):
    def fun(x):
        if asktell.current().id == 7 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        with open(tmp_path / "calls", "a") as log:
            print(asktell.current().id, file=log)
        return float(x @ x)

    result = asktell.minimize(
        fun, bounds=[(-1, 1)] * 2, method="jde", budget=30, executor=client, study=tmp_path / "s"
    )
    calls = (tmp_path / "calls").read_text().split()
    assert (result.nfev, result.nfailed) == (30, 0) and (tmp_path / "killed").exists()
    assert len(calls) == len(set(calls)) == 30


def test_equal_points_of_a_noisy_objective_are_not_merged(client, tmp_path):
    asktell.minimize(
        lambda x: time.time(), bounds=[(1, 1)], budget=6, executor=client, study=tmp_path, noisy=True
    )
    assert len({row["value"] for row in asktell.history(tmp_path)}) == 6


@pytest.mark.parametrize("form", ["client", "executor", "executor of one worker"])
def test_as_many_run_at_once_as_the_cluster_has_threads(form, tmp_path):
    threads = os.cpu_count() + 1
    expected = threads if form == "executor of one worker" else 2 * threads

    def once_all_have_started(x):
        (tmp_path / str(asktell.current().id)).touch()
        wait_for(lambda: len(os.listdir(tmp_path)) >= expected)
        return 0.0

    options = LOOPBACK | {"threads_per_worker": threads, "processes": False, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        restriction = {"workers": min(client.nthreads())} if form == "executor of one worker" else {}
        executor = client if form == "client" else client.get_executor(**restriction)
        result = asktell.minimize(once_all_have_started, bounds=[(0, 1)], budget=expected, executor=executor)
        assert (result.nfev, result.nfailed) == (expected, 0)
        assert OnExecutor(once_all_have_started, executor, None, None).capacity == expected


def test_a_simulation_outlives_its_worker_and_is_collected_by_another(client, project):
    client.wait_for_workers(2)
    project.describe("if id >= 3: hold()\nprint(value)", budget=8, scheduler=client.scheduler.address)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 5)
    os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
    project.release()
    assert finish(driver).code == 0
    assert project.calls() == dict.fromkeys(range(8), 1) and project.status()["failed"] == 0


def test_sigterm_ends_the_simulators_on_the_cluster(client, project):
    client.wait_for_workers(2)
    project.describe("hold()")
    project.hold()
    driver = project.start("run", "--scheduler", client.scheduler.address)
    wait_for(lambda: len(project.calls()) == 2)
    driver.terminate()
    assert finish(driver).code == 143
    assert not project.processes()


def test_losing_the_scheduler_stops_the_run_and_loses_nothing(project):
    project.describe("if id >= 2: hold()\nprint(value)")
    project.hold()
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        driver = project.start("run", "--scheduler", cluster.scheduler_address)
        wait_for(lambda: len(project.calls()) == 3)
    reply = finish(driver)
    assert reply.code == 1 and "Dask cluster" in reply.err
    project.release()
    project.must("run")
    assert project.calls() == dict.fromkeys(range(6), 1)
