"""Python objectives in worker processes and on executors."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import asktell

from .support import finish, kill, query, wait_for

SMALL = {"bounds": [(-2, 2)] * 2, "method": "jde", "seed": 0, "options": {"population_size": 6}}

DRIVER = """
import os, subprocess, sys, time, asktell

def objective(x):
    script = "while [ -e hold ]; do sleep 0.05; done" if asktell.current().id >= 5 else "true"
    child = subprocess.Popen(["sh", "-c", script])
    try:  # The call is logged only in here, where a signal in the caller's own process ends the child.
        with open("calls", "a") as log:
            log.write(f"{asktell.current().id}\\n")
        child.wait()
    finally:
        child.kill()
    return float(x @ x)

workers = int(sys.argv[1])
asktell.minimize(objective, bounds=[(-1, 1)] * 2, method="jde", budget=12, workers=workers, study="job.study")
"""


def held_driver(project, workers):
    project.file = project.study
    project.hold()
    driver = project.python(project.write("driver.py", DRIVER), workers)
    wait_for(lambda: len(project.calls()) == 5 + workers)
    return driver


def test_lambdas_run_on_spawned_workers_and_the_study_opens_where_they_are_unknown(project):
    script = """
import multiprocessing, os, asktell
multiprocessing.set_start_method("spawn", force=True)
shift, calls = 0.25, []
asktell.minimize(lambda x: asktell.Outcome(((x - shift) ** 2).sum(), info={"pid": os.getpid()}),
                 bounds=[(-1, 1)] * 2, method="jde", options={"population_size": 6}, budget=40, workers=4,
                 callback=lambda x: calls.append(x), study="job.study")
