"""Writers on machines whose file locks do not reach each other, as on Lustre with `localflock`."""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from asktell.storage.study import lease
from asktell.storage.study.lease import Lease
from tests.runner.support import finish, kill, wait_for

ELSEWHERE = """
import socket, sys
from asktell import system
from asktell.cli import main
from asktell.storage.study import lease
socket.gethostname = lambda: "login2.example"
system.try_lock = lambda descriptor: True
lease._RENEWAL_SECONDS = 0.05
sys.exit(main(["run", "job.toml"]))
"""


def held_run_elsewhere(project, script="hold(); print(value)"):
    project.describe(script, budget=2)
    project.hold()
    driver = project.python("-c", ELSEWHERE)
    wait_for(project.calls)
    return driver


def leases(project):
    return list(project.study.glob("*.lease"))


def test_a_second_driver_is_refused(project):
    driver = held_run_elsewhere(project)
    for command in ("run", "ask"):
        reply = project.call(command)
        assert reply.code == 3 and f"already running (login2.example:{driver.pid})" in reply.err
    assert "running" in project.must("status").out.splitlines()[0]
    project.release()
    assert finish(driver).code == 0 and project.calls() == {0: 1, 1: 1} and not leases(project)


def test_a_dead_drivers_lease_expires(project, monkeypatch):
    monkeypatch.setattr(lease, "_RENEWAL_SECONDS", 0.01)
    monkeypatch.setattr(lease, "_EXPIRY_SECONDS", 0.5)
    kill(held_run_elsewhere(project))
    project.release()
    assert "gives no sign of life" in project.must("run").err
    assert project.status()["evaluations"] == 2 and not leases(project)


def test_a_driver_that_stood_still_and_was_replaced_writes_nothing(project, monkeypatch):
    monkeypatch.setattr(lease, "_EXPIRY_SECONDS", 0.2)
    driver = held_run_elsewhere(project)
    psutil.Process(driver.pid).suspend()
    project.must("ask", "-n", "0")
    before = (project.study / "study.db").read_bytes()
    psutil.Process(driver.pid).resume()
    project.release()
    reply = finish(driver)
    assert reply.code == 3 and "no longer holds the study" in reply.err
    assert (project.study / "study.db").read_bytes() == before
    project.must("run")
    assert project.calls() == {0: 1, 1: 1}


@pytest.mark.parametrize(("host", "age"), [(socket.gethostname(), 0), ("login2", 3600)])
def test_a_lease_of_this_machine_or_of_long_ago_is_not_waited_for(tmp_path, monkeypatch, host, age):
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("It waited."))
    stale = tmp_path / f"{host}.1.0a.run.lease"
    stale.touch()
    os.utime(stale, (time.time() - age,) * 2)
    with closing(Lease(tmp_path, brief=False)) as own:
        assert own.acquire() is None and not stale.exists()


def test_brief_writers_take_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: os.urandom(4).hex())
    monkeypatch.setattr(lease, "_MAX_PAUSE", 0.005)
    counter = tmp_path / "counter"
    counter.write_text("0")

    def count(_):
        with closing(Lease(tmp_path, brief=True)) as own:
            assert own.acquire() is None
            before = int(counter.read_text())
            time.sleep(0.001)
            counter.write_text(str(before + 1))

    with ThreadPoolExecutor(8) as machines:
        list(machines.map(count, range(100)))
    assert counter.read_text() == "100"
