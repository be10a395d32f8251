"""The questions that the other layers ask about a study's rows as a whole."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from asktell.core.types import Floats
from asktell.storage.study import rows
from asktell.storage.study.database import Database
from asktell.storage.study.rows import Which

# As the optimiser ranks, which puts a point with an unmeasured constraint behind those measured in full.
_BEST = """SELECT id FROM evaluations WHERE status = 'ok' AND NOT outside
    ORDER BY value IS NULL AND instr(constraints, ': null'), violation, value IS NULL, value * ?, id
    LIMIT 1"""


class Standing(NamedTuple):
    """How a study stood at one moment. `progress` is its entry of that name."""

    progress: dict[str, Any]
    failed: int
    pending: int
    best_id: int | None


class FailureKind(NamedTuple):
    """How many failed attempts have a reason, and the latest of them."""

    attempts: int
    reason: str
    id: int
    directory: str | None
    detail: str


def count(database: Database, which: Which, after_id: int = -1) -> int:
    return database.count(f"{which.value} AND id > ?", after_id)


def exists(database: Database, which: Which) -> bool:
    return bool(database.read(f"SELECT 1 FROM evaluations WHERE {which.value} LIMIT 1"))


def includes(database: Database, which: Which, id: int) -> bool:
    return bool(database.count(f"id = ? AND {which.value}", id))


def attempts(database: Database, id: int) -> int:
    return database.read("SELECT attempts FROM evaluations WHERE id = ?", id)[0][0]


def directories(database: Database, which: Which) -> dict[int, str]:
    """The run directory of each row that has one, by id."""
    found = database.pages("directory", f"{which.value} AND directory IS NOT NULL")
    return {row["id"]: row["directory"] for row in found}


def values_by_point(database: Database, which: Which) -> dict[bytes, Any]:
    """Each row's value, or None, under its `point_key`."""
    return {row["point"]: row["value"] for row in database.pages("point, value", which.value)}


def names_in(database: Database, column: str) -> Iterator[str]:
    """The keys in a column of JSON, as often as rows have them."""
    for row in database.pages(column, f"{column} IS NOT NULL"):
        yield from rows.named(database, row, column)


def has_point(database: Database, x: Floats) -> bool:
    return bool(database.read("SELECT 1 FROM evaluations WHERE point = ? LIMIT 1", rows.point_key(x)))


def distinct_points(database: Database) -> int:
    return database.read("SELECT count(DISTINCT point) FROM evaluations WHERE point != x''")[0][0]


def mean_seconds(database: Database) -> float | None:
    return database.read("SELECT avg(finished - started) FROM evaluations")[0][0]


def standing(database: Database, sign: int) -> Standing:
    """`sign` is -1 if the largest value is the best."""
    database.read("BEGIN")
    progress = database.get("progress")
    counts = database.read("SELECT total(status = 'failed'), total(status = 'pending') FROM evaluations")[0]
    best = database.read(_BEST, sign)
    database.commit()
    return Standing(progress, int(counts[0]), int(counts[1]), best[0]["id"] if best else None)


def failed_attempts(database: Database) -> list[tuple[float, float]]:
    """When each failed attempt began and ended."""
    return [(row[0], row[1]) for row in database.read("SELECT started, finished FROM failures WHERE started")]


def failures_by_reason(database: Database) -> list[FailureKind]:
    """The reason that occurred last comes last."""
    query = (
        "SELECT count(*), reason, id, directory, detail, max(rowid) AS latest "
        "FROM failures GROUP BY reason ORDER BY latest"
    )
    return [FailureKind(*row[:-1]) for row in database.read(query)]
