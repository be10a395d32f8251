"""One run of a local member: the stages from a start to a local minimum, and when it is given up."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.neighbours import NeighbourSearch, halfway_back
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.auto.speculative import SpeculativeDescent
from asktell.algorithms.auto.trust_region.search import TrustRegionSearch
from asktell.core import ranking
from asktell.core.search import Context, Proposal
from asktell.core.types import Floats
from asktell.local.descent import Descent
from asktell.local.minima import SAME

LocalSearch = Descent | TrustRegionSearch
Stage = Sample | NeighbourSearch | LocalSearch


class LocalMember(Member, tag="auto.local-member"):
    """A run is a trust-region search, or a quasi-Newton descent where evaluations are plentiful.

    A descent moves only the continuous variables, and so takes turns with a search among the neighbouring
    values of the discrete ones. That search also checks where a trust region has ended.
    """

    search: Stage | None
    discrete_first = True
    follows_all = False

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.origin = incumbent.start
        self.home: LocalSearch | None = None  # The run's best local search so far.
        self.settled = ranking.FAILED  # The score at which no discrete change helped.
        self.checked_violation, self.checked_at = np.inf, 0

    @property
    def persists(self) -> bool:
        """Whether a descent should measure roughness, and try harder through it."""
        return False

    @property
    def uses_models(self) -> bool:
        """Whether a new local search of this member is a trust-region search."""
        incumbent = self.incumbent
        is_early = self.per_variable(incumbent.spent_on_models) < constants.RESTART_ALLOWANCE
        return incumbent.favours_models and (
            self.follows_all or is_early or incumbent.is_rough or self.context.noisy
        )

    def begin(self, x: Floats, score: np.complex128) -> Stage:
        """The first stage from a start."""
        self.origin, self.settled = x, ranking.FAILED
        is_plain = not (self.context.constraint_count or self.uses_models)
        if self.discrete_first and self.context.box.has_cells and is_plain:
            return NeighbourSearch(self.context, x, score)
        return self.descend(x, score)

    def descend(self, x: Floats, score: np.complex128) -> LocalSearch:
        self.checked_violation, self.checked_at = np.inf, 0
        if self.uses_models and not self.home:
            return self.model(x, score)
        limit = constants.LONGEST_DESCENT * len(x) if len(x) <= constants.MAX_DESCENT_DIMENSION else 0
        kind = SpeculativeDescent if self.follows_all else Descent
        return kind(self.context, x, score, limit=limit, persists=self.persists)

    def model(self, x: Floats, score: np.complex128) -> TrustRegionSearch:
        return TrustRegionSearch(self.context, x, score, self.follows_all)

    def propose(self, wanted: int | None) -> list[Proposal]:
        proposals = super().propose(wanted)
        if isinstance(self.search, TrustRegionSearch):
            self.incumbent.spent_on_models += sum(len(proposal.x) for proposal in proposals)
        return proposals

    def review(self) -> None:
        search = self.search
        if isinstance(search, TrustRegionSearch) and not self.incumbent.favours_models:
            self.search = self.descend(search.x, search.score)
        elif isinstance(search, LocalSearch) and self.gives_up(search):
            self.search = self._retreat(search) if self.home and self.home.score <= search.score else None
        while self.search and self.search.finished:
            self.search = self._after(self.search)
        if self.search is None:
            self.home = None

    def abandon(self) -> None:
        self.search = self.home = None

    def _after(self, stage: Stage) -> Stage | None:
        """What follows a stage that has finished."""
        x, score = stage.x, stage.score
        if isinstance(stage, NeighbourSearch):
            self.settled = score if stage.multipliers is None else ranking.FAILED
            return self._arrive() if self.home and (x == self.home.x).all() else self.descend(x, score)
        if isinstance(stage, Sample):
            return self.descend(x, score) if self.home else self.begin(x, score)
        if self.home and self.home.score <= score:
            return self._retreat(stage)
        self.home = stage
        if self.context.box.has_cells and score < self.settled:
            return NeighbourSearch(self.context, x, score, stage.lagrange_multipliers)
        return self._arrive()

    def _retreat(self, search: LocalSearch) -> Stage | None:
        """The discrete changes before this search went too far."""
        assert self.home
        nearer = halfway_back(self.context, search.x, self.home.x)
        return self._arrive() if nearer is None else Sample(self.context, nearer[None])

    def _arrive(self) -> Stage | None:
        assert self.home
        self.incumbent.minima.record(self.origin, self.home.x, self.home.score)
        return None

    def gives_up(self, search: LocalSearch) -> bool:
        """Whether it cannot become feasible, cannot catch up, or is about to find a known minimum again."""
        if isinstance(search, Descent) and not search.is_between_steps:
            return False
        if self.is_stalled(search):
            return True
        if isinstance(search, TrustRegionSearch) and search.averaged > self.context.dimension + 2:
            return True  # If its point is the best, refinement takes over.
        if search.score <= self.incumbent.score:
            return False
        is_ample = self.context.budget >= constants.AMPLE_BUDGET * self.context.dimension**2
        hope = search.lowest_hope(constants.LOCAL_HOPE)
        is_beaten = self.incumbent.beats(hope, constants.LISTED_MINIMA if is_ample else 1)
        return is_beaten or self.incumbent.has_minimum_near(search.x, search.score)

    def is_stalled(self, search: LocalSearch) -> bool:
        """Whether its violation has failed to halve since the last check."""
        if (
            search.spent < self.checked_at + constants.STALLED * (self.context.dimension + 2)
            and self.checked_at
        ):
            return False
        before, self.checked_violation = self.checked_violation, float(ranking.violation(search.score))
        self.checked_at = max(search.spent, 1)
        return self.checked_violation > before / 2

    def is_making_way(self, search: LocalSearch) -> bool:
        """Whether a search still gains enough to go before the others."""
        if isinstance(search, TrustRegionSearch):
            lead = constants.NOISY_LEAD if self.context.noisy else constants.AVERAGING_LEAD
            is_averaged = self.per_variable(search.averaged) >= lead
            if is_averaged or search.precision < constants.LOCATED:
                return False
        return self.per_variable(search.spent) < constants.LEAD

    def priority(self) -> Priority:
        search = self.search
        if (
            isinstance(search, LocalSearch)
            and search.score == self.incumbent.score
            and self.is_making_way(search)
        ):
            return Priority.LEADING
        return Priority.SHARED

    @property
    def pays_for_lead(self) -> bool:
        """A descent can crawl for long on a rugged function, and would starve the populations."""
        return not self.incumbent.favours_models

    def credit(self, distance: float) -> None:
        search = self.search
        self.incumbent.needs_refinement &= isinstance(search, TrustRegionSearch) and search.is_averaging
        if distance > SAME:
            super().credit(distance)

    def weight(self) -> float:
        return 1 / (1 + self.stagnation / constants.FATIGUE)
