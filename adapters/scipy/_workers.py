"""The processes behind `differential_evolution(workers=n)`.

They are started afresh. A fork would copy any lock that another thread holds, and wait for it for ever.
"""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

import cloudpickle
import loky
import numpy as np

from asktell._hosts import Floats, InvalidType

_CHUNKS_PER_WORKER = 4  # As in `multiprocessing.Pool.map`, which SciPy uses.


class WorkerPool:
    """Evaluates one function, which each process receives once. `count` is -1 for all cores."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...], count: int) -> None:
        pickled, self._imports_script = _pickled((func, args))
        self._count = loky.cpu_count() if count == -1 else count
        self._executor = loky.ProcessPoolExecutor(
            self._count,
            context=loky.backend.get_context("loky_init_main" if self._imports_script else "loky"),
            initializer=_prepare,
            initargs=(pickled, os.getpid()),
        )

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._executor.shutdown(kill_workers=error is not None)
        if isinstance(error, futures.BrokenExecutor) and self._imports_script:
            error.add_note('The workers import your script, so put its run under if __name__ == "__main__":')

    def in_order(self, x: Floats, args: tuple[Any, ...]) -> list[Any]:
        """What the function returns for each row. Any `args` replace its own."""
        chunks = np.array_split(x, min(len(x), _CHUNKS_PER_WORKER * self._count))
        jobs = [self._executor.submit(_evaluate, chunk, args) for chunk in chunks]
        return [returned for job in jobs for returned in job.result()]

    def as_finished(self, x: Floats, args: tuple[Any, ...]) -> Iterator[tuple[int, Any]]:
        """Each row's number with what the function returns, as soon as it does."""
        rows = {self._executor.submit(_evaluate, x[[row]], args): row for row in range(len(x))}
        failed = None
        for job in futures.as_completed(rows):
            if job.cancelled():
                continue
            if job.exception() is None:
                yield rows[job], job.result()[0]
            elif failed is None:  # Those that have started are paid for, so the error waits for them.
                failed = job
                for each in rows:
                    each.cancel()
        if failed is not None:
            failed.result()


def _pickled(task: Any) -> tuple[bytes, bool]:
    """The task as bytes, and whether a worker must import the user's script to load them."""
    try:
        return cloudpickle.dumps(task), False
    except Exception as error:
        cause = error
    try:  # By name, as SciPy does. This leaves behind the script's globals, such as a lock or an open file.
        return pickle.dumps(task), True
    except Exception:
        raise InvalidType(
            f"func or its args cannot be sent to a worker process ({cause}). Open files and locks "
            "inside the function, or use threads with workers=ThreadPoolExecutor(n).map."
        ) from cause


class _Here:
    """The state of a worker process, in that process."""

    pickled = b""
    task: Any = None


def _prepare(pickled: bytes, driver: int) -> None:
    _Here.pickled = pickled
    threading.Thread(target=_exit_after, args=(driver,), daemon=True).start()


def _evaluate(x: Floats, args: tuple[Any, ...]) -> list[Any]:
    _Here.task = _Here.task or pickle.loads(_Here.pickled)  # Only a job can report why this fails.
    func, own_args = _Here.task
    return [func(row, *(args or own_args)) for row in x]


def _exit_after(driver: int) -> None:
    while os.getppid() == driver:
        time.sleep(0.2)
    os._exit(1)
