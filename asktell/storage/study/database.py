"""Opening a study's SQLite file: refusing one that is lost, foreign or newer, and migrating an older one."""

import contextlib
import math
import re
import sqlite3
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell.core.errors import AskTellError, InvalidValue
from asktell.core.version import VERSION
from asktell.storage.study.connection import Connection, StorageError
from asktell.storage.study.migrations import APPLICATION_ID, FORMAT_VERSION, migrate

FILE_NAME = "study.db"
_MAX_WAIT_OF_A_READER = 60.0  # Seconds. A writer has results to lose, and so waits for good.
_PAGE_ROWS = 1000
_RUN_DIRECTORY = re.compile(r"\d{6,}-\d+")


class NoStudy(InvalidValue):
    def __init__(self, directory: Path) -> None:
        super().__init__(f"There is no study in {directory} yet. Start it with run, ask or add.")


class Database(Connection):
    """A study in today's format.

    Opened `to_write`, a new or older one is brought to that format by the first commit. Otherwise the file
    stays as it is, and an older one is read from a migrated copy.
    """

    def __init__(self, directory: Path, *, to_write: bool = False) -> None:
        path = directory / FILE_NAME
        self._was_there = path.is_file()
        if not self._was_there:
            _refuse_if_runs_remain(path, "is missing")
            if not to_write:
                raise NoStudy(directory)
        super().__init__(path, math.inf if to_write else _MAX_WAIT_OF_A_READER)
        try:
            self._open(to_write)
        except BaseException:
            self.close()
            raise

    def pages(
        self, columns: str, condition: str = "1", *values: Any, page_rows: int = _PAGE_ROWS
    ) -> Iterator[sqlite3.Row]:
        """Rows of `evaluations` by id. A reader blocks commits, so it takes a page at a time."""
        query = f"SELECT id, {columns} FROM evaluations WHERE id > ? AND ({condition}) ORDER BY id LIMIT ?"
        last = -1
        while page := self.read(query, last, *values, page_rows):
            for row in page:
                if row["id"] <= last:  # The next page could then be this one again, for ever.
                    raise self.damage(f"id {row['id']} is out of order")
                last = row["id"]
                yield row

    def count(self, condition: str, *values: Any) -> int:
        """How many rows of `evaluations` meet a condition."""
        return self.read(f"SELECT count(*) FROM evaluations WHERE {condition}", *values)[0][0]

    def last_id(self) -> int:
        """That of the last row, or -1."""
        return self.read("SELECT coalesce(max(id), -1) FROM evaluations")[0][0]

    def close(self) -> None:
        super().close()
        with contextlib.suppress(OSError):
            if not self._was_there and self.path.stat().st_size == 0:  # A start that was refused.
                self.path.unlink()

    def damage(self, sign: str) -> AskTellError:
        cure = _what_can_be_saved(self.path) or "Use an earlier copy."
        return StorageError(f"{self.path} is damaged or not a study ({sign}). {cure}")

    def _open(self, to_write: bool) -> None:
        version = self._checked_version()
        self.is_new = version == 0
        if self.is_new:  # Its first driver was killed before the first commit, or else it was emptied.
            _refuse_if_runs_remain(self.path, "is empty")
            if not to_write:
                raise NoStudy(self.path.parent)
            if self._was_there:
                warnings.warn(f"{self.path} is empty, so the study starts afresh.", stacklevel=1)
        if version < FORMAT_VERSION and not to_write:
            self.move_to_memory()
            version = self._checked_version()  # A driver may have migrated it meanwhile.
        self.read("PRAGMA cache_spill = OFF")  # A spill would lock readers out until the commit.
        migrate(self, version)
        if self.has_changes and not to_write:
            self.commit()

    def _checked_version(self) -> int:
        """The file's format, or 0 if it is empty. One that is not ours to read is refused."""
        self.read("BEGIN")
        owner, version, page_size, tables = self.read(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version, pragma_page_size"
        )[0]
        is_cut = self.path.stat().st_size % page_size  # SQLite would read the rest of that page as zeros.
        self.commit()
        if tables and owner != APPLICATION_ID:
            raise InvalidValue(f"{self.path} is another program's database. Choose another directory.")
        if version > FORMAT_VERSION:
            raise InvalidValue(
                f"{self.path} has format version {version}, from a newer asktell. "
                f"This one ({VERSION}) reads up to version {FORMAT_VERSION}: upgrade asktell."
            )
        if is_cut or (tables and version < 1):
            raise self.damage("it is cut off" if is_cut else "it states no format")
        return version if tables else 0


def _refuse_if_runs_remain(path: Path, state: str) -> None:
    """Run directories show that there was a study, which starting afresh would bury."""
    if cure := _what_can_be_saved(path):
        raise InvalidValue(f"{path} {state}, but the study had begun. {cure}")


def _what_can_be_saved(path: Path) -> str | None:
    runs = path.with_name("runs")
    try:
        count = sum(bool(_RUN_DIRECTORY.fullmatch(each.name)) for each in runs.iterdir())
    except OSError:
        return None
    if not count:
        return None
    return (
        f"The files of {count:,} attempt{'s' * (count != 1)} are still in {runs}, a simulator's with their "
        f"parameters in params.json. Restore an earlier copy of {FILE_NAME}; or move {path.parent} away to "
        "start afresh, and give the new study the old results with `asktell add`."
    )
