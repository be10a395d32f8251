"""The members that run populations, for landscapes too rugged for a local search."""

import math

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.preselection import PreselectingCMA
from asktell.algorithms.cmaes import CovarianceAdaptation
from asktell.algorithms.de.evolution import Evolution, members_per_variable
from asktell.algorithms.de.jdelscop import BEST_BIN, HalvingEvolution
from asktell.algorithms.de.lsrtde import SuccessRateEvolution
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Search
from asktell.core.types import Scores


class BipopCMA(Member, tag="auto.bipop-cma"):
    """CMA-ES in two regimes that get equal shares, after BIPOP (Hansen 2009).

    Wide runs double their population each time, as far as the budget affords. Near runs start at the
    best point, with a random step size and a population to match.
    """

    search: CovarianceAdaptation | None

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.wide_runs = self.spent_near = 0
        self.is_near = False
        self.spread_at_gain = math.inf

    def start(self) -> Search:
        context, incumbent = self.context, self.incumbent
        if self.is_near:
            self.spent_near += self.spent_in_run
        lead_of_wide_runs = self.per_variable(self.spent - 2 * self.spent_near)
        self.is_near = incumbent.exists and lead_of_wide_runs > constants.WIDE_FIRST
        self.spread_at_gain = math.inf

        is_costly = context.budget <= min(
            constants.MODERATE_BUDGET * context.dimension, 2 * incumbent.allowance
        )
        kind = (
            PreselectingCMA
            if is_costly and context.dimension <= constants.MAX_MODEL_DIMENSION
            else CovarianceAdaptation
        )
        default_size = 4 + int(3 * math.log(context.dimension))
        affordable = (
            self.left / (10 * (context.dimension + 5)) / default_size
        )  # A run needs so many generations.
        growth = math.sqrt(self.per_variable(self.left) / constants.BUDGET_FOR_DEFAULT_SIZE)
        growth = max(1.0, min(growth * 2 ** min(self.wide_runs, 10), affordable, constants.MAX_GROWTH))
        if self.is_near:
            narrowness, (widest, narrowest) = context.rng.random(), constants.NEAR_STEPS
            sigma = widest * (narrowest / widest) ** narrowness
            size = default_size * min(growth, constants.MAX_NEAR_GROWTH) ** (1 - 0.7 * narrowness)
            return kind(context, incumbent.x, sigma, int(size))
        self.wide_runs += 1
        mean = (
            context.rng.uniform(*constants.START_RANGE, context.dimension)
            if self.runs
            else incumbent.best_or_start
        )
        return kind(context, mean, constants.WIDE_STEP, int(default_size * growth))

    def review(self) -> None:
        assert self.search
        run = self.search
        if run.has_converged:
            self.incumbent.minima.record(run.x, run.x, run.score)
        is_hopeless = self.incumbent.beats(
            float(ranking.value(run.score)) - constants.POPULATION_HOPE * run.spread
        )
        is_overtaken = run.spread < self.spread_at_gain / constants.OVERTAKEN < math.inf  # By a refinement.
        if run.has_converged or run.is_stuck or is_hopeless or is_overtaken:
            self.search = None

    def credit(self, distance: float) -> None:
        assert self.search
        super().credit(distance)
        self.spread_at_gain = self.search.spread

    def weight(self) -> float:
        # It sees only the ranks, where a local search uses each constraint and residual.
        if (self.context.constraint_count or self.context.residual_count) and not self.spent_at_gain:
            return constants.UNPROVEN_WEIGHT
        if self.stagnation < constants.GAINING_FOR:
            return constants.GAINING_WEIGHT
        return constants.LEADING_WEIGHT if self.incumbent.finder is self else 1.0


class ScheduledDE(Member, tag="auto.scheduled-de"):
    """A DE that pays off only at the end of its schedule, and so takes its share in one piece."""

    search: Evolution | None

    def share(self) -> float:
        """The part of the budget that is left when it starts, or 0 if that would be too little."""
        raise NotImplementedError

    def evolution(self, context: Context) -> Evolution:
        raise NotImplementedError

    def priority(self) -> Priority:
        is_due = self.spent + self.left <= self.share() * self.context.budget
        return Priority.SCHEDULED if self.search or is_due else Priority.NO_WORK

    def start(self) -> Search:
        budget = int((1 - constants.ENDING_SHARE) * self.left)
        return self.evolution(Context(self.context.box, self.context.rng, budget))

    def review(self) -> None:
        assert self.search
        run = self.search
        run.context.spent = self.spent_in_run
        is_time_to_look = run.generation % 20 == 19 and not run.tried
        if run.progress >= 1 or (is_time_to_look and run.spread() <= (self.context.tol or 1e-16)):
            self.search = None


class StrictBestEvolution(HalvingEvolution, tag="auto.strict-best"):
    """jDElscop whose best/1 trial must match the best member, so that near copies of it cannot spread.

    That helps where many variables interact little. Where it does harm, `auto` has its other members.
    """

    def target_scores(self, metadata: Metadata) -> Scores:
        return self.scores[np.where(metadata.strategy == BEST_BIN, self.scores.argmin(), metadata.target)]


class LargeScaleDE(ScheduledDE, tag="auto.jdelscop"):
    """jDElscop, for many variables: the more, the larger its share."""

    def share(self) -> float:
        if self.per_variable(self.left) < constants.MIN_BUDGET_FOR_DE:
            return 0.0
        return min(constants.MAX_DE_SHARE, 1 - constants.FEW_VARIABLES / self.context.dimension)

    def evolution(self, context: Context) -> Evolution:
        return StrictBestEvolution(context, 100, "uniform")


class SuccessRateDE(ScheduledDE, tag="auto.lsrtde"):
    """L-SRTDE, for fewer variables."""

    def share(self) -> float:
        is_ample = self.per_variable(self.left) >= constants.MIN_BUDGET_FOR_LSRTDE
        return (
            constants.LSRTDE_SHARE if is_ample and self.context.dimension <= constants.FEW_VARIABLES else 0.0
        )

    def evolution(self, context: Context) -> Evolution:
        return SuccessRateEvolution(
            context, members_per_variable(constants.LSRTDE_MEMBERS, context), "uniform"
        )
