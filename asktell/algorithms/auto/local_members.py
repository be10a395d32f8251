"""The members that run local searches. They differ in where they start."""

import math

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_run import LocalMember
from asktell.algorithms.auto.member import Priority
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.auto.speculative import SpeculativeDescent
from asktell.algorithms.auto.trust_region.search import TrustRegionSearch
from asktell.core import ranking
from asktell.core.search import Context, Proposal, Search
from asktell.core.types import Floats
from asktell.local.descent import Descent
from asktell.models.frame import Frame
from asktell.operators.folding import fold

FAR_CANDIDATES = 20


class Multistart(LocalMember, tag="auto.multistart"):
    """A descent starts from the best of a few random points, and a model far from the points so far."""

    def start(self) -> Search:
        context, dimension = self.context, self.context.dimension
        if self.uses_models and context.archive:
            candidates = context.rng.uniform(0.1, 0.9, (FAR_CANDIDATES, dimension))
            distances = [np.linalg.norm(context.archive.x - each, axis=1).min() for each in candidates]
            return self.begin(candidates[np.argmax(distances)], ranking.FAILED)
        # Under constraints, a sample would only pick the point that is least infeasible.
        count = (
            1
            if context.constraint_count
            else min(constants.START_SAMPLE * dimension, constants.MAX_START_SAMPLE)
        )
        return Sample(context, context.rng.random((count, dimension)))


class BasinHopping(LocalMember, tag="auto.basin-hopping"):
    """Starts near the best minimum (Wales and Doye 1997): all variables move a little, or a few move far."""

    discrete_first = False  # Or else the hop of a discrete variable would just be undone.

    def start(self) -> Search:
        rng, dimension, minima = self.context.rng, self.context.dimension, self.incumbent.minima
        x = minima.x[minima.scores.argmin()].copy() if len(minima) else rng.random(dimension)
        if rng.random() < 0.5:
            axes = rng.integers(dimension, size=rng.geometric(0.5))
            x[axes] = rng.random(len(axes))
        else:
            length = math.exp(rng.uniform(*np.log(constants.HOP_LENGTHS)))
            x = fold(x + length * rng.standard_normal(dimension))
        return Sample(self.context, x[None])

    def weight(self) -> float:
        first, last = constants.HOPPING_WEIGHTS
        return (
            min(last, first + self.per_variable(self.context.spent) / constants.HOPPING_GROWTH)
            * super().weight()
        )


class Refinement(LocalMember, tag="auto.refinement"):
    """Runs the first local search, and later ones from the best point whenever another has moved that."""

    follows_all = True

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.frames: list[Frame] = []  # Of its latest trust regions, in which noisy results are estimated.

    def priority(self) -> Priority:
        context, search = self.context, self.search
        # A descent needs a start, but a model can begin without one.
        can_start = self.incumbent.exists or self.incumbent.favours_models
        if search is None and not (self.incumbent.needs_refinement and can_start):
            return Priority.NO_WORK
        share = constants.MODEL_ENDING_SHARE if self.incumbent.favours_models else constants.ENDING_SHARE
        is_ending = self.left <= min(constants.ENDING * context.dimension, share * context.budget)
        return Priority.LEADING if is_ending or self._is_first_search else super().priority()

    @property
    def _is_first_search(self) -> bool:
        if isinstance(self.search, TrustRegionSearch):
            return self.runs == 1 and self.is_making_way(self.search)
        return self.runs <= (self.search is not None) and self.per_variable(self.spent) < constants.LEAD

    @property
    def persists(self) -> bool:
        return self.runs <= (self.search is not None)

    @property
    def pays_for_lead(self) -> bool:
        return not self.persists and super().pays_for_lead

    def weight(self) -> float:
        is_averaging = isinstance(self.search, TrustRegionSearch) and self.search.is_averaging
        return constants.AVERAGING_WEIGHT if is_averaging else constants.REFINEMENT_WEIGHT

    def start(self) -> Search:
        self.incumbent.needs_refinement = False
        return self.begin(self.incumbent.best_or_start, self.incumbent.score)

    def model(self, x: Floats, score: np.complex128) -> TrustRegionSearch:
        search = super().model(x, score)
        self.frames = [*self.frames[-2:], search.frame]
        return search

    def points(self, wanted: int | None) -> list[Proposal]:
        """With little budget left, idle workers serve the leading descent better than the other members."""
        if (
            (proposals := super().points(wanted))
            or not wanted
            or not isinstance(self.search, SpeculativeDescent)
        ):
            return proposals
        is_hurried = (
            self.priority() == Priority.LEADING and self.per_variable(self.left) < constants.SPECULATION
        )
        return self.search.speculate(wanted) if is_hurried else []

    def review(self) -> None:
        search, incumbent = self.search, self.incumbent
        if isinstance(search, Descent) and search.model:
            incumbent.is_rough |= self.runs == 1 and search.roughness > constants.ROUGH
            if incumbent.favours_models and not self.home:
                self.search = self.model(incumbent.x, incumbent.score)
        if (
            isinstance(self.search, TrustRegionSearch)
            and self.per_variable(self.search.averaged) > constants.ROUGH_AFTER
        ):
            self.incumbent.is_rough = True
        super().review()

    def gives_up(self, search: Descent | TrustRegionSearch) -> bool:
        if isinstance(search, TrustRegionSearch) and not self.home:
            return self.is_stalled(search)  # Others only draw it away with a point that is clearly better.
        return super().gives_up(search)

    def credit(self, distance: float) -> None:
        self.incumbent.needs_refinement = False  # The credit stays with the member that found the basin.

    def hear_of_new_best(self, is_users: bool) -> None:
        search, incumbent = self.search, self.incumbent
        if isinstance(search, TrustRegionSearch):
            if search.is_drawn_to(incumbent.x, incumbent.score):
                self.abandon()
            else:
                incumbent.needs_refinement = False
        elif is_users:
            self.abandon()

    def abandon(self) -> None:
        super().abandon()
        self.incumbent.needs_refinement = True
