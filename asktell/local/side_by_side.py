"""Many direct searches that advance together, so that their probes fill a batch."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.types import Floats, Ints, Mask, Scores
from asktell.operators import repair


class SideBySide(Search, tag="side-by-side"):
    """One search from each row of `x`. Each has one probe out at a time, and `allowance` probes in all.

    A search sweeps over its directions in turn and moves to any probe that is strictly better. A probe
    that leaves the box comes in again on the other side.
    """

    ties_win = False  # Whether it also moves to a probe that is just as good.

    def __init__(self, context: Context, x: Floats, scores: Scores, allowance: int) -> None:
        super().__init__(context)
        self.x, self.scores = x.copy(), scores.copy()
        self.probes_left = np.full(len(x), allowance)
        self.is_waiting = np.zeros(len(x), dtype=bool)
        self.direction = np.zeros(len(x), dtype=np.int64)
        self.sweep_improved = np.zeros(len(x), dtype=bool)

    def steps(self, rows: Ints) -> Floats:
        """The next step of each of these searches."""
        raise NotImplementedError

    def learn(self, rows: Ints, improved: Mask) -> Ints:
        """Take the outcomes of the latest steps. Returns the searches that go on to their next direction."""
        raise NotImplementedError

    def after_failed_sweep(self, rows: Ints) -> None:
        """Change the searches in `rows`, which have tried every direction without a gain."""
        raise NotImplementedError

    @property
    def finished(self) -> bool:
        return not (self.probes_left.any() or self.is_waiting.any())

    def propose(self, wanted: int | None) -> list[Proposal]:
        """One probe from each search that is not waiting for one."""
        (rows,) = (~self.is_waiting & (self.probes_left > 0)).nonzero()
        if wanted is not None:  # Those that are furthest behind go first.
            rows = rows[(-self.probes_left[rows]).argsort(kind="stable")[:wanted]]
        if not len(rows):
            return []
        self.is_waiting[rows] = True
        self.probes_left[rows] -= 1
        return [Proposal(self, repair.wrap(self.x[rows] + self.steps(rows)), Metadata(search=rows))]

    def accept(self, results: Results) -> None:
        """Move on a success, go to the next direction, and tell the method of a sweep without any."""
        rows = results.metadata.search
        improved = results.scores < self.scores[rows]
        if self.ties_win:
            improved |= (results.scores == self.scores[rows]) & ranking.succeeded(results.scores)
        moved = rows[improved]
        self.x[moved], self.scores[moved] = results.x[improved], results.scores[improved]
        self.sweep_improved[moved] = True
        self.is_waiting[rows] = False
        onward = self.learn(rows, improved)
        self.direction[onward] = (self.direction[onward] + 1) % self.context.dimension
        swept = onward[self.direction[onward] == 0]
        if len(failed := swept[~self.sweep_improved[swept]]):
            self.after_failed_sweep(failed)
        self.sweep_improved[swept] = False

    def members(self) -> tuple[Floats, Scores]:
        return self.x, self.scores
