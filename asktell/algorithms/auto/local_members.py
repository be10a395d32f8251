"""The members that run local searches. They differ in where they start."""

import math

import numpy as np

from asktell.algorithms.auto.descents import SpeculativeDescent
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_run import LocalMember
from asktell.algorithms.auto.local_search import LocalSearch
from asktell.algorithms.auto.member import Improvement, Priority
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.algorithms.auto.trust_region.search import TrustRegionSearch
from asktell.core import ranking
from asktell.core.search import Context, Proposal, Search
from asktell.core.types import Floats
from asktell.models.frame import Frame
from asktell.operators.folding import fold


class Multistart(LocalMember, tag="auto.multistart"):
    """A descent starts from the best of a few random points, and a model far from the points so far."""

    FAR_CANDIDATES, FAR_RANGE = 20, (0.1, 0.9)  # The farthest point of the whole box would be a corner.
    SAMPLE, MAX_SAMPLE = 3, 100  # Random points for each variable, and in all.

    def start(self) -> Search:
        context, dimension = self.context, self.context.dimension
        if self.uses_models and context.archive:
            candidates = context.rng.uniform(*self.FAR_RANGE, (self.FAR_CANDIDATES, dimension))
            distances = [np.linalg.norm(context.archive.x - each, axis=1).min() for each in candidates]
            return self.begin(candidates[np.argmax(distances)], ranking.FAILED)
        # Under constraints, a sample would only pick the point that is least infeasible.
        count = 1 if context.constraint_count else min(self.SAMPLE * dimension, self.MAX_SAMPLE)
        return self.sample(context.rng.random((count, dimension)))


class BasinHopping(LocalMember, tag="auto.basin-hopping"):
    """Starts near the best minimum (Wales and Doye 1997): all variables move a little, or a few move far."""

    FAR_HOP, SINGLE_AXIS = 0.5, 0.5  # The chance that a few variables move far, and then that only one does.
    HOP_LENGTHS = (0.01, 0.3)  # Drawn on a log scale, since the basins' size is unknown.
    FIRST_WEIGHT, MAX_WEIGHT = 0.1, 2.0  # The best minimum becomes more worth staying near as a run goes on.
    GROWTH_TIME = 2000  # Evaluations for each variable in which the weight grows by 1.
    tries_neighbours_first = False  # That would just undo the hop of a discrete variable.

    def start(self) -> Search:
        rng, dimension, minima = self.context.rng, self.context.dimension, self.incumbent.minima
        x = minima.x[minima.scores.argmin()].copy() if len(minima) else rng.random(dimension)
        if rng.random() < self.FAR_HOP:
            axes = rng.integers(dimension, size=rng.geometric(self.SINGLE_AXIS))
            x[axes] = rng.random(len(axes))
        else:
            length = math.exp(rng.uniform(*np.log(self.HOP_LENGTHS)))
            x = fold(x + length * rng.standard_normal(dimension))
        return self.sample(x[None])

    def weight(self) -> float:
        growth = self.per_variable(self.context.spent) / self.GROWTH_TIME
        return min(self.MAX_WEIGHT, self.FIRST_WEIGHT + growth) * super().weight()


class Refinement(LocalMember, tag="auto.refinement"):
    """Runs the first local search, and a later one from each best point that another member leaves."""

    WEIGHT, AVERAGING_WEIGHT = 0.1, 2.0  # While it does not lead. Multistart's weight is 1 at first.
    MIN_MOVE = 1e-10  # A best point that is nearer to the last needs no new search.
    FRAMES_KEPT = 3  # An earlier trust region may hold the best estimate.
    ENDING_SHARE, MODEL_ENDING_SHARE = 0.05, 0.15  # It leads in this last part of the budget.
    # In evaluations for each variable:
    MAX_ENDING = 200  # That last part is no longer than this.
    FIRST_DESCENT_LEAD = 150  # The first run leads for so many, even if it does not hold the best point.
    SPECULATION = 400  # With fewer left, a leading descent sends out spare points in place of waiting.

    def __init__(self, context: Context, incumbent: Incumbent, policy: SearchPolicy) -> None:
        super().__init__(context, incumbent, policy)
        self.is_due = True  # Whether no local search has yet worked on the best point.
        self.frames: list[Frame] = []  # Of its latest trust regions, in which noisy results are estimated.

    @property
    def is_in_first_run(self) -> bool:
        """Whether its first run is under way, or still to come."""
        return self.runs == 0 or (self.runs == 1 and self.search is not None)

    @property
    def uses_models(self) -> bool:
        return self.policy.favours_models

    def start(self) -> Search:
        self.is_due = False
        return self.begin(self.incumbent.best_or_start, self.incumbent.score)

    def new_trust_region(self, x: Floats, score: np.complex128) -> LocalSearch:
        search = TrustRegionSearch(self.context, x, score, follows_best_point=True)
        self.frames = [*self.frames, search.frame][-self.FRAMES_KEPT :]
        return search

    def new_descent(self, x: Floats, score: np.complex128) -> LocalSearch:
        return SpeculativeDescent(self.context, x, score, persists=self.is_in_first_run)

    def priority(self) -> Priority:
        can_start = self.incumbent.exists or self.uses_models  # A descent needs a point with a result.
        if self.search is None and not (self.is_due and can_start):
            return Priority.NO_WORK
        return Priority.LEADING if self._is_ending or self._first_run_leads else super().priority()

    @property
    def _is_ending(self) -> bool:
        share = self.MODEL_ENDING_SHARE if self.uses_models else self.ENDING_SHARE
        return self.budget_left <= min(self.MAX_ENDING * self.context.dimension, share * self.context.budget)

    @property
    def _first_run_leads(self) -> bool:
        if self.search and self.search.fits_models:
            return self.is_in_first_run and self.may_lead(self.search)
        return self.is_in_first_run and self.per_variable(self.spent) < self.FIRST_DESCENT_LEAD

    def weight(self) -> float:
        return self.AVERAGING_WEIGHT if self.search and self.search.is_averaging else self.WEIGHT

    @property
    def repays_priority(self) -> bool:
        return not self.is_in_first_run and super().repays_priority

    def points(self, wanted: int | None) -> list[Proposal]:
        """With little budget left, idle workers serve the leading search better than the other members."""
        if (proposals := super().points(wanted)) or not wanted or not self.search:
            return proposals
        is_hurried = self.per_variable(self.budget_left) < self.SPECULATION
        return self.search.speculate(wanted) if is_hurried and self.priority() == Priority.LEADING else []

    def review(self) -> None:
        if search := self.search:
            # A descent holds the noise against the slope, and later descents start where that is small.
            if search.finds_output_rough and (search.fits_models or self.is_in_first_run):
                self.policy.note_roughness()
            if search.can_yield_to_model and self.uses_models and not self.best_minimum:
                self.search = self.new_trust_region(self.incumbent.x, self.incumbent.score)
        super().review()

    def finds_basin_at(self, distance: float) -> bool:
        return False  # The basin stays the discovery of the member that first found it.

    def note(self, improvement: Improvement) -> None:
        """Decide whether the new best point needs a search of its own, and whether the present one ends."""
        finder, search = improvement.finder, self.search
        self.is_due |= improvement.distance > self.MIN_MOVE
        if finder is self:
            self.is_due = False
        elif search and search.follows_best_point:
            self.is_due = False
            if not search.follow(self.incumbent.x, self.incumbent.score):
                self.abandon()
        elif improvement.is_users:
            self.abandon()
        if finder and finder.refines_its_points:
            self.is_due = False

    def abandon(self) -> None:
        super().abandon()
        self.is_due = True
