"""One run of a local member: the stages from a start to a local minimum, and when it is given up."""

from typing import Literal

import numpy as np

from asktell.algorithms.auto.descents import DescentSearch
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_search import LocalSearch
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.neighbours import NeighbourSearch, halfway_back
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.auto.trust_region.search import TrustRegionSearch
from asktell.core import ranking
from asktell.core.search import Context, Proposal
from asktell.core.types import Floats
from asktell.local.minima import SAME

# In evaluations for each variable:
LEAD = 150  # A search that holds the best point goes before all others for at most so many.
FADING = 500  # So many without a better minimum halve a member's weight.
STALLED = 15  # An infeasible search must halve its violation within so many.

OPTIMISM = 10.0  # A search may yet gain this many times its latest gains. If that is too little, it ends.
AMPLE_BUDGET = 150  # Times the square of the number of variables. With such a budget,
LISTED_MINIMA = 5  # a search goes on if it may end among so many best minima.


class LocalMember(Member, tag="auto.local-member"):
    """Each run minimises from a start, by a trust-region search or by a quasi-Newton descent.

    A descent moves only the continuous variables, and so takes turns with a search among the neighbouring
    values of the discrete ones. That search also checks where a trust region has ended.
    """

    search: LocalSearch | None
    tries_neighbours_first = True

    def __init__(self, context: Context, incumbent: Incumbent, policy: SearchPolicy) -> None:
        super().__init__(context, incumbent, policy)
        self.stage: Literal["sample", "neighbours", "minimise"] = "sample"
        self.origin = incumbent.start
        self.best_minimum: LocalSearch | None = None  # The finished search that has got lowest in this run.
        self.checked_score = ranking.FAILED  # The last score at which no discrete change helped.
        self.checked_violation, self.next_check = np.inf, 0

    @property
    def uses_models(self) -> bool:
        return self.policy.favours_models_for_restarts

    def new_trust_region(self, x: Floats, score: np.complex128) -> LocalSearch:
        return TrustRegionSearch(self.context, x, score, follows_best_point=False)

    def new_descent(self, x: Floats, score: np.complex128) -> LocalSearch:
        return DescentSearch(self.context, x, score)

    def begin(self, x: Floats, score: np.complex128) -> LocalSearch:
        """The first stage from a starting point."""
        self.origin, self.checked_score = x, ranking.FAILED
        is_plain = not (self.context.constraint_count or self.uses_models)
        if self.tries_neighbours_first and self.context.box.has_cells and is_plain:
            return self._try_neighbours(x, score, None)
        return self._minimise(x, score)

    def sample(self, points: Floats) -> LocalSearch:
        self.stage = "sample"
        return Sample(self.context, points)

    def _try_neighbours(self, x: Floats, score: np.complex128, multipliers: Floats | None) -> LocalSearch:
        self.stage = "neighbours"
        return NeighbourSearch(self.context, x, score, multipliers)

    def _minimise(self, x: Floats, score: np.complex128) -> LocalSearch:
        self.stage, self.checked_violation, self.next_check = "minimise", np.inf, 0
        if self.uses_models and not self.best_minimum:
            return self.new_trust_region(x, score)
        return self.new_descent(x, score)

    def propose(self, wanted: int | None) -> list[Proposal]:
        proposals = super().propose(wanted)
        if self.search and self.search.fits_models:
            self.policy.note_points_on_models(sum(len(proposal.x) for proposal in proposals))
        return proposals

    def review(self) -> None:
        search, best = self.search, self.best_minimum
        if search and search.fits_models and not self.policy.favours_models:
            self.search = self._minimise(search.x, search.score)
        elif search and search.can_stop and (self._has_stalled(search) or self._is_outdone(search)):
            self.search = self._step_back(search, best) if best and best.score <= search.score else None
        while self.search and self.search.finished:
            self.search = self._next_stage(self.search)
        if self.search is None:
            self.best_minimum = None

    def abandon(self) -> None:
        self.search = self.best_minimum = None

    def _next_stage(self, search: LocalSearch) -> LocalSearch | None:
        """What follows a search that has finished, or None at the end of the run."""
        x, score, best = search.x, search.score, self.best_minimum
        if self.stage == "sample":
            return self._minimise(x, score) if best else self.begin(x, score)
        if self.stage == "neighbours":
            self.checked_score = score if search.lagrange_multipliers is None else ranking.FAILED
            return self._record(best) if best and (x == best.x).all() else self._minimise(x, score)
        if best and best.score <= score:
            return self._step_back(search, best)
        self.best_minimum = search
        if self.context.box.has_cells and score < self.checked_score:
            return self._try_neighbours(x, score, search.lagrange_multipliers)
        return self._record(search)

    def _step_back(self, search: LocalSearch, best: LocalSearch) -> LocalSearch | None:
        """The discrete changes that led to `search` did not pay, so try half of them, if they are several."""
        nearer = halfway_back(self.context, search.x, best.x)
        return self._record(best) if nearer is None else self.sample(nearer[None])

    def _record(self, best: LocalSearch) -> LocalSearch | None:
        """End the run at this search's minimum."""
        self.incumbent.minima.record(self.origin, best.x, best.score)
        return None

    def _has_stalled(self, search: LocalSearch) -> bool:
        """Whether a check is due, and finds that the search's violation has not halved since the last."""
        if search.spent < self.next_check:
            return False
        before, self.checked_violation = self.checked_violation, float(ranking.violation(search.score))
        self.next_check = max(search.spent, 1) + STALLED * (self.context.dimension + 2)
        return self.checked_violation > before / 2

    def _is_outdone(self, search: LocalSearch) -> bool:
        """Whether the search cannot catch up with the best point, or is about to find a known minimum."""
        if search.follows_best_point:
            return False
        if search.has_reached_noise:  # If its point is the best, refinement goes on from there.
            return True
        if search.score <= self.incumbent.score:
            return False
        is_ample = self.context.budget >= AMPLE_BUDGET * self.context.dimension**2
        is_beaten = self.incumbent.beats(search.optimistic_value(OPTIMISM), LISTED_MINIMA if is_ample else 1)
        return is_beaten or self.incumbent.has_minimum_near(search.x, search.score)

    def may_lead(self, search: LocalSearch) -> bool:
        return search.is_gaining and self.per_variable(search.spent) < LEAD

    def priority(self) -> Priority:
        search = self.search
        is_leading = search and search.score == self.incumbent.score and self.may_lead(search)
        return Priority.LEADING if is_leading else Priority.SHARED

    def weight(self) -> float:
        return 1 / (1 + self.stagnation / FADING)

    @property
    def repays_priority(self) -> bool:
        """A descent can crawl for long on a rugged function, and would otherwise starve the populations."""
        return not self.policy.favours_models

    @property
    def refines_its_points(self) -> bool:
        return not (self.search and self.search.is_averaging)

    def finds_basin_at(self, distance: float) -> bool:
        return distance > SAME
