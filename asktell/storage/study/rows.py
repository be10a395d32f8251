"""Reading and writing the rows of `evaluations`, with their failed attempts and replaced results."""

import hashlib
import json
import math
import sqlite3
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from asktell.core.outputs import VECTORS
from asktell.core.types import Floats
from asktell.storage.study import checksums
from asktell.storage.study.connection import StorageError
from asktell.storage.study.database import Database

#: Every column after `id`, as `is_intact` needs them.
CHECKED_COLUMNS = ", ".join((*checksums.COLUMNS[1:], "checksum"))

#: A row as the database holds it, by column.
Cells = dict[str, Any]

_SHORT_COLUMNS = (
    "status, value, violation, reason, attempts, started, finished, worker, directory, "
    "parameters, constraints, info, objectives, outside"
)
_ALL_COLUMNS = ", ".join((_SHORT_COLUMNS, *VECTORS))
_OVERWRITE = (
    f"INSERT OR REPLACE INTO evaluations (id, {CHECKED_COLUMNS}) VALUES ({'?, ' * len(checksums.COLUMNS)}?)"
)
_RESULT_COLUMNS = "status, value, constraints, violation, info, reason, objectives, residuals"


class Which(Enum):
    """The sets of rows that can be asked for. Those that are "inside" lie within the present space."""

    ALL = "1"
    OK = "status = 'ok'"
    FAILED = "status = 'failed'"
    PENDING = "status = 'pending'"
    FINISHED = "status IN ('ok', 'failed')"
    OK_OR_CANCELLED = "status IN ('ok', 'cancelled')"
    FINISHED_INSIDE = "status IN ('ok', 'failed') AND NOT outside"
    FAILED_INSIDE = "status = 'failed' AND NOT outside"
    OUTSIDE = "outside AND status != 'cancelled'"
    # A row that was added has no attempt.
    EVALUATED = "status IN ('ok', 'failed') AND attempts > 0"
    EVALUATED_TO_A_VALUE = "value IS NOT NULL AND attempts > 0"
    EVALUATED_AND_FAILED = "status = 'failed' AND attempts > 0"
    WITH_CONSTRAINTS = "constraints IS NOT NULL"
    WITH_INFO = "info IS NOT NULL"
    WITH_RESIDUALS = "residuals IS NOT NULL"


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

    def vectors(self, names: tuple[str, ...] = VECTORS) -> dict[str, Floats]:
        """Those of the named vectors that the row has."""
        return {name: vector for name in names if (vector := getattr(self, name)) is not None}


def point_key(x: Floats) -> bytes:
    """What the rows of one point share."""
    return hashlib.blake2b((x + 0.0).astype("<f8").tobytes(), digest_size=16).digest()  # -0.0 + 0.0 is 0.0.


def select(database: Database, which: Which = Which.ALL, *, vectors: bool = True) -> Iterator[Row]:
    """A set of rows, by id. Their vectors, which may be long, can be left out."""
    pages = database.pages(_ALL_COLUMNS if vectors else _SHORT_COLUMNS, which.value)
    return (_row(database, stored) for stored in pages)


def get(database: Database, id: int) -> Row:
    """The row of an id that is known to have one."""
    (stored,) = database.pages(_ALL_COLUMNS, "id = ?", id)
    return _row(database, stored)


def by_id(database: Database, id: int) -> Row | None:
    stored = _checked(database, id)
    return None if stored is None else _row(database, stored)


def at_point(database: Database, x: Floats) -> Row | None:
    """The row of a point; of several, the first that is `ok`."""
    return next(all_at_point(database, x), None)


def all_at_point(database: Database, x: Floats) -> Iterator[Row]:
    """The undamaged rows of a point, beginning with those that are `ok`."""
    query = f"SELECT id, {CHECKED_COLUMNS} FROM evaluations WHERE point = ? ORDER BY status != 'ok', id"
    return (_row(database, stored) for stored in database.read(query, point_key(x)) if is_intact(stored))


def insert_pending(database: Database, id: int, params: dict[str, Any], x: Floats) -> None:
    cells = cells_of(Row(id, "pending", params), point_key(x))
    statement = (
        "INSERT INTO evaluations (id, status, parameters, point, checksum) VALUES (?, 'pending', ?, ?, ?)"
    )
    database.write(statement, id, cells["parameters"], cells["point"], checksum_of(cells))


