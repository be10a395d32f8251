"""The evaluations so far, for searches that model them."""

from typing import Any, Protocol

import numpy as np

from asktell.core import pareto, ranking
from asktell.core.box import Box
from asktell.core.evaluations import EvaluationLog, Evaluations
from asktell.core.state import State
from asktell.core.types import Floats, Ints, Scores

MAX_ROWS = 4000
MAX_NUMBERS = 500_000  # A study writes the archive at each commit, and this is 4 MB.
MIN_ROWS = 8  # However wide they are, so that thinning leaves a few.
KEPT_SHARE = 0.375  # Of the cap, for the best and again for the latest. The last quarter is room to grow.


class _Results(Protocol):
    x: Floats

    @property
    def evaluations(self) -> Evaluations: ...


class Archive(State, tag="archive"):
    """Every result in the order in which the search received them, failures included.

    Past its cap it keeps only the best and the latest, so a row's place may change, and its id may not.
    With several objectives the best are the front, thinned if need be, and then the ranks behind it.
    The columns are those of `Evaluations`. They are views, to be read before the next result comes.
    """

    def __init__(self, box: Box, max_rows: int = MAX_ROWS, max_numbers: int = MAX_NUMBERS) -> None:
        self.box = box
        self.max_rows, self.max_numbers = max_rows, max_numbers
        self.log = EvaluationLog(Evaluations.blank(0, len(box.fixed_point)))
        self.unit_buffer: Floats = np.zeros((0, box.dimension))
        self.focus: Floats | None = None  # If set, the nearest rows count as the best, and not the luckiest.
        self.appended = 0  # All the rows that it has ever had.

    def __len__(self) -> int:
        return self.log.count

    @property
    def evaluations(self) -> Evaluations:
        return self.log.rows

    @property
    def x(self) -> Floats:
        """The points in the unit box, with each discrete coordinate at the value that was evaluated."""
        return self.unit_buffer[: self.log.count]

    @property
    def ids(self) -> Ints:
        return self.log.buffer.ids[: self.log.count]

    @property
    def points(self) -> Floats:
        return self.log.buffer.points[: self.log.count]

    @property
    def scores(self) -> Scores:
        return self.log.buffer.scores[: self.log.count]

    @property
    def objectives(self) -> Floats:
        return self.log.buffer.objectives[: self.log.count]

    @property
    def constraints(self) -> Floats | None:
        return None if (column := self.log.buffer.constraints) is None else column[: self.log.count]

    @property
    def residuals(self) -> Floats | None:
        return None if (column := self.log.buffer.residuals) is None else column[: self.log.count]

    def row_of(self, id: int) -> int | None:
        """Where the latest result with this id stands, unless it was thinned out."""
        rows = np.flatnonzero(self.ids == id)
        return int(rows[-1]) if len(rows) else None

    def append(self, results: _Results) -> None:
        """Keep all of these but the points that were cancelled."""
        x, new = results.x, results.evaluations
        if new.cancelled is not None:
            x, new = x[~new.cancelled], new[~new.cancelled]
            new.cancelled = None
        start = self.log.count
        self.log.append(new)
        if self.log.count > len(self.unit_buffer):
            room = np.zeros((len(self.log.buffer) - start, self.box.dimension))
            self.unit_buffer = np.concatenate([self.unit_buffer[:start], room])
        self.unit_buffer[start : self.log.count] = self.box.snap(x)
        self.appended += len(x)
        if self.log.count > (cap := self._cap()):
            self._thin(max(1, int(KEPT_SHARE * cap)))

    def stored_attributes(self) -> dict[str, Any]:
        return vars(self) | {"unit_buffer": self.x}

    def _cap(self) -> int:
        buffer = self.log.buffer
        width = 3 + self.box.dimension + buffer.points.shape[1]  # An id and a complex score.
        width += sum(column.shape[1] for column in buffer.outputs.arrays.values())
        return min(self.max_rows, max(MIN_ROWS, self.max_numbers // width))

    def _thin(self, count: int) -> None:
        """Keep the `count` best rows and the `count` latest, in their order."""
        kept = np.arange(len(self)) >= len(self) - count
        kept[self._best_rows(count)] = True
        self.unit_buffer, self.log = self.x[kept], EvaluationLog(self.log.rows[kept])

    def _best_rows(self, count: int) -> Ints:
        if self.focus is not None:
            return np.abs(self.x - self.focus).sum(axis=1).argsort(kind="stable")[:count]
        if self.objectives.shape[1] > 1:
            feasible = np.flatnonzero(ranking.feasible(self.scores))
            if len(feasible) > count:
                return feasible[pareto.survivors(self.objectives[feasible], count)]
        return self.scores.argsort(kind="stable")[:count]
