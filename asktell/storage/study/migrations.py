"""The numbered steps that bring a study's database to today's format. docs/formats.md describes that.

A new study takes all of them, so they are also the definition of the tables. A released step never changes.
"""

from collections.abc import Callable

from asktell.storage.study import checksums
from asktell.storage.study.connection import Connection

APPLICATION_ID = int.from_bytes(b"askt")


def _to_format_1(database: Connection) -> None:
    database.write(f"PRAGMA application_id = {APPLICATION_ID}")
    database.write(
        """CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, status, parameters, value, constraints, violation, info, attempts, started,
        finished, worker, directory, reason, point
    )"""
    )
    database.write(
        """CREATE TABLE failures (
        id INTEGER NOT NULL REFERENCES evaluations,
        attempt INTEGER NOT NULL,
        started REAL,
        finished REAL,
        worker TEXT,
        directory TEXT,
        reason TEXT NOT NULL,
        detail TEXT NOT NULL
    )"""
    )
    database.write("CREATE TABLE study (key TEXT PRIMARY KEY, value)")


def _to_format_2(database: Connection) -> None:
    """Room for residuals, several objectives, rows outside the space, replaced results and labels."""
    # SQLite cannot change a CHECK in place. The long columns come last, where a scan need not pass them.
    database.write(
        """CREATE TABLE copy (
        id INTEGER PRIMARY KEY,
        status TEXT NOT NULL CHECK (status IN ('pending', 'ok', 'failed', 'cancelled')),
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
        point BLOB NOT NULL,
        outside INTEGER NOT NULL DEFAULT 0,
        objectives TEXT,
        residuals BLOB,
        simulated BLOB
    )"""
    )
    database.write("INSERT INTO copy SELECT *, 0, NULL, NULL, NULL FROM evaluations")
    database.write("DROP TABLE evaluations")
    database.write("ALTER TABLE copy RENAME TO evaluations")
    database.write("CREATE INDEX evaluations_by_point ON evaluations (point)")
    database.write(
        """CREATE TABLE replaced (
        id INTEGER NOT NULL REFERENCES evaluations,
        replaced REAL NOT NULL,
        status TEXT NOT NULL,
        value REAL,
        constraints TEXT,
        violation REAL,
        info TEXT,
        reason TEXT,
        objectives TEXT,
        residuals BLOB
    )"""
    )
    database.put("labels", {})
    if database.has("progress"):
        progress = database.get("progress")
        target, exhausted = progress.pop("target"), progress.pop("dead_end")
        sign = -1 if database.get("optimizer")["maximize"] else 1
        query = "SELECT 1 FROM evaluations WHERE violation = 0 AND value * ?1 <= ?2 * ?1 LIMIT 1"
        conclusion = f"The target {target:g} was reached." if database.read(query, sign, target) else None
        database.put(
            "progress",
            progress | {"exhausted": exhausted, "conclusion": conclusion, "noisy": False, "notes": {}},
        )


def _to_format_3(database: Connection) -> None:
    """A checksum for each row, and a table for the rows that fail theirs."""
    database.write("ALTER TABLE evaluations ADD COLUMN checksum INTEGER")
    database.write(f"CREATE TABLE damaged ({', '.join(checksums.COLUMNS)}, checksum)")
    query = f"SELECT {', '.join(checksums.COLUMNS)} FROM evaluations WHERE id > ? ORDER BY id LIMIT 100"
    last = -1
    while page := database.read(query, last):
        for row in page:
            if row["id"] <= last:
                raise database.damage(f"id {row['id']} is out of order")
            last = row["id"]
            database.write("UPDATE evaluations SET checksum = ? WHERE id = ?", checksums.checksum(row), last)


_STEPS: list[Callable[[Connection], None]] = [_to_format_1, _to_format_2, _to_format_3]
FORMAT_VERSION = len(_STEPS)


def migrate(database: Connection, version: int) -> None:
    """Take the steps after `version` in the open transaction, so that a kill leaves all of them or none."""
    for number, step in enumerate(_STEPS[version:], version + 1):
        step(database)
        database.write(f"PRAGMA user_version = {number}")
