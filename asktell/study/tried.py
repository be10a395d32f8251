"""The points that a run has tried, by which it knows a repeat: in memory, or in a study's rows."""

import math
from typing import Protocol

from asktell.core.access import Teller
from asktell.core.evaluations import Evaluations
from asktell.core.limits import Limits
from asktell.core.types import Floats
from asktell.storage.study import queries, rows
from asktell.storage.study.database import Database
from asktell.study import results


class Tried(Protocol):
    #: The id of the latest of them.
    last_id: int

    @property
    def count(self) -> int:
        """How many distinct points of a finite space there are among them."""

    def __contains__(self, x: Floats) -> bool: ...

    def result_at(self, x: Floats) -> Evaluations | None:
        """The result of a point that was tried, as a record of one row. None while it is pending."""

    def record_pending(self, id: int, x: Floats) -> None:
        """Note a point that is about to be evaluated. In a study, this inserts its pending row."""


class TriedInMemory:
    """The points that were added, and in a finite space all others too. Elsewhere a repeat is too rare."""

    def __init__(self, teller: Teller) -> None:
        self._teller, self._keeps_all = teller, teller.space.size < math.inf
        self._known: dict[bytes, tuple[Evaluations, int] | None] = {}
        self.last_id = teller.next_id - 1
        self._known.update(dict.fromkeys(map(rows.point_key, teller.opt.pending.x)))
        self._keep(teller.best_results())
        self._keep(teller.added.rows)

    @property
    def count(self) -> int:
        return len(self._known)

    def __contains__(self, x: Floats) -> bool:
        return rows.point_key(x) in self._known

    def result_at(self, x: Floats) -> Evaluations | None:
        if (known := self._known[rows.point_key(x)]) is None:
            return None
        evaluations, row = known
        return evaluations[row : row + 1]

    def record_pending(self, id: int, x: Floats) -> None:
        self.last_id = id
        if self._keeps_all:
            self._known[rows.point_key(x)] = None

    def note_results(self, told: Evaluations) -> None:
        if self._keeps_all:
            self._keep(told)
            self._teller.added.append(told)  # For the next run of the same optimiser.

    def _keep(self, evaluations: Evaluations) -> None:
        self._known.update(
            (rows.point_key(x), (evaluations, row)) for row, x in enumerate(evaluations.points)
        )


class TriedInStudy:
    """Asks the database alone, so a resumed run decides as one that never stopped."""

    def __init__(self, database: Database, teller: Teller, limits: Limits) -> None:
        self._database, self._teller, self._limits = database, teller, limits
        self._is_finite = teller.space.size < math.inf
        self.last_id = database.last_id()
        self.count = queries.distinct_points(database) if self._is_finite else 0

    def __contains__(self, x: Floats) -> bool:
        return queries.has_point(self._database, x)

    def result_at(self, x: Floats) -> Evaluations | None:
        row = rows.at_point(self._database, x)
        if row is None or row.status == "pending" or not results.is_whole(row):
            return None
        return results.record_of_rows([row], self._teller, self._limits)

    def record_pending(self, id: int, x: Floats) -> None:
        self.last_id = id
        self.count += self._is_finite and x not in self
        rows.insert_pending(self._database, id, self._teller.space.params(x), x)
