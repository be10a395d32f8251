"""CBPI: cluster-based population initialisation (Poikolainen, Neri and Caraffini 2015).

Departures, which `as_printed` undoes, as it does those of the two local searches:

- K-means works in the unit box, and starts by the k-means++ rule, as in the authors' program, since centroids
  drawn anywhere in the box mostly stay empty.
- The silhouette is Rousseeuw's. Eq. 8 divides by the cluster's size, and eq. 9 prefers the clustering that is
  worst separated.

No population of the paper's is smaller than its 30 starts. One that is has as many starts as members.
"""

import numpy as np

from asktell.algorithms.cbpi.pivots import around, pivot_rows
from asktell.algorithms.population.initialisation import Initialiser
from asktell.algorithms.population.members import Population
from asktell.core.errors import InvalidValue
from asktell.core.search import Proposal
from asktell.core.types import Floats, Scores
from asktell.local.axis import AxisSearch, PrintedAxisSearch
from asktell.local.rosenbrock import PrintedRosenbrockSearch, RosenbrockSearch
from asktell.local.side_by_side import SideBySide

STARTS = 30  # S_pop
SEARCH_SHARE = 0.15  # Of the budget, for each of the two local searches.
MAX_VARIABLES = 1000  # Each Rosenbrock search holds a square matrix.


class ClusterInitialiser(Initialiser, tag="cbpi"):
    """Improves a few points, clusters them, and samples the population round the best of each cluster.

    Until then the population holds the starts and any points from elsewhere.
    """

    def __init__(self, population: Population, as_printed: bool = False) -> None:
        if (dimension := population.context.dimension) > MAX_VARIABLES:
            raise InvalidValue(
                f"init='cbpi' takes at most {MAX_VARIABLES:,} variables, not {dimension:,}. Use init='lhs'."
            )
        super().__init__(population)
        self.as_printed = as_printed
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
            axes = PrintedAxisSearch if self.as_printed else AxisSearch
            self._begin("axes", axes(self.context, x[rows], scores[rows], self.allowance))
        # The deadline keeps a result that never comes from holding up an asynchronous run.
        while (searches := self.searches) and (searches.finished or self.context.spent >= self.deadline):
            if self.phase == "axes":
                rosenbrock = PrintedRosenbrockSearch if self.as_printed else RosenbrockSearch
                self._begin("rosenbrock", rosenbrock(self.context, *searches.members(), self.allowance))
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
        corner = self.context.box.proportions if self.as_printed else None
        rows = pivot_rows(self.context.rng, x, scores, 2 * STARTS, corner)
        rows = rows[: self.population.size - 1]
        self.population.x, self.population.scores = x[rows], scores[rows]
        self.phase, self.searches, self.pivots = "filling", None, x[rows]
        self.unasked = x[:0].copy()
        self.epoch += 1  # Starts that are still out have come too late.
        self.outstanding = 0
