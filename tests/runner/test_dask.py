"""A real Dask cluster on loopback, whose workers and scheduler get killed."""

import os
import signal
import time

import pytest

import asktell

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
