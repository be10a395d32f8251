"""What becomes of a row that fails its checksum: it is recomputed, or else it counts as a failure."""

import json
import warnings
from collections.abc import Iterable
from typing import Any

from asktell.core.access import View
from asktell.core.errors import AskTellError
from asktell.core.optimizer import Optimizer
from asktell.core.outputs import VECTORS
from asktell.core.space import Space
from asktell.storage.study import damaged, rows
from asktell.storage.study.database import Database
from asktell.storage.study.rows import Cells, Row
from asktell.study import results
from asktell.study.columns import objective_names
from asktell.study.problem import Problem

_MAX_NAMED = 10
#: The columns that follow from a run directory.
_RECOMPUTED = ("status", "parameters", "value", "constraints", "violation", "objectives", *VECTORS)


def mend(database: Database, found: list[Cells], opt: Optimizer, problem: Problem | None = None) -> bool:
    """Replace the damaged rows that were `found`, and name them. `opt` is the study's stored optimiser.

    With a `problem`, they are recomputed where possible, as are those that were set aside earlier.
    Returns True if the rows now have other results than `opt` knows.
    """
    space = View(opt).space
    pending = dict(zip(opt.pending.ids.tolist(), opt.pending.x, strict=True))
    for cells in found:
        if (id := cells["id"]) in pending:
            row = Row(id, "pending", space.params(pending[id]))
            damaged.set_aside(database, id, row, rows.point_key(pending[id]))
        else:
            damaged.set_aside(database, id, *_stand_in(cells, space))
    recomputed = set()
    for cells in damaged.awaiting_repair(database):
        if problem and (mended := _recomputed(cells, problem, opt)):
            damaged.put_back(database, mended)
            recomputed.add(cells["id"])

    ids = {cells["id"] for cells in found}
    lost = ids - recomputed - pending.keys()
    _name(database, ids & pending.keys(), "Each was pending, and still is.")
    _name(database, recomputed, "Each has been recomputed from its run directory.")
    _name(
        database,
        lost,
        "Each counts as failed. `asktell run` recomputes one whose run directory remains, and "
        "--retry-failed, or retry_failed=True, evaluates the others again.",
    )
    return bool(lost or recomputed - ids)


def _stand_in(cells: Cells, space: Space) -> tuple[Row, bytes]:
    """A failed row and its key. If the damage leaves the point in doubt, a cancelled row without one."""
    row = Row(cells["id"], "failed", _readable(cells["parameters"]), reason=damaged.REASON)
    row.attempts = int(bool(cells["attempts"]))
    if (point := _key_of(row, space)) and point == cells["point"]:
        return row, point
    return Row(row.id, "cancelled", {}, reason=damaged.REASON), b""


def _recomputed(cells: Cells, problem: Problem, opt: Optimizer) -> Cells | None:
    """The row as its run directory gives it, provided that the damaged row confirms this.

    The directory alone proves nothing: its simulation may have failed, or its result have been corrected.
    """
    if problem.recover is None or (again := problem.recover(cells["id"])) is None:
        return None
    row, report = again
    names = objective_names(problem.describe(), opt.objectives)
    (row,) = results.with_results([row], report, problem.limits, names)
    point = _key_of(row, View(opt).space)
    row.outside = not point
    fresh = rows.cells_of(row, point)
    mended = cells | {name: fresh[name] for name in (*_RECOMPUTED, "point", "outside")}
    # The stored outputs may include some that the study file no longer names.
    for candidate in (mended, mended | {"info": fresh["info"]}):
        if rows.checksum_of(candidate) == cells["checksum"]:
            return candidate
    if row.status != "ok" or any(cells[name] != fresh[name] for name in _RECOMPUTED):
        return None
    # The result is as it was, so the damage lies elsewhere, as in the times. What is in doubt is dropped.
    outputs = _readable(cells["info"])
    row.info = {name: each for name, each in row.info.items() if outputs.get(name) == each}
    return rows.cells_of(row, point)


def _readable(cell: Any) -> dict[str, Any]:
    """What a cell of JSON holds, or nothing if it is malformed."""
    try:
        return dict(json.loads(cell))
    except (TypeError, ValueError):
        return {}


def _key_of(row: Row, space: Space) -> bytes:
    """The key of a row's point. It is empty if the point is not in the space."""
    try:
        return rows.point_key(space.rows(row.params)[0])
    except AskTellError:
        return b""


def _name(database: Database, ids: Iterable[int], outcome: str) -> None:
    if ordered := sorted(ids):
        more = f" and {len(ordered) - _MAX_NAMED} more" if len(ordered) > _MAX_NAMED else ""
        named = ", ".join(map(str, ordered[:_MAX_NAMED])) + more
        warnings.warn(f"{database.path} has damaged rows: id {named}. {outcome}", stacklevel=1)