def update(database: Database, row: Row) -> None:
    """Store all of a row but its point."""
    _change(database, row.id, **_outcome_cells(row))


def overwrite(database: Database, cells: Cells) -> None:
    """Store a whole row, whatever stood under its id."""
    database.write(_OVERWRITE, *(cells[name] for name in checksums.COLUMNS), checksum_of(cells))


def place(database: Database, id: int, x: Floats | None) -> None:
    """Note where a row lies in a changed space. None is outside it."""
    _change(database, id, point=b"" if x is None else point_key(x), outside=int(x is None))


def cancel(database: Database, id: int, reason: str) -> None:
    """Keep a pending row that will not be evaluated. It answers no later point."""
    _change(database, id, status="cancelled", reason=reason, point=b"")


def count_attempts(database: Database, id: int, attempts: int) -> None:
    _change(database, id, attempts=int(attempts))


def forget_directory(database: Database, id: int) -> None:
    _change(database, id, directory=None)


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


def cells_of(row: Row, point: bytes) -> Cells:
    """All of a row but its checksum. `point` is its `point_key`, or empty."""
    place = {"id": row.id, "parameters": json.dumps(row.params), "point": point, "outside": int(row.outside)}
    return place | _outcome_cells(row)


def checksum_of(cells: Cells) -> int:
    return checksums.checksum([cells[name] for name in checksums.COLUMNS])


def is_intact(stored: sqlite3.Row) -> bool:
    """Whether a row that was read as `id` and `CHECKED_COLUMNS` has the checksum that it was stored with."""
    return checksums.checksum(stored[:-1]) == stored[-1]


def _outcome_cells(row: Row) -> Cells:
    """The cells that an attempt fills in, exactly as SQLite will give them back."""
    return {
        "status": row.status,
        "value": _real(row.value),
        "violation": _real(row.violation),
        "reason": row.reason,
        "attempts": int(row.attempts),
        "started": _real(row.started),
        "finished": _real(row.finished),
        "worker": row.worker,
        "directory": row.directory,
        "constraints": json.dumps(row.constraints) if row.constraints else None,
        "info": json.dumps(row.info) if row.info else None,
        "objectives": json.dumps(row.objectives) if row.objectives else None,
        **dict.fromkeys(VECTORS),
        **{name: vector.astype("<f8").tobytes() for name, vector in row.vectors().items()},
    }


def _real(number: float | None) -> float | None:
    """SQLite keeps neither NaN nor the sign of zero."""
    return None if number is None or math.isnan(number) else float(number) + 0.0


def _change(database: Database, id: int, **changes: Any) -> None:
    """Change some cells of a row. The others are checked first, or the new checksum would hide damage."""
    if (stored := _checked(database, id)) is not None:
        statement = f"UPDATE evaluations SET {' = ?, '.join(changes)} = ?, checksum = ? WHERE id = ?"
        cells = dict(zip(checksums.COLUMNS, stored, strict=False)) | changes
        database.write(statement, *changes.values(), checksum_of(cells), id)


def _checked(database: Database, id: int) -> sqlite3.Row | None:
    found = database.read(f"SELECT id, {CHECKED_COLUMNS} FROM evaluations WHERE id = ?", id)
    if found and not is_intact(found[0]):
        raise StorageError(
            f"Id {id} in {database.path} has been damaged since the study was opened. "
            "Check the disk, and try again: the row is then recomputed or set aside."
        )
    return found[0] if found else None


def _row(database: Database, stored: sqlite3.Row) -> Row:
    fields = dict(stored)
    fields.pop("point", None)
    fields.pop("checksum", None)
    for name in ("parameters", "constraints", "info", "objectives"):
        fields[name] = named(database, stored, name)
    fields["params"], fields["outside"] = fields.pop("parameters"), bool(fields["outside"])
    for name in VECTORS:
        try:
            fields[name] = np.frombuffer(fields[name], "<f8") if fields.get(name) else None
        except (TypeError, ValueError):
            raise database.damage(f"id {stored['id']} has lost its {name}") from None
    return Row(**fields)
