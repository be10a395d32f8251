"""Local worker processes for a Python objective.

Each worker is a loky pool of one process. A crash breaks a whole pool and a hung call can only be killed, so
this way either costs one evaluation and no more.
"""

import math
import os
import re
import sys
import threading
import time
from concurrent import futures
from typing import Any

import loky

from asktell import system
from asktell.core.errors import InvalidType
from asktell.jobs.job import Evaluator, Failure, Job, JobReport, Returned
from asktell.jobs.signals import Signals
from asktell.runner.workers import main_module
from asktell.runner.workers.base import WAIT_SECONDS, Workers
from asktell.storage.study.claims import stop_file

# loky would replace a worker whose memory has grown, and with it the model that the objective has loaded.
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class Pool(Workers):
    def __init__(self, evaluator: Evaluator, size: int, timeout: float | None) -> None:
        try:
            self._evaluator = main_module.pack(evaluator)
        except Exception as error:
            raise InvalidType(
                f"The objective cannot be sent to a worker process ({error}). Open files, locks and "
                "connections inside the function, or pass executor=ThreadPoolExecutor(n) to use threads."
            ) from error
        self._size, self._timeout = size, timeout or math.inf
        self._idle: list[_Worker] = []
        self._busy: list[_Worker] = []
        self.parallel = size > 1

    @property
    def capacity(self) -> int:
        return self._size

    def submit(self, job: Job) -> None:
        while True:
            worker = self._idle.pop() if self._idle else _Worker(self._evaluator, self._timeout)
            try:
                worker.start(job)
            except futures.BrokenExecutor:  # It died while idle.
                worker.pool.shutdown(wait=False)
            else:
                return self._busy.append(worker)

    def collect(self, signals: Signals) -> list[Returned]:
        awaited: list[futures.Future[Any]] = [
            worker.result if worker.since else worker.ready for worker in self._busy
        ]
        futures.wait(awaited, WAIT_SECONDS, futures.FIRST_COMPLETED)
        returned: list[Returned] = []
        for worker in list(self._busy):
            if worker.since is None and worker.ready.done():
                worker.since = time.monotonic()
            if worker.result.done() and not (worker.ready.exception() or worker.result.exception()):
                returned.append((worker.job, worker.result.result()))
                self._idle.append(worker)
            elif failure := self._trouble_of(worker):
                now = time.time()
                started = now - (time.monotonic() - (worker.since or time.monotonic()))
                returned.append(
                    (worker.job, JobReport.failed(worker.job, failure, started=started, finished=now))
                )
                _kill([worker])
            else:
                continue
            self._busy.remove(worker)
        return returned

    def close(self) -> None:
        _kill(self._busy)
        with futures.ThreadPoolExecutor() as threads:
            for worker in self._idle:
                threads.submit(worker.pool.shutdown)

    def _trouble_of(self, worker: "_Worker") -> Failure | None:
        if worker.since is None:
            return None
        if error := worker.ready.exception():
            error.add_note("A worker process could not load the objective.")
            return Failure.of(error, fatal=True)
        if worker.result.done() and (error := worker.result.exception()):
            if not isinstance(error, futures.BrokenExecutor):
                return Failure(Failure.of(error).reason)  # Such as SystemExit, which must not end the driver.
            code = re.search(r"\{(.+)\}", str(error))
            return Failure("the worker process died" + (f": {code[1]}" if code else ""), killed=True)
        if time.monotonic() - worker.since > self._timeout and not worker.result.done():
            return Failure.timed_out(self._timeout)
        return None


class _Worker:
    """The driver's handle on one process. `since` is when its job began, which is after its imports."""

    def __init__(self, evaluator: bytes, timeout: float) -> None:
        self.pool = loky.ProcessPoolExecutor(
            1, initializer=_detach, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        self.ready: futures.Future[int] = self.pool.submit(_load, evaluator, timeout)

    def start(self, job: Job) -> None:
        self.job = job
        self.since = time.monotonic() if self.ready.done() else None
        self.result: futures.Future[JobReport | None] = self.pool.submit(_work, job)


def _kill(workers: list[_Worker]) -> None:
    if pids := [each.ready.result() for each in workers if each.ready.done() and not each.ready.exception()]:
        system.end_trees(*pids)
    for worker in workers:
        worker.pool.shutdown(kill_workers=True)


class _Here:
    """The state of a worker process, in that process."""

    evaluator: Evaluator
    timeout = math.inf
    job: Job | None = None
    deadline = math.inf


def _detach(driver: int) -> None:
    system.become_leader()
    threading.Thread(target=_leave_when_orphaned, args=(driver,), daemon=True).start()


def _load(evaluator: bytes, timeout: float) -> int:
    _Here.evaluator, _Here.timeout = main_module.unpack(evaluator), timeout
    return os.getpid()


def _work(job: Job) -> JobReport | None:
    _Here.job, _Here.deadline = job, time.monotonic() + _Here.timeout
    try:
        return _Here.evaluator(job)
    finally:
        _Here.job = None
        sys.stdout.flush()


def _leave_when_orphaned(driver: int) -> None:
    """Once the driver is dead, finish the job if a resumed study can collect it, and go."""
    driver_lives = system.parent_check(driver)
    while driver_lives() or _is_worth_finishing(_Here.job):
        time.sleep(0.2)
    system.end_trees(os.getpid())
    os._exit(1)


def _is_worth_finishing(job: Job | None) -> bool:
    if job is None or job.claim is None or time.monotonic() > _Here.deadline:
        return False
    return job.claim.parent.exists() and not stop_file(job.claim).exists()
