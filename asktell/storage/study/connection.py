"""Talking to SQLite: one open transaction, waiting for other programs, and errors that say what to do."""

import contextlib
import functools
import json
import math
import sqlite3
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from asktell.core.errors import AskTellError

_TRY_SECONDS = 0.1  # SQLite's own waiting is deaf to signals, so it comes in short turns.
_QUIET_SECONDS = 2.0  # Another asktell holds the file for less than this.


class StorageError(AskTellError):
    """The study could not be read or written."""


class Connection:
    """All that is written stays in one open transaction until `commit`."""

    def __init__(self, path: Path, max_wait: float = math.inf) -> None:
        self.path = path
        #: Called again and again during a long wait, which it may end by raising.
        self.interrupt: Callable[[], None] = lambda: None
        #: A statement failed or was interrupted, so the transaction may be incomplete and must be dropped.
        self.is_abandoned = False
        self._max_wait = max_wait
        self._uncommitted: list[tuple[str, tuple[Any, ...]]] = []
        try:
            self._sqlite = sqlite3.connect(path, timeout=_TRY_SECONDS, isolation_level=None)
        except sqlite3.Error as error:
            raise self._explain(error) from error
        self._sqlite.row_factory = sqlite3.Row

    def read(self, query: str, *values: Any) -> list[sqlite3.Row]:
        """Run a statement, waiting for as long as another program holds the file."""
        try:
            rows = self._try(query, values)
            return self._wait_for(query, values) if rows is None else rows
        except BaseException:
            self.is_abandoned = True
            raise

    def write(self, statement: str, *values: Any) -> None:
        if not self.has_changes:
            self.read("BEGIN IMMEDIATE")
        self.read(statement, *values)
        self._uncommitted.append((statement, values))

    @property
    def has_changes(self) -> bool:
        return self._sqlite.in_transaction

    def has(self, key: str) -> bool:
        return bool(self.read("SELECT 1 FROM study WHERE key = ?", key))

    def get(self, key: str) -> Any:
        """An entry of the table `study`: bytes as they are, and anything else from JSON."""
        rows = self.read("SELECT value FROM study WHERE key = ?", key)
        try:
            return rows[0][0] if isinstance(rows[0][0], bytes) else json.loads(rows[0][0])
        except (IndexError, TypeError, ValueError):
            raise self.damage(f"its {key} is lost") from None

    def put(self, key: str, value: Any) -> None:
        stored = value if isinstance(value, bytes) else json.dumps(value)
        self.write("INSERT OR REPLACE INTO study VALUES (?, ?)", key, stored)

    def commit(self) -> None:
        self.is_abandoned = True
        if self._try("COMMIT", ()) is None:
            # A commit that waits for one reader locks all new ones out, `status` among them. So step back,
            # and write everything again once the file is free.
            self.read("ROLLBACK")
            for statement, values in [("BEGIN EXCLUSIVE", ()), *self._uncommitted, ("COMMIT", ())]:
                self.read(statement, *values)
        self._uncommitted.clear()
        self.is_abandoned = False

    @contextlib.contextmanager
    def reading_any_text(self) -> Iterator[None]:
        """Meanwhile, bytes that are not UTF-8 are read as U+FFFD, and raise no error."""
        self._sqlite.text_factory = functools.partial(str, encoding="utf-8", errors="replace")
        try:
            yield
        finally:
            self._sqlite.text_factory = str

    def move_to_memory(self) -> None:
        """Go on with a private copy, so that nothing written reaches the file."""
        copy = sqlite3.connect(":memory:", isolation_level=None)
        copy.row_factory = sqlite3.Row
        self.read("BEGIN")
        self.read(
            "SELECT count(*) FROM sqlite_master"
        )  # Takes the lock, for which a backup waits in silence.
        try:
            self._sqlite.backup(copy)
        except sqlite3.Error as error:
            raise self._explain(error) from error
        self._sqlite.close()
        self._sqlite = copy

    def close(self) -> None:
        self._sqlite.close()

    def damage(self, sign: str) -> AskTellError:
        return StorageError(f"{self.path} is damaged or not a study ({sign}). Use an earlier copy.")

    def _try(self, query: str, values: tuple[Any, ...]) -> list[sqlite3.Row] | None:
        """None if another program holds the file."""
        try:
            return self._sqlite.execute(query, values).fetchall()
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                return None
            raise self._explain(error) from error
        except UnicodeDecodeError:  # SQLite's own message quotes a damaged definition of a table.
            raise self.damage("its tables are malformed") from None

    def _wait_for(self, query: str, values: tuple[Any, ...]) -> list[sqlite3.Row]:
        started, has_said = time.monotonic(), False
        while (rows := self._try(query, values)) is None:
            waited = time.monotonic() - started
            if waited > self._max_wait:
                raise StorageError(
                    f"Another program keeps {self.path} locked. Close it there, and try again."
                )
            if waited > _QUIET_SECONDS:
                if not has_said:
                    self._say_why_we_wait()
                has_said = True
                self.interrupt()
            time.sleep(_TRY_SECONDS)  # Lets other readers in.
        return rows

    def _say_why_we_wait(self) -> None:
        with contextlib.suppress(OSError):
            print(
                f"Waiting for another program that has {self.path} locked, such as a notebook that is "
                "reading it through an open cursor. Close that to go on.",
                file=sys.stderr,
                flush=True,
            )

    def _explain(self, error: sqlite3.Error) -> AskTellError:
        if isinstance(error, sqlite3.DataError):
            return StorageError(f"{self.path} holds at most 1 GB in one entry. Use a smaller population.")
        if str(error).startswith("Could not decode"):  # Python's own error, which has no code.
            return self.damage("some of its text is not UTF-8")
        is_malformed = getattr(error, "sqlite_errorname", "") == "SQLITE_ERROR"  # Such as a missing table.
        if isinstance(error, sqlite3.OperationalError) and not is_malformed:
            return StorageError(
                f"Cannot use {self.path}: {error}. What was saved before is safe; check the disk's space and "
                "permissions, and try again."
            )
        return self.damage(str(error))