print(os.getpid(), len(calls))
"""
    reply = finish(project.python(project.write("driver.py", script)))
    assert reply.code == 0 and reply.err == ""
    driver, callbacks = map(int, reply.out.split())
    pids = {row["pid"] for row in asktell.history(project.study)}
    assert len(pids) == 4 and driver not in pids and callbacks > 0
    [(checkpoint,)] = query(project.study, "SELECT value FROM study WHERE key = 'checkpoint'")
    assert asktell.load(project.write("copy.ckpt", checkpoint)).evaluations == 40


def test_a_synchronous_result_does_not_depend_on_the_workers():
    def outcome(**arguments):
        result = asktell.minimize(
            lambda x: x @ x, budget=200, target=0.01, asynchronous=False, **SMALL | arguments
        )
        return result.x.tolist(), result.nfev

    with ThreadPoolExecutor(5) as threads:
        assert outcome() == outcome(workers=2) == outcome(executor=threads)


def test_a_crash_an_exit_or_a_hang_costs_only_its_own_evaluation(project, monkeypatch):
    home, ticks = project.home, itertools.count(step=1000)

    def clock():
        """Stands still until only the hung evaluation is left."""
        finished = query(project.study, "SELECT count(*) FROM evaluations WHERE status != 'pending'")
        return next(ticks) if finished == [(7,)] and (home / "hung").exists() else 0

    monkeypatch.setattr("asktell.runner.workers.pool.time", SimpleNamespace(monotonic=clock, time=time.time))

    class Odd(Exception):
        def __init__(self, one, two):
            super().__init__(f"{one} {two}")

    def fun(x):
        match asktell.current().id:
            case 1:
                os.kill(os.getpid(), signal.SIGSEGV)
            case 2:
                subprocess.run(["sh", "-c", "sleep 1000 & touch hung; sleep 1000"], cwd=home)
            case 3:
                raise SystemExit(5)
            case 4:
                raise Odd("cannot be", "unpickled")
        return 1.0

    asktell.minimize(fun, budget=8, workers=2, timeout=500, study=project.study, **SMALL)
    reasons = [row["reason"] for row in asktell.history(project.study)]
    assert reasons[1].startswith("the worker process died") and "SIGSEGV" in reasons[1]
    assert reasons[2:] == [
        "timed out after 500 s",
        "SystemExit: 5",
        "Odd: cannot be unpickled",
        None,
        None,
        None,
    ]
    wait_for(lambda: not project.processes())


def test_failures_in_a_worker_raise_the_original_error_with_its_traceback():
    with pytest.raises(KeyError, match="licence") as caught:
        asktell.minimize(lambda x: {}["licence"], budget=50, timeout=100, max_failures=3, **SMALL)
    assert "in <lambda>" in "".join(caught.value.__notes__)


def test_an_objective_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to a worker"):
        asktell.minimize(lambda x: lock.locked(), budget=5, workers=2, **SMALL)


@pytest.mark.parametrize(
    ("number", "workers"), [(signal.SIGINT, 4), (signal.SIGTERM, 2), (signal.SIGTERM, 1)]
)
def test_a_signal_prints_the_best_and_leaves_no_process(project, number, workers):
    driver = held_driver(project, workers)
    driver.send_signal(number)
    reply = finish(driver)
    assert reply.code in (-number, 128 + number)
    assert f"The best so far is {project.status()['best']['value']}" in reply.err
    wait_for(lambda: not project.processes())
    assert (project.status()["evaluations"], project.status()["failed"]) == (5, 0)


def test_what_workers_finish_after_their_driver_was_killed_is_collected(project):
    kill(held_driver(project, 2))
    resumed = project.python("driver.py", 3)
    wait_for(lambda: len(project.calls()) == 8)
    project.release()
    assert finish(resumed).code == 0
    assert project.calls() == dict.fromkeys(range(12), 1)
    wait_for(lambda: not project.processes())


def test_a_worker_that_a_scheduler_kills_just_before_the_driver_costs_no_budget(tmp_path, monkeypatch):
    class KilledWorker(Exception):
        pass

    class Cluster:
        def submit(self, *_):
            raise KilledWorker

    # The driver's own signal comes while it waits to see whether one will.
    monkeypatch.setattr("asktell.runner.loop.time.sleep", lambda _: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit):
        asktell.minimize(abs, budget=3, executor=Cluster(), study=tmp_path, **SMALL)
    assert {row["status"] for row in asktell.history(tmp_path)} == {"pending"}


def test_a_process_pool_takes_a_lambda_and_is_left_open():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert asktell.minimize(lambda x: os.getpid(), budget=4, executor=pool, **SMALL).fun != os.getpid()
        assert pool.submit(abs, -1).result() == 1


def test_a_broken_executor_stops_the_run_and_fails_no_point(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, pytest.raises(BrokenExecutor):
        asktell.minimize(
            lambda x: asktell.current().id < 3 or os._exit(1),
            budget=9,
            executor=pool,
            study=tmp_path,
            **SMALL,
        )
    result = asktell.minimize(lambda x: 1.0, study=tmp_path, **SMALL)
    assert (result.nfev, result.nfailed) == (9, 0)


def test_an_executor_needs_only_submit_done_and_result():
    class Minimal:
        def submit(self, function, *arguments):
            value = function(*arguments)
            return type("Job", (), {"done": lambda self: True, "result": lambda self: value})()

    assert asktell.minimize(lambda x: x @ x, budget=20, executor=Minimal(), workers=3, **SMALL).nfev == 20


def test_a_time_out_on_an_executor_gives_up_on_the_evaluation():
    over = threading.Event()
    with ThreadPoolExecutor(2) as threads:
        hung = asktell.minimize(lambda x: over.wait(), budget=3, executor=threads, timeout=0.05, **SMALL)
        healthy = asktell.minimize(lambda x: 1.0, budget=3, executor=threads, timeout=1000, **SMALL)
    over.set()
    assert (hung.nfailed, healthy.nfailed) == (3, 0) and "timed out after 0.05 s" in hung.message


def test_a_batch_is_shared_among_the_workers():
    sizes = []
    with ThreadPoolExecutor(3) as threads:
        asktell.minimize(
            lambda x: sizes.append(len(x)) or x.sum(axis=1),
            budget=12,
            batched=True,
            executor=threads,
            **SMALL,
        )
    assert sizes == [2] * 6


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_an_objective_in_a_worker_can_open_pools_of_its_own(project, start_method):
    script = """
import dataclasses, multiprocessing, sys, asktell
from concurrent.futures import ProcessPoolExecutor

@dataclasses.dataclass
class LoadCase:
    force: float

def stress(case):
    return LoadCase(case.force**2)

def objective(x):
    opener = multiprocessing.Pool if asktell.current().id else ProcessPoolExecutor
    with opener(1) as pool:
        return sum(case.force for case in pool.map(stress, map(LoadCase, x.tolist())))

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    x0 = [[3, 4], [6, 8]]
    result = asktell.minimize(objective, x0, bounds=[(0, 9)] * 2, method="jde", budget=2, workers=2)
    print(result.fun, result.nfailed)
"""
    reply = finish(project.python(project.write("driver.py", script), start_method))
    assert (reply.out, reply.err) == ("25.0 0\n", "")
    wait_for(lambda: not project.processes())
