"""Never paying twice: answering repeated points from the study, and finding new ones when they run out."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator

import numpy as np

from asktell.core.batch import Batch
from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats
from asktell.core.variables import Choice, Integer, Variable
from asktell.jobs.limits import Limits, apply_limits
from asktell.storage.study.database import Database

_STALL = 200  # Repeats in a row at which the search is nudged.
_HOPELESS = 100 * _STALL
_SUGGESTED = 50
_TRIES_OF_A_FAILED_POINT = 2


def point_key(row: Floats) -> bytes:
    return hashlib.blake2b((row + 0.0).astype("<f8").tobytes(), digest_size=16).digest()  # -0.0 + 0.0 is 0.0.


def measured_constraints(stored: str | None, limits: Limits) -> Floats | None:
    """A row's `constraints` as an array of one row."""
    if stored is None:
        return None
    by_name = json.loads(stored)
    return np.array([[by_name[name] for name in limits or by_name]], dtype=float)


class Repeats:
    """Decides from the database and the ids alone, so a resumed run decides as one that never stopped."""

    def __init__(self, opt: Optimizer, database: Database, limits: Limits) -> None:
        self._opt, self._database, self._limits = opt, database, limits
        self._size = opt._space.size
        self._last_new = database.read("SELECT coalesce(max(id), -1) FROM evaluations")[0][0]
        self._hopeless = False
        self._distinct = 0
        if self._size < math.inf:
            self._distinct = database.read("SELECT count(DISTINCT point) FROM evaluations")[0][0]

    @property
    def exhausted(self) -> str | None:
        if self._distinct >= self._size:
            return f"No new point is left: the space has {self._size:,}, and all have been tried."
        if self._hopeless:
            return f"No new point is left: the method repeated itself {_HOPELESS:,} times."
        return None

    def answer(self, id: int, key: bytes) -> bool:
        """Answer a pending point for free if the study can. False means that it has to be evaluated."""
        query = "SELECT status, value, constraints, violation FROM evaluations WHERE point = ?"
        rows = self._database.read(query, key)
        for row in rows:
            if row["status"] == "ok":
                measured = measured_constraints(row["constraints"], self._limits)
                if measured is None and row["violation"]:  # The best of an optimiser's life before the study.
                    self._opt.cancel(id)
                else:
                    self._opt._recall(id, row["value"], apply_limits(self._limits, measured))
                return True
        if len(rows) >= _TRIES_OF_A_FAILED_POINT or any(row["status"] == "pending" for row in rows):
            self._opt.cancel(id)
            return True
        self._last_new = id
        self._distinct += not rows
        return False

    def nudge(self, batch: Batch) -> None:
        """After a batch of nothing but repeats: restart the search, or hand it unseen points."""
        before, after = (int(id) - self._last_new for id in (batch.ids[0] - 1, batch.ids[-1]))
        if after // _STALL == max(0, before) // _STALL:
            return
        self._opt._refresh()
        self._hopeless = after >= _HOPELESS
        if self._size < math.inf and after >= 2 * _STALL:
            self._opt._suggest(list(itertools.islice(self._unseen(), _SUGGESTED)))

    def _unseen(self) -> Iterator[Floats]:
        axes = [_values_of(variable) for variable in self._opt._space.variables]
        for index in range(int(self._size)):
            row = np.empty(len(axes))
            for column, axis in enumerate(axes):
                index, place = divmod(index, len(axis))
                row[column] = axis[place]
            if not self._database.read("SELECT 1 FROM evaluations WHERE point = ?", point_key(row)):
                yield row


def _values_of(variable: Variable) -> range | list[float]:
    if isinstance(variable, Choice):
        return range(len(variable.values))
    return range(variable.low, variable.high + 1) if isinstance(variable, Integer) else [variable.low]
