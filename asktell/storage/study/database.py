"""A study's SQLite file: its tables, and opening it. docs/formats.md describes it for users."""

import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell.core.errors import AskTellError, InvalidValue
from asktell.core.version import VERSION

FILE_NAME = "study.db"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"askt")
_PATIENCE_SECONDS = 600
_PAGE_ROWS = 5000

_SCHEMA = [
    """CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY,
        status TEXT NOT NULL CHECK (status IN ('pending', 'ok', 'failed')),
        parameters TEXT NOT NULL,
        value REAL,
        constraints TEXT,
        violation REAL,
        info TEXT,
        attempts INTEGER NOT NULL DEFAULT 0,
        started REAL,
        finished REAL,
        worker TEXT,
        directory TEXT,
        reason TEXT,
        point BLOB NOT NULL
    )""",
    "CREATE INDEX evaluations_by_point ON evaluations (point)",
    """CREATE TABLE failures (
        id INTEGER NOT NULL REFERENCES evaluations,
        attempt INTEGER NOT NULL,
        started REAL,
        finished REAL,
        worker TEXT,
        directory TEXT,
        reason TEXT NOT NULL,
        detail TEXT NOT NULL
    )""",
    "CREATE TABLE study (key TEXT PRIMARY KEY, value)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
]


class StorageError(AskTellError):
    """The study could not be read or written."""


class NoStudy(InvalidValue):
    def __init__(self, directory: Path) -> None:
        super().__init__(f"There is no study in {directory} yet. Start it with run, ask or add.")


class Database:
    """All that is written stays in one open transaction until `commit`."""

    def __init__(self, directory: Path, *, create: bool = False) -> None:
        self.path = directory / FILE_NAME
        if not create and not self.path.is_file():
            raise NoStudy(directory)
        try:
            self._connection = sqlite3.connect(self.path, timeout=_PATIENCE_SECONDS, isolation_level=None)
        except sqlite3.Error as error:
            raise self._explain(error) from error
        self._connection.row_factory = sqlite3.Row
        try:
            self.is_new = self._check_format()
            if self.is_new and not create:  # Its first driver was killed before the first commit.
                raise NoStudy(directory)
        except BaseException:
            self.close()
            raise
        self.read("PRAGMA cache_spill = OFF")  # A spill would lock readers out until the commit.
        if self.is_new:
            for statement in _SCHEMA:
                self.write(statement)

    def read(self, query: str, *values: Any) -> list[sqlite3.Row]:
        try:
            return self._connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def pages(self, columns: str, condition: str = "1") -> Iterator[sqlite3.Row]:
        """Rows of `evaluations` by id. A reader blocks commits, so it takes a page at a time."""
        query = f"SELECT id, {columns} FROM evaluations WHERE id > ? AND {condition} ORDER BY id LIMIT ?"
        last = -1
        while page := self.read(query, last, _PAGE_ROWS):
            yield from page
            last = page[-1]["id"]

    def write(self, statement: str, *values: Any) -> None:
        if not self.has_changes:
            self.read("BEGIN IMMEDIATE")
        self.read(statement, *values)

    @property
    def has_changes(self) -> bool:
        return self._connection.in_transaction

    def get(self, key: str) -> Any:
        """An entry of the table `study`: bytes as they are, and anything else from JSON."""
        rows = self.read("SELECT value FROM study WHERE key = ?", key)
        try:
            return rows[0][0] if isinstance(rows[0][0], bytes) else json.loads(rows[0][0])
        except (IndexError, TypeError, ValueError):
            raise StorageError(f"{self.path} is damaged: its {key} is lost. Use an earlier copy.") from None

    def put(self, key: str, value: Any) -> None:
        stored = value if isinstance(value, bytes) else json.dumps(value)
        self.write("INSERT OR REPLACE INTO study VALUES (?, ?)", key, stored)

    def commit(self) -> None:
        self.read("COMMIT")

    def close(self) -> None:
        self._connection.close()

    def _check_format(self) -> bool:
        """Refuse a file that is not ours to read. True if it is still empty."""
        query = (
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )
        owner, version, tables = self.read(query)[0]
        if tables and owner != _APPLICATION_ID:
            raise InvalidValue(f"{self.path} is another program's database. Choose another directory.")
        if version > FORMAT_VERSION:
            raise InvalidValue(
                f"{self.path} has format version {version}, from a newer asktell. "
                f"This one ({VERSION}) reads up to version {FORMAT_VERSION}: upgrade asktell."
            )
        return not tables

    def _explain(self, error: sqlite3.Error) -> StorageError:
        if isinstance(error, sqlite3.OperationalError):
            return StorageError(
                f"Cannot use {self.path}: {error}. What was saved before is safe; check the disk's space and "
                "permissions and that no other program holds the file, and try again."
            )
        if isinstance(error, sqlite3.DataError):
            return StorageError(f"{self.path} holds at most 1 GB in one entry. Use a smaller population.")
        return StorageError(f"{self.path} is damaged or not a study ({error}). Use an earlier copy.")
