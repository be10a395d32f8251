"""What the searchers of `auto` share: the best point and the local minima."""

import numpy as np

from asktell.algorithms.auto.knobs import K
from asktell.algorithms.minima import SAME, Minima
from asktell.core import ranking
from asktell.core.search import Context, Results
from asktell.core.state import State
from asktell.core.types import Floats


class Findings(State):
    def __init__(self, context: Context) -> None:
        self.x: Floats = np.empty(0)
        self.score = ranking.FAILED
        self.is_polished = True  # Whether a local search has had, or is having, its turn at the best point.
        self.minima = Minima(context.box)

    def note(self, results: Results) -> bool:
        """Keep the best of these results if it beats all before, and say whether it did."""
        best = results.scores.argmin()
        if is_better := bool(results.scores[best] < self.score):
            self.x, self.score = results.x[best].copy(), results.scores[best]
        return is_better

    def is_beyond(self, score: np.complex128, hope: float, rank: int = 1) -> bool:
        """Whether a search at `score` stays worse than the best, even if it gains all that it can `hope` for."""
        bar = self.score
        if rank > 1:
            if len(self.minima) < rank:
                return False
            bar = np.sort(self.minima.scores)[rank - 1]
        return bool(ranking.feasible(bar) and float(ranking.value(score)) - hope > ranking.value(bar))

    def is_known(self, x: Floats, score: np.complex128, within: float = SAME) -> bool:
        """Whether a minimum as good as this lies close by."""
        near = self.minima.distances(x) <= within * np.sqrt(len(x))
        return bool((self.minima.scores[near] <= score).any())
