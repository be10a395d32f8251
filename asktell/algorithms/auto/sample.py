"""The simplest search: it evaluates some given points."""

import numpy as np

from asktell.algorithms.auto.local_search import LocalSearch
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results
from asktell.core.types import Floats


class Sample(LocalSearch, tag="auto.sample"):
    """Keeps the `scores` of its points. The first is not evaluated again if its score is given."""

    def __init__(self, context: Context, points: Floats, first_score: np.complex128 = ranking.FAILED) -> None:
        super().__init__(context)
        self.points, self.x, self.score = points, points[0].copy(), first_score
        self.scores = np.full(len(points), ranking.FAILED)
        self.scores[0] = first_score
        self.unasked = np.flatnonzero(~ranking.succeeded(self.scores))
        self.outstanding = len(self.unasked)

    @property
    def finished(self) -> bool:
        return self.outstanding == 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        rows, self.unasked = self.unasked, self.unasked[:0].copy()
        return [Proposal(self, self.points[rows], Metadata(row=rows))] if len(rows) else []

    def accept(self, results: Results) -> None:
        self.scores[results.metadata.row] = results.scores
        self.x, self.score = self.points[self.scores.argmin()].copy(), self.scores.min()
        self.outstanding -= len(results)

    def activity(self) -> str:
        return "trying starting points"
