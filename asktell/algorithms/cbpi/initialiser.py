"""CBPI: cluster-based population initialisation (Poikolainen, Neri and Caraffini 2015).

Departures: a population of fewer than 30 has as many starts as members. K-means starts by the k-means++
rule, as in the authors' program, since centroids drawn anywhere in the box mostly stay empty. The silhouette
has its usual sign, where eq. 9 as printed prefers the clustering that is worst separated.
"""

import numpy as np

from asktell.algorithms.cbpi.pivots import around, pivot_rows
from asktell.algorithms.population.initialisation import Initialiser
from asktell.algorithms.population.members import Population
from asktell.core.errors import InvalidValue
from asktell.core.search import Proposal
from asktell.core.types import Floats, Scores
from asktell.local.axis import AxisSearch
from asktell.local.rosenbrock import RosenbrockSearch
from asktell.local.side_by_side import SideBySide

STARTS = 30  # S_pop
SEARCH_SHARE = 0.15  # Of the budget, for each of the two local searches.
MAX_VARIABLES = 1000  # Each Rosenbrock search holds a square matrix.


class ClusterInitialiser(Initialiser, tag="cbpi"):
    """Improves a few points, clusters them, and samples the population round the best of each cluster.

    Until then the population holds the starts and any points from elsewhere.
    """

    silhouette_sign = 1  # The benchmarks set -1, to measure eq. 9 as printed.

    def __init__(self, population: Population) -> None:
        if (dimension := population.context.dimension) > MAX_VARIABLES:
            raise InvalidValue(
                f"init='cbpi' takes at most {MAX_VARIABLES:,} variables, not {dimension:,}. Use init='lhs'."
            )
        super().__init__(population)
        self.phase = "starts"  # Then "axes", "rosenbrock" and "filling".
        self.starts = min(STARTS, population.size)
        self.allowance = int(SEARCH_SHARE * max(0, self.context.budget - self.context.spent) / self.starts)
        self.searches: SideBySide | None = None
        self.deadline = 0
        self.pivots: Floats = self.unasked

    @property
    def finished(self) -> bool:
        return self.phase == "filling" and super().finished

    @property
    def missing(self) -> int:
        if self.phase == "starts":
            return super().missing - (self.population.size - self.starts)
        return super().missing + self.context.awaited  # Spare points are no substitute for the pivots' own.

    def sample(self, count: int) -> Floats:
        return around(self.context.rng, self.pivots, count) if len(self.pivots) else super().sample(count)

    def propose(self, wanted: int | None) -> list[Proposal]:
        """The starts, the search along the axes, Rosenbrock's method, and then samples round the pivots."""
        x, scores = self.population.members()
        if self.phase == "starts" and len(x) >= self.starts:
            rows = scores.argsort(kind="stable")[: self.starts]
            self._begin("axes", AxisSearch(self.context, x[rows], scores[rows], self.allowance))
        # The deadline keeps a result that never comes from holding up an asynchronous run.
        while (searches := self.searches) and (searches.finished or self.context.spent >= self.deadline):
            if self.phase == "axes":
                self._begin("rosenbrock", RosenbrockSearch(self.context, *searches.members(), self.allowance))
            else:
                self._seed_population(*searches.members())
        return self.searches.propose(wanted) if self.searches else super().propose(wanted)

    def activity(self) -> str:
        searching = {"axes": "searching along the axes", "rosenbrock": "searching by Rosenbrock's method"}
        return searching.get(self.phase, super().activity())

    def _begin(self, phase: str, searches: SideBySide) -> None:
        self.phase, self.searches = phase, searches
        self.deadline = self.context.spent + self.starts * self.allowance

    def _seed_population(self, x: Floats, scores: Scores) -> None:
        """Make the pivots the first members. A point from elsewhere joins in if it beats every search."""
        others, other_scores = self.population.members()
        outdo = other_scores < scores[scores.argmin()]
        x, scores = np.concatenate([x, others[outdo]]), np.concatenate([scores, other_scores[outdo]])
        rows = pivot_rows(self.context.rng, x, scores, 2 * STARTS, self.silhouette_sign)
        rows = rows[: self.population.size - 1]
        self.population.x, self.population.scores = x[rows], scores[rows]
        self.phase, self.searches, self.pivots = "filling", None, x[rows]
        self.unasked = x[:0].copy()
        self.epoch += 1  # Starts that are still out have come too late.
        self.outstanding = 0
