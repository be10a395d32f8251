"""Drivers that are interrupted, killed, doubled, or run out of disk."""

import contextlib
import os
import random
import resource
import signal
import time

import psutil
import pytest

from .support import Project, finish, kill, query, wait_for

HOLDS_FROM_5 = "if id >= 5: hold()\nprint(value)"


def held_run(project, script=HOLDS_FROM_5, **settings):
    """A driver with five results, whose four workers are all inside a simulation."""
    project.describe(script, **{"budget": 12, "workers": 4} | settings)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 9)
    return driver


def results(project):
    return [(row["id"], row["status"], row["x"], row["y"], row["value"]) for row in project.rows()]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_prints_the_best_leaves_no_simulator_and_can_be_resumed(project, number, code):
    driver = held_run(project, "if id >= 5 and os.fork() == 0: hold(); os._exit(0)\n" + HOLDS_FROM_5)
    os.killpg(driver.pid, number)
    reply = finish(driver)
    assert reply.code == code and "Traceback" not in reply.err
    assert f"Best value: {project.status()['best']['value']}" in reply.out
    assert not project.processes()
    assert [row["status"] for row in project.rows()] == ["ok"] * 5 + ["pending"] * 4
    project.release()
    project.must("run")
    assert project.calls() == {id: 2 if 5 <= id < 9 else 1 for id in range(12)}
    assert project.status()["failed"] == 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_scheduler_that_signals_every_process_costs_no_budget(project, number):
    driver = held_run(project)
    driver.send_signal(
        signal.SIGSTOP
    )  # However long the others take to signal, it is one moment to the driver.
    others = [each for each in project.processes() if each.pid != driver.pid]
    for process in sorted(others, key=lambda each: "keeper.py" in " ".join(each.cmdline())):
        with contextlib.suppress(OSError, psutil.NoSuchProcess):
            process.send_signal(number)
    driver.send_signal(number)
    driver.send_signal(signal.SIGCONT)
    finish(driver)
    project.release()
    project.must("run")
    assert [row["status"] for row in project.rows()] == ["ok"] * 12


def test_what_simulators_finish_after_their_driver_was_killed_is_collected(project):
    kill(held_run(project, "if id >= 5: hold()\nprint(value); sys.exit(id == 6)"))
    project.release()
    wait_for(lambda: not project.processes())
    project.must("run")
    assert project.calls() == dict.fromkeys(range(12), 1)
    assert [row["id"] for row in project.rows() if row["status"] != "ok"] == ["6"]
    assert not list((project.study / "active").iterdir())


def test_a_resumed_run_waits_for_simulators_that_are_still_running(project):
    kill(held_run(project))
    resumed = project.start("run", "--workers", 5)
    wait_for(lambda: len(project.calls()) == 10)
    project.release()
    assert finish(resumed).code == 0
    assert project.calls() == dict.fromkeys(range(12), 1)


def test_stopping_a_resumed_run_also_ends_the_simulators_of_the_killed_one(project):
    kill(held_run(project))
    resumed = project.start("run", "--workers", 5)
    wait_for(lambda: len(project.calls()) == 10)
    resumed.terminate()
    assert finish(resumed).code == 143
    assert not project.processes()


def test_the_time_out_holds_without_a_driver(project):
    project.describe(simulator='command = ["sleep", "1000"]\ntimeout = 2', budget=1)
    driver = project.start()
    wait_for(lambda: driver.poll() is not None or any(map(is_sleep, project.processes())))
    kill(driver)
    wait_for(lambda: not project.processes())
    project.call("run")
    assert [row["reason"] for row in project.rows()] == ["timed out after 2 s"]
    assert len(list((project.study / "runs").iterdir())) == 1


def is_sleep(process):
    try:
        return process.name() == "sleep"
    except psutil.NoSuchProcess:
        return False


def test_a_simulator_that_lost_its_supervisor_too_is_ended_and_run_afresh(project):
    script = "if id >= 5 and attempt == 1: print(-1, flush=True); hold()\nprint(value)"
    kill(held_run(project, script))
    for supervisor in [each for each in project.processes() if "keeper.py" in " ".join(each.cmdline())]:
        supervisor.kill()
    project.edit("budget = 12", "budget = 9")
    project.must("run")
    assert not project.processes()
    assert all(float(row["value"]) >= 0 for row in project.rows())


def test_results_of_an_old_template_are_not_collected_after_force(project):
    project.write("in.txt", "1 {{x}} {{y}}")
    script = "kind = open('in.txt').read()[0]\nif id >= 5 and kind == '1': hold()\nprint(kind)"
    kill(held_run(project, script, simulator='templates = ["in.txt"]'))
    project.edit("1", "2", "in.txt")
    project.must("run", "--force")
    assert [row["value"] for row in project.rows()] == ["1.0"] * 5 + ["2.0"] * 7
    wait_for(lambda: not project.processes())


def test_a_kill_after_13_of_a_generation_of_20_leaves_7_to_run(project):
    settings = {"budget": 20, "rest": "[options]\npopulation_size = 20"}
    project.describe("if id == 13: hold()\nprint(value)", **settings)
    project.hold()
    driver = project.start()
    wait_for(lambda: 13 in project.calls())
    kill(driver)
    before = results(project)
    assert [row[1] for row in before] == ["ok"] * 13 + ["pending"] * 7
    project.release()
    project.must("run")
    assert results(project)[:13] == before[:13]
    assert [row[2] for row in results(project)] == [row[2] for row in before]
    assert project.calls() == dict.fromkeys(range(20), 1)


def test_a_second_driver_is_refused_while_readers_are_served(project):
    driver = held_run(project)
    for command in ("run", "ask"):
        reply = project.call(command)
        assert reply.code == 3 and "already running" in reply.err and f":{driver.pid}" in reply.err
    assert "running" in project.must("status").out.splitlines()[0]
    assert project.status()["evaluations"] == 5 and len(project.rows()) == 9
    project.release()
    assert finish(driver).code == 0
    assert project.calls() == dict.fromkeys(range(12), 1)


def test_kills_at_random_moments_change_nothing_in_a_synchronous_study(project, tmp_path):
    straight = Project(tmp_path / "straight")
    for each, workers in ((straight, 1), (project, 3)):
        each.describe(budget=60, workers=workers, asynchronous=False, rest="[options]\npopulation_size = 8")
    straight.must("run")
    moments, kept = random.Random(0), []
    for _ in range(8):
        started = project.calls()
        driver = project.start()
        wait_for(lambda: project.calls() != started or driver.poll() is not None)  # noqa: B023
        time.sleep(moments.uniform(0, 0.1))
        kill(driver)
        assert set(kept) <= set(kept := [row for row in results(project) if row[1] == "ok"])
    project.must("run")
    assert results(project) == results(straight)
    assert project.calls() == straight.calls()


def test_a_full_disk_stops_the_run_and_loses_no_simulation(project):
    project.describe("print('note', 'x' * 3000); print(value)", rest="[outputs.note]\npattern = 'note (x+)'")
    project.must("run")
    room = (project.study / "study.db").stat().st_size + 10_000
    project.edit("budget = 6", "budget = 30\nworkers = 2")
    driver = project.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    reply = finish(driver)
    assert reply.code == 1 and "check the disk's space" in reply.err and "Traceback" not in reply.err
    assert query(project.study, "PRAGMA integrity_check") == [("ok",)]
    assert 6 <= project.status()["evaluations"] < 30
    project.must("run")
    assert project.calls() == dict.fromkeys(range(30), 1)
