"""The trade-off between several objectives: the feasible points that no other dominates."""

import copy

import numpy as np

from asktell.core import pareto, ranking
from asktell.core.evaluations import EvaluationLog, Evaluations
from asktell.core.state import State
from asktell.core.types import Floats, Mask

MAX_POINTS = 1000
THINNED_POINTS = 800  # Well under the cap, so that thinning is rare.
MAX_FALLEN_ROWS = 250  # Dominated rows are only marked, and cleared out when there are this many.


class Front(State, tag="front"):
    """The front of the results so far. Past its cap it is thinned evenly, and keeps its ends.

    Of points with the same objectives it keeps the first to come.
    """

    def __init__(self, variable_count: int, objective_count: int) -> None:
        self.log = EvaluationLog(Evaluations.blank(0, variable_count, objective_count))
        self.standing: Mask = np.zeros(0, dtype=bool)  # Which rows of the log are still on the front.

    def __len__(self) -> int:
        return int(np.count_nonzero(self.standing))

    @property
    def evaluations(self) -> Evaluations:
        """The front's points in the order of their arrival, in new arrays."""
        return self.log.rows[self.standing]

    @property
    def objectives(self) -> Floats:
        return self.log.buffer.objectives[: self.log.count][self.standing]

    def add(self, new: Evaluations) -> None:
        """Take those of these results that belong on the front."""
        rows = np.flatnonzero(ranking.feasible(new.scores))
        if len(rows) > 1:
            rows = rows[pareto.non_dominated(new.objectives[rows])]
        if len(rows):
            # A fallen row may be asked too: whatever it covers, the row that beat it covers.
            known = self.log.buffer.objectives[: self.log.count]
            rows = rows[~pareto.covers(known, new.objectives[rows]).any(axis=0)]
        if not len(rows):
            return
        beaten = pareto.covers(new.objectives[rows], known).any(axis=0)
        self.standing = np.concatenate([self.standing & ~beaten, np.ones(len(rows), dtype=bool)])
        self.log.append(new if len(rows) == len(new) else new[rows])
        if (size := len(self)) > MAX_POINTS:
            self.keep(self.evaluations[pareto.thin(self.objectives, THINNED_POINTS)])
        elif self.log.count - size >= MAX_FALLEN_ROWS:
            self.keep(self.evaluations)

    def keep(self, evaluations: Evaluations) -> None:
        """Hold just these rows, which are a front."""
        self.log, self.standing = EvaluationLog(evaluations), np.ones(len(evaluations), dtype=bool)

    def with_results(self, others: list[Evaluations]) -> "Front":
        """The front as it would be with these results too. This one does not change."""
        if not others:
            return self
        front = copy.copy(self)
        front.keep(self.evaluations)
        front.add(Evaluations.joined(others))
        return front
