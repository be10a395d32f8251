"""Claims: how an attempt outlives the driver that started it.

A claim is a file in the study's `active` directory, named after an attempt and its point. Whoever works on
the attempt holds its lock, and appends what happens as lines of JSON. A resumed driver just sends the same
job out again: the new worker waits for the lock, and then finds either a result or the need to start afresh.
The driver deletes a claim once the database holds its result.
"""

import contextlib
import json
import os
import socket
import time
from pathlib import Path
from typing import Any

from asktell.storage.study.locks import FileLock, is_locked

STOP = "stop"
_STOP_PATIENCE = 5.0


class Claim(FileLock):
    def notes(self) -> dict[str, Any]:
        """All that was noted so far, later notes overriding earlier ones."""
        self.file.seek(0)
        return notes_in(self.file.read())

    def note(self, **facts: Any) -> None:
        self.file.write(b"\n" + json.dumps(facts).encode() + b"\n")


def notes_in(lines: bytes) -> dict[str, Any]:
    notes: dict[str, Any] = {}
    for line in lines.splitlines():
        with contextlib.suppress(ValueError):  # A line cut short by a kill says nothing.
            notes.update(json.loads(line))
    return notes


def withdraw(claim: Path) -> None:
    """Delete a claim, which ends its simulation. Windows deletes no open file, so there it is emptied."""
    with contextlib.suppress(OSError):
        try:
            claim.unlink()
        except PermissionError:
            os.truncate(claim, 0)


def stop_file(claim: Path) -> Path:
    """The file whose presence tells every holder of a claim, on any machine, to give up."""
    return claim.with_name(STOP)


def stop_all(active: Path) -> None:
    """Tell the holders of all claims to give up, and wait a few seconds at most for the simulators."""
    deadline = time.monotonic() + _STOP_PATIENCE
    with contextlib.suppress(OSError):
        (active / STOP).touch()
        for claim in active.iterdir():
            # A Python objective notes nothing until it ends, and on an executor it cannot be stopped.
            while claim.stat().st_size and is_locked(claim) and time.monotonic() < deadline:
                time.sleep(0.02)


def this_worker() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
