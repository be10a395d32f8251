"""Reading and writing the rows of `evaluations`, with their failed attempts and replaced results."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell.core.types import Floats
from asktell.storage.study.database import Database

FINISHED = "status IN ('ok', 'failed')"

_PLAIN = ("status", "value", "violation", "reason", "attempts", "started", "finished", "worker", "directory")
_SHORT_COLUMNS = ", ".join((*_PLAIN, "parameters", "constraints", "info", "objectives", "outside"))
_ALL_COLUMNS = f"{_SHORT_COLUMNS}, residuals, simulated"
_UPDATE = (
    f"UPDATE evaluations SET {' = ?, '.join(_PLAIN)} = ?, "
    "constraints = ?, info = ?, objectives = ?, residuals = ?, simulated = ? WHERE id = ?"
)
_RESULT_COLUMNS = "status, value, constraints, violation, info, reason, objectives, residuals"


@dataclass(slots=True)
class Row:
    """One point of a study. docs/formats.md describes the fields, as columns."""

    id: int
    status: str
    params: dict[str, Any]
    value: float | None = None
    constraints: dict[str, float | None] = field(default_factory=dict)
    violation: float | None = None
    info: dict[str, Any] = field(default_factory=dict)
    reason: str | None = None
    attempts: int = 0
    started: float | None = None
    finished: float | None = None
    worker: str | None = None
    directory: str | None = None
    outside: bool = False
    residuals: Floats | None = None
    simulated: Floats | None = None
    objectives: dict[str, float | None] = field(default_factory=dict)


def point_key(x: Floats) -> bytes:
    """What the rows of one point share."""
    return hashlib.blake2b((x + 0.0).astype("<f8").tobytes(), digest_size=16).digest()  # -0.0 + 0.0 is 0.0.


def select(database: Database, condition: str = "1", *values: Any, residuals: bool = True) -> Iterator[Row]:
    """The rows that meet a condition in SQL, by id. Their `residuals` and `simulated` can be spared."""
    pages = database.pages(_ALL_COLUMNS if residuals else _SHORT_COLUMNS, condition, *values)
    return (_row(database, stored) for stored in pages)


def by_id(database: Database, id: int) -> Row | None:
    found = database.read(f"SELECT id, {_ALL_COLUMNS} FROM evaluations WHERE id = ?", id)
    return _row(database, found[0]) if found else None


def at_point(database: Database, x: Floats) -> Row | None:
    """The row of a point; of several, the first that is `ok`."""
    query = f"SELECT id, {_ALL_COLUMNS} FROM evaluations WHERE point = ? ORDER BY status != 'ok', id LIMIT 1"
    found = database.read(query, point_key(x))
    return _row(database, found[0]) if found else None


def insert_pending(database: Database, id: int, params: dict[str, Any], x: Floats) -> None:
    statement = "INSERT INTO evaluations (id, status, parameters, point) VALUES (?, 'pending', ?, ?)"
    database.write(statement, id, json.dumps(params), point_key(x))


def update(database: Database, row: Row) -> None:
    """Store all of a row but its point."""
    database.write(
        _UPDATE,
        *(getattr(row, name) for name in _PLAIN),
        *(json.dumps(each) if each else None for each in (row.constraints, row.info, row.objectives)),
        *(None if each is None else each.astype("<f8").tobytes() for each in (row.residuals, row.simulated)),
        row.id,
    )


def place(database: Database, id: int, x: Floats | None) -> None:
    """Note where a row lies in a changed space. None is outside it."""
    key = b"" if x is None else point_key(x)
    database.write("UPDATE evaluations SET point = ?, outside = ? WHERE id = ?", key, x is None, id)


def cancel(database: Database, id: int, reason: str) -> None:
    """Keep a pending row that will not be evaluated. It answers no later point."""
    statement = "UPDATE evaluations SET status = 'cancelled', reason = ?, point = x'' WHERE id = ?"
    database.write(statement, reason, id)


def log_failure(database: Database, row: Row, detail: str) -> None:
    """Note the row's last attempt as a failed one."""
    attempt = row.id, row.attempts, row.started, row.finished, row.worker, row.directory
    database.write("INSERT INTO failures VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *attempt, row.reason, detail)


def keep_old_result(database: Database, id: int) -> None:
    """Remember a result that is about to be replaced."""
    statement = f"INSERT INTO replaced SELECT id, ?, {_RESULT_COLUMNS} FROM evaluations WHERE id = ?"
    database.write(statement, time.time(), id)


def named(database: Database, stored: sqlite3.Row, column: str) -> dict[str, Any]:
    """What a column of JSON holds."""
    try:
        return dict(json.loads(stored[column])) if stored[column] else {}
    except (TypeError, ValueError):
        raise database.damage(f"id {stored['id']} has lost its {column}") from None


def _row(database: Database, stored: sqlite3.Row) -> Row:
    fields = dict(stored)
    for name in ("parameters", "constraints", "info", "objectives"):
        fields[name] = named(database, stored, name)
    fields["params"], fields["outside"] = fields.pop("parameters"), bool(fields["outside"])
    for name in ("residuals", "simulated"):
        try:
            fields[name] = np.frombuffer(fields[name], "<f8") if fields.get(name) else None
        except (TypeError, ValueError):
            raise database.damage(f"id {stored['id']} has lost its {name}") from None
    return Row(**fields)
