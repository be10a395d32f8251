"""Workers that belong to someone else: any `concurrent.futures` executor, or a Dask cluster."""

import contextlib
import functools
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, replace
from typing import Any

from asktell.jobs.job import Evaluator, Failure, Job, JobReport, Returned
from asktell.jobs.objective import Objective
from asktell.jobs.signals import Signals
from asktell.runner.workers.base import WAIT_SECONDS, Workers


class OnExecutor(Workers):
    """Needs only `submit`, and futures with `done` and `result`. The executor is never shut down."""

    def __init__(self, evaluator: Evaluator, executor: Any, size: int | None, timeout: float | None) -> None:
        self._scattered: list[Any] = []
        if isinstance(evaluator, Objective) and type(executor).__module__.startswith("distributed"):
            evaluator = replace(evaluator, args=_replacing(evaluator.args, _is_dask_future, self._set_aside))
        self._task = _Task(evaluator, timeout)
        self._client, self._dask_options = _dask_client_of(executor)
        if self._client:
            # Dask would merge equal calls, and its own futures cannot be waited for with the others.
            executor = self._client.get_executor(**self._dask_options | {"pure": False})
        self._executor = executor
        self._size = size or (None if self._client else getattr(executor, "_max_workers", os.cpu_count()))
        self._threads, self._counted_at = 1, -1e9
        self._out: dict[Any, Job] = {}
        self.parallel = self._size != 1

    @property
    def capacity(self) -> int:
        if self._size is None and self._client and time.monotonic() > self._counted_at + 1:
            self._counted_at = time.monotonic()
            with contextlib.suppress(Exception):  # If the scheduler is gone, the next job will say so.
                self._threads = max(1, self._count_dask_threads())
        return self._size or self._threads

    def _count_dask_threads(self) -> int:
        """The threads of the workers that the executor is restricted to, or else of the whole cluster."""
        options = self._dask_options
        named = None if options.get("allow_other_workers") else options.get("workers")
        threads = {} if named is None else self._client.nthreads(named)  # It is empty for names of hosts.
        return sum((threads or self._client.nthreads()).values())

    def submit(self, job: Job) -> None:
        try:
            future = self._executor.submit(self._task, job, *self._scattered)
        except Exception as error:
            future = futures.Future()
            future.set_exception(error)
        self._out[future] = job

    def collect(self, signals: Signals) -> list[Returned]:
        if all(isinstance(future, futures.Future) for future in self._out):
            futures.wait(self._out, WAIT_SECONDS, futures.FIRST_COMPLETED)
        elif not any(future.done() for future in self._out):
            time.sleep(WAIT_SECONDS / 5)
        done = [(self._out.pop(future), future) for future in list(self._out) if future.done()]
        return [(job, _report_of(job, future)) for job, future in done]

    def close(self) -> None:
        for future in self._out:
            with contextlib.suppress(Exception):
                future.cancel()

    def _set_aside(self, future: Any) -> "_Scattered":
        """Dask puts data in the place of a future only where it can see one, among a task's arguments."""
        self._scattered.append(future)
        return _Scattered(len(self._scattered) - 1)


class Threads:
    """An executor for jobs that only wait for a program. Unlike a thread pool, it never holds up an exit."""

    def submit(self, task: Evaluator, job: Job) -> "futures.Future[JobReport | None]":
        future: futures.Future[JobReport | None] = futures.Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(task(job))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future


@dataclass(frozen=True)
class _Scattered:
    """Stands in an objective's `args` for the task's argument of this number."""

    index: int


def _dask_client_of(executor: Any) -> tuple[Any, dict[str, Any]]:
    """The Dask client that an executor is or came from, or None, and the options of its `get_executor`."""
    if hasattr(executor, "get_executor"):
        return executor, {}
    if type(executor).__module__ == "distributed.cfexecutor":  # It has no public way to its client.
        return getattr(executor, "_client", None), getattr(executor, "_kwargs", {})
    return None, {}


def _is_dask_future(value: Any) -> bool:
    return isinstance(value, sys.modules["distributed"].Future)


def _replacing(value: Any, is_wanted: Callable[[Any], bool], substitute: Callable[[Any], Any]) -> Any:
    """A value with the wanted parts substituted, also in the lists and dicts that `scatter` returns."""
    if is_wanted(value):
        return substitute(value)
    if type(value) is dict:
        return {key: _replacing(each, is_wanted, substitute) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_replacing(each, is_wanted, substitute) for each in value)
    return value


def _report_of(job: Job, future: Any) -> JobReport | None:
    try:
        return future.result()
    except Exception as error:
        # This is Dask's verdict on a point that kills worker after worker.
        if type(error).__name__ == "KilledWorker":
            return JobReport.failed(job, Failure("the worker process died", str(error), killed=True))
        # The task reports the objective's errors itself, so this one is the executor's.
        error.add_note("The executor has failed, and not the objective.")
        return JobReport.failed(job, Failure.of(error, fatal=True))


class _Task:
    """An evaluator that any executor can pickle, lambdas included, and that gives up at a time-out."""

    __name__ = "asktell"  # Dask names its tasks after this.

    def __init__(self, evaluator: Evaluator, timeout: float | None) -> None:
        self._evaluator, self._timeout = evaluator, timeout
        self._pickled = b""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        self._pickled = self._pickled or cloudpickle.dumps(self._evaluator)
        return _unpickled_task, (self._pickled, self._timeout)

    def __call__(self, job: Job, *scattered: Any) -> JobReport | None:
        evaluator = self._evaluator
        if scattered and isinstance(evaluator, Objective):
            args = _replacing(
                evaluator.args, lambda each: type(each) is _Scattered, lambda each: scattered[each.index]
            )
            evaluator = replace(evaluator, args=args)
        guarded = functools.partial(_guarded, evaluator)
        if self._timeout is None:
            return guarded(job)
        # Another's worker is not ours to kill. The clock runs here, so that time in a queue does not count.
        started, future = time.time(), Threads().submit(guarded, job)
        if futures.wait([future], min(self._timeout, threading.TIMEOUT_MAX)).done:
            return future.result()
        return JobReport.failed(job, Failure.timed_out(self._timeout), started=started, finished=time.time())


def _guarded(evaluator: Evaluator, job: Job) -> JobReport | None:
    try:
        return evaluator(job)
    except SystemExit as error:
        return JobReport.failed(job, Failure(Failure.of(error).reason))


def _unpickled_task(evaluator: bytes, timeout: float | None) -> _Task:
    import pickle

    return _Task(pickle.loads(evaluator), timeout)
