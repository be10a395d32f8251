"""A study's directory: who may write to it, its claims and its run directories."""

import contextlib
import hashlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asktell.core.errors import AskTellError, InvalidValue
from asktell.core.types import Floats, Ints
from asktell.storage.study import claims
from asktell.storage.study.lease import Lease, runs_on_another_machine
from asktell.storage.study.locks import FileLock, is_locked

# A writer holds `driver.lock`. It is only ever tried under `turn.lock`, which a brief writer such as `tell`
# keeps until it is done. So brief writers wait for each other, and only a run makes the others give up.
# Those locks may reach no further than this machine, so a writer takes the study's `Lease` as well.
_DRIVER, _TURN = "driver.lock", "turn.lock"
_TURN_SECONDS = 2.0  # A run keeps the turn for a moment only, so whoever keeps it this long is no run.
_RESERVE_BYTES = 256 << 10


class Busy(AskTellError):
    """Another driver is running the study."""


def is_running(directory: Path) -> bool:
    if not (directory / _TURN).exists() or not (directory / _DRIVER).exists():  # Looking must not make them.
        return False
    try:
        if runs_on_another_machine(directory):
            return True
        with contextlib.closing(FileLock(directory / _TURN)) as turn:
            return turn.acquire(_TURN_SECONDS) and is_locked(directory / _DRIVER)
    except OSError:  # Someone else's study, or a read-only copy.
        return False


class Folder:
    """The right to write to a study, until `close`."""

    def __init__(self, directory: Path, *, brief: bool) -> None:
        self.directory = directory.absolute()
        self.runs, self._active = self.directory / "runs", self.directory / "active"
        self._locks = contextlib.ExitStack()
        self._lease = Lease(self.directory, brief=brief)
        self._spent: list[Path] = []
        self._reserve = contextlib.ExitStack()
        try:
            self._lock(brief)
        except BaseException:
            self.close()
            raise
        self.has_old_claims = any(self._active.iterdir())

    def _lock(self, brief: bool) -> None:
        try:
            self._active.mkdir(parents=True, exist_ok=True)
            turn = self._locks.enter_context(FileLock(self.directory / _TURN))
            driver = FileLock(self.directory / _DRIVER)
            self._locks.callback(driver.close)
            self._locks.callback(self._lease.close)
            is_ours = driver.try_acquire()
            elsewhere = self._lease.acquire() if is_ours else None
        except OSError as error:
            raise InvalidValue(
                f"Cannot keep a study in {self.directory}: {error.strerror}. "
                "It must be a directory that you can write to, on a file system with locks."
            ) from error
        if elsewhere or not is_ours:
            holder = ""
            with contextlib.suppress(OSError):
                holder = f" ({elsewhere or driver.path.read_text(errors='replace')[:100]})"
            raise Busy(
                f"The study in {self.directory} is already running{holder}. A study has one driver at a "
                "time: wait for it or stop it. status, export and report work meanwhile."
            )
        if not brief:
            with contextlib.suppress(OSError):
                driver.file.truncate(0)
                driver.file.write(claims.this_worker().encode())
            (self._active / claims.STOP).unlink(missing_ok=True)
            turn.close()
            self._set_room_aside()

    def check_lease(self) -> None:
        """Raise if a writer on another machine has taken the study over. Call it before each commit."""
        if self._lease.is_lost:
            raise Busy(
                f"This process no longer holds the study in {self.directory}. Either it stood still for so "
                "long that a driver on another machine took over, or its .lease file was moved or deleted. "
                "Its last results are kept for the next run to collect."
            )

    def _set_room_aside(self) -> None:
        """Take some room on the disk, which `keep_in_claim` gives back when the disk is full."""
        with contextlib.suppress(OSError):
            file = self._reserve.enter_context(tempfile.TemporaryFile(dir=self.directory, buffering=0))  # noqa: SIM115
            file.write(os.urandom(_RESERVE_BYTES))  # Zeros would take no room where files are compressed.

    def keep_in_claim(self, claim: Path, report: dict[str, Any]) -> None:
        """Leave a result that the database could not take where a resumed run will collect it."""
        self._reserve.close()
        with contextlib.suppress(OSError), contextlib.closing(claims.Claim(claim)) as file:
            file.note(report=report)

    def claim(self, ids: Ints, x: Floats, attempt: int, token: str) -> Path:
        """The claim of this attempt at these points. `token` sets apart studies and ways of evaluating."""
        digest = hashlib.blake2b(ids.tobytes() + x.tobytes(), digest_size=6).hexdigest()
        return self._active / f"{ids[0]:06d}-{attempt}-{digest}-{token}"

    def release_later(self, claim: Path | None) -> None:
        if claim is not None:
            self._spent.append(claim)

    def release(self) -> None:
        """Delete the claims whose results are now in the database."""
        while self._spent:
            claims.withdraw(self._spent.pop())

    def release_all_but(self, is_open: Callable[[int], bool], token: str) -> None:
        """Delete the claims that are of no use any more, which ends the simulations that still hold them."""
        for path in self._active.iterdir():
            id = path.name.partition("-")[0]
            if not (path.name.endswith(token) and id.isdecimal() and is_open(int(id))):
                self._spent.append(path)
        self.release()

    def stop_workers(self) -> None:
        claims.stop_all(self._active)

    def remove_run(self, name: str) -> None:
        path = self.runs / Path(name).name
        try:
            shutil.rmtree(path)
        except FileNotFoundError:
            pass
        except OSError as error:
            warnings.warn(f"Could not remove {path}: {error.strerror or error}.", stacklevel=1)

    def close(self) -> None:
        self._reserve.close()
        self._locks.close()
