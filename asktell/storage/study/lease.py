"""A lock between machines that does not rest on `flock`, which some shared file systems keep to one machine.

Each writer makes an empty file of its own in the study's directory, and holds the lease if it then sees no
other. It renews the file's time for as long as it lives. A file that nobody renews is a dead writer's, and
the next writer deletes it. No name is used twice, so that can never be the file of a later writer.
"""

import contextlib
import os
import random
import socket
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

_RENEWAL_SECONDS = 2.0
_EXPIRY_SECONDS = 30.0  # Measured by watching, so the machines' clocks need not agree.
_MAX_CLOCK_ERROR = 600.0  # A file older than this needs no watching. Slurm itself tolerates half as much.
_MAX_PAUSE = 0.2
_RUN, _BRIEF = "run", "brief"
_PAUSES = random.SystemRandom()  # Leaves the user's own stream of random numbers alone.


class Holder(NamedTuple):
    """A writer, as the name of its file describes it."""

    host: str
    pid: str
    token: str
    kind: str

    @property
    def file_name(self) -> str:
        return f"{'.'.join(self)}.lease"

    def __str__(self) -> str:
        return f"{self.host}:{self.pid}"


class Lease:
    """Only for a process that holds the study's `flock`, so that other files of this machine are stale."""

    def __init__(self, directory: Path, *, brief: bool) -> None:
        self._directory = directory
        kind = _BRIEF if brief else _RUN
        self._own = Holder(socket.gethostname(), str(os.getpid()), os.urandom(4).hex(), kind)
        self._path = directory / self._own.file_name
        self._closed = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def acquire(self) -> Holder | None:
        """Wait for brief writers and for dead ones. If a run holds the lease, that is returned instead."""
        while (run := self._wait_for_others()) is None:
            self._path.touch()
            if _renewals(self._directory).keys() == {self._own}:
                self._renewer.start()
                break
            self._path.unlink(missing_ok=True)  # Two have come at once, and both step back.
            time.sleep(_PAUSES.uniform(0, _MAX_PAUSE))
        return run

    @property
    def is_lost(self) -> bool:
        """Whether the file is gone, as when another machine took this process for dead while it stood."""
        try:
            self._path.open("rb").close()
        except OSError as error:
            return isinstance(error, FileNotFoundError)
        return False

    def close(self) -> None:
        if self._own.pid != str(os.getpid()):  # A forked child leaves the lease to its parent.
            return
        self._closed.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _wait_for_others(self) -> Holder | None:
        """None once there is no other file, or else a run that has shown that it lives."""
        last_change: dict[Holder, tuple[float, float]] = {}  # Each file's time, and when we first saw that.
        announced: set[Holder] = set()
        while others := self._possibly_alive():
            for other, renewed in others.items():
                known, seen_at = last_change.setdefault(other, (renewed, time.monotonic()))
                silence = time.monotonic() - seen_at
                if renewed != known and other.kind == _RUN:
                    return other
                if renewed != known:
                    del last_change[other]
                elif silence > _EXPIRY_SECONDS:
                    (self._directory / other.file_name).unlink(missing_ok=True)
                elif silence > 2 * _RENEWAL_SECONDS and other not in announced:
                    announced.add(other)
                    _say_why_we_wait(other)
            time.sleep(_PAUSES.uniform(0, _MAX_PAUSE))
        return None

    def _possibly_alive(self) -> dict[Holder, float]:
        """The other writers' renewals, after deleting the files that are stale at first sight."""
        others = _renewals(self._directory)
        for other, renewed in list(others.items()):
            if other.host == self._own.host or time.time() - renewed > _MAX_CLOCK_ERROR:
                (self._directory / other.file_name).unlink(missing_ok=True)
                del others[other]
        return others

    def _renew(self) -> None:
        while not self._closed.wait(_RENEWAL_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self._path)


def runs_on_another_machine(directory: Path) -> bool:
    """A quick look for `status`, which trusts the clocks."""
    return any(
        holder.kind == _RUN and holder.host != socket.gethostname() and time.time() - at < _EXPIRY_SECONDS
        for holder, at in _renewals(directory).items()
    )


def _renewals(directory: Path) -> dict[Holder, float]:
    """Who has a file in the directory, and when each was last renewed."""
    renewals = {}
    for path in directory.glob("?*.?*.?*.?*.lease"):
        # Opening a file makes NFS ask the server for its time.
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            renewals[Holder(*path.stem.rsplit(".", 3))] = os.fstat(file.fileno()).st_mtime
    return renewals


def _say_why_we_wait(holder: Holder) -> None:
    with contextlib.suppress(OSError):
        print(
            f"The study's last writer ({holder}) is on another machine and gives no sign of life. "
            f"Waiting up to {_EXPIRY_SECONDS:g} s to be sure that it has ended.",
            file=sys.stderr,
            flush=True,
        )
