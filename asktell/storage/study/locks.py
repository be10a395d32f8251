"""File locks that the operating system releases when their holder dies, however it dies."""

import math
import time
import weakref
from pathlib import Path
from typing import Self

from asktell import system

_FIRST_PAUSE, _MAX_PAUSE = 0.01, 0.2


class FileLock:
    """An exclusive lock on a file. A child process holds it only if it is handed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.has_waited = False
        self.file = open(path, "a+b", buffering=0)  # noqa: SIM115
        _open_locks.add(self)

    def try_acquire(self) -> bool:
        return system.try_lock(self.file.fileno())

    def close(self) -> None:
        self.file.close()

    def acquire(self, seconds: float = math.inf) -> bool:
        """Wait for the lock. False if it has not come free in time."""
        pause, deadline = _FIRST_PAUSE, time.monotonic() + seconds
        while not self.try_acquire():
            if time.monotonic() > deadline:
                return False
            self.has_waited = True
            time.sleep(pause)
            pause = min(1.2 * pause, _MAX_PAUSE)
        return True

    def __enter__(self) -> Self:
        self.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def is_locked(path: Path) -> bool:
    lock = FileLock(path)
    try:
        return not lock.try_acquire()
    finally:
        lock.close()


def _leave_to_parent() -> None:
    # A forked worker that outlived a killed driver would otherwise keep its study locked.
    for lock in list(_open_locks):
        lock.close()


_open_locks: weakref.WeakSet[FileLock] = weakref.WeakSet()
system.after_fork(_leave_to_parent)
