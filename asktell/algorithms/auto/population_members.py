"""The members that run populations, for landscapes too rugged for a local search."""

import math

import numpy as np

from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.member import Improvement, Member, Priority
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.algorithms.auto.preselection import PreselectingCMA
from asktell.algorithms.cmaes import CovarianceAdaptation
from asktell.algorithms.de.evolution import Evolution, members_per_variable
from asktell.algorithms.de.jdelscop import BEST_BIN, HalvingEvolution
from asktell.algorithms.de.lsrtde import SuccessRateEvolution
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Search
from asktell.core.types import Scores

EXTRA_VARIABLES = 5  # A run of CMA-ES needs as many generations as if it had so many more variables.


class BipopCMA(Member, tag="auto.bipop-cma"):
    """CMA-ES in two regimes that get equal shares, after BIPOP (Hansen 2009).

    Wide runs double their population each time, as far as the budget affords. Near runs start at the
    best point, with a random step size and a population to match.
    """

    GAINING_WEIGHT = 12.0  # At its start, and after each new best point that it finds.
    FINDER_WEIGHT = 3.0  # Later on, while the best point lies in a basin that it discovered.
    UNPROVEN_WEIGHT = 0.3  # Before its first gain, if the local searches can use constraints or residuals.
    OPTIMISM = 10.0  # A run may yet gain this many times the spread of its recent values.
    OVERTAKEN = 100  # A run ends when that spread has fallen this many times since its last best point.
    WIDE_STEP, WIDE_STARTS = 0.15, (0.3, 0.7)  # A wide run's first step size, and the range of its mean.
    NEAR_STEPS = (0.1, 0.005)  # The range of a near run's first step size.
    MAX_GROWTH, MAX_NEAR_GROWTH, MAX_DOUBLINGS = 100.0, 15.0, 10  # Of the population over its default size.
    NARROW_SHRINKAGE = 0.7  # The narrowest run loses this power of that growth.
    # For each variable:
    GAINING_FOR = 100  # Evaluations for which the gaining weight lasts.
    WIDE_LEAD = 500  # Evaluations by which the wide runs keep ahead of the near ones.
    BUDGET_FOR_DEFAULT_SIZE = 62.5  # A larger budget enlarges the first population by the root of the ratio.
    GENERATIONS = 10  # A population is no larger than leaves it about so many.

    search: CovarianceAdaptation | None

    def __init__(self, context: Context, incumbent: Incumbent, policy: SearchPolicy) -> None:
        super().__init__(context, incumbent, policy)
        self.wide_runs = self.spent_near = 0
        self.is_near = self.found_best_basin = False
        self.spread_at_gain = math.inf

    def start(self) -> Search:
        context, incumbent, dimension = self.context, self.incumbent, self.context.dimension
        if self.is_near:
            self.spent_near += self.spent_in_run
        lead_of_wide_runs = self.per_variable(self.spent - 2 * self.spent_near)
        self.is_near = incumbent.exists and lead_of_wide_runs > self.WIDE_LEAD
        self.spread_at_gain = math.inf
        kind = PreselectingCMA if self.policy.favours_preselection else CovarianceAdaptation
        default_size = 4 + int(3 * math.log(dimension))  # Hansen's default.
        growth = self._growth(default_size)
        if self.is_near:
            narrowness, (widest, narrowest) = context.rng.random(), self.NEAR_STEPS
            growth = min(growth, self.MAX_NEAR_GROWTH) ** (1 - self.NARROW_SHRINKAGE * narrowness)
            mean, sigma = incumbent.x, widest * (narrowest / widest) ** narrowness
        else:
            mean = context.rng.uniform(*self.WIDE_STARTS, dimension) if self.runs else incumbent.best_or_start
            sigma, self.wide_runs = self.WIDE_STEP, self.wide_runs + 1
        return kind(context, mean, sigma, int(default_size * growth))

    def _growth(self, default_size: int) -> float:
        """The factor by which the next wide run's population exceeds the default."""
        affordable = (
            self.budget_left / (self.GENERATIONS * (self.context.dimension + EXTRA_VARIABLES)) / default_size
        )
        first = math.sqrt(self.per_variable(self.budget_left) / self.BUDGET_FOR_DEFAULT_SIZE)
        return max(
            1.0, min(first * 2 ** min(self.wide_runs, self.MAX_DOUBLINGS), affordable, self.MAX_GROWTH)
        )

    def review(self) -> None:
        assert self.search
        run = self.search
        if run.has_converged:
            self.incumbent.minima.record(run.x, run.x, run.score)
        is_beaten = self.incumbent.beats(float(ranking.value(run.score)) - self.OPTIMISM * run.spread)
        is_overtaken = run.spread < self.spread_at_gain / self.OVERTAKEN < math.inf  # By a refinement.
        if run.has_converged or run.is_stuck or is_beaten or is_overtaken:
            self.search = None

    def note(self, improvement: Improvement) -> None:
        super().note(improvement)
        if improvement.is_new_basin:
            self.found_best_basin = improvement.finder is self
        if improvement.finder is self and self.search:
            self.spread_at_gain = self.search.spread

    def weight(self) -> float:
        if (self.context.constraint_count or self.context.residual_count) and not self.spent_at_gain:
            return self.UNPROVEN_WEIGHT
        if self.stagnation < self.GAINING_FOR:
            return self.GAINING_WEIGHT
        return self.FINDER_WEIGHT if self.found_best_basin else 1.0


class ScheduledDE(Member, tag="auto.scheduled-de"):
    """A DE that pays off only at the end of its schedule, and so takes its share in one piece."""

    RESERVE = 0.05  # It leaves this part of the remaining budget for refining its result.
    CHECK_EVERY, COLLAPSED = 20, 1e-16  # Generations between looks at its spread, and the least spread.

    search: Evolution | None

    def final_share(self) -> float:
        """It starts once only this part of the budget remains. With 0 it never starts."""
        raise NotImplementedError

    def evolution(self, context: Context) -> Evolution:
        raise NotImplementedError

    def priority(self) -> Priority:
        is_due = self.spent + self.budget_left <= self.final_share() * self.context.budget
        return Priority.SCHEDULED if self.search or is_due else Priority.NO_WORK

    def start(self) -> Search:
        budget = int((1 - self.RESERVE) * self.budget_left)
        return self.evolution(Context(self.context.box, self.context.rng, budget))

    def review(self) -> None:
        assert self.search
        run = self.search
        run.context.spent = self.spent_in_run
        is_time_to_look = (run.generation + 1) % self.CHECK_EVERY == 0 and not run.tried
        if run.progress >= 1 or (is_time_to_look and run.spread() <= (self.context.tol or self.COLLAPSED)):
            self.search = None


class StrictBestEvolution(HalvingEvolution, tag="auto.strict-best"):
    """jDElscop whose best/1 trial must match the best member, so that near copies of it cannot spread.

    That helps where many variables interact little. Where it does harm, `auto` has its other members.
    """

    def target_scores(self, metadata: Metadata) -> Scores:
        return self.scores[np.where(metadata.strategy == BEST_BIN, self.scores.argmin(), metadata.target)]


class LargeScaleDE(ScheduledDE, tag="auto.jdelscop"):
    """jDElscop, for many variables: the more, the larger its share."""

    FEW_VARIABLES = 20  # With no more, the other searches make better use of its share.
    MAX_SHARE, SIZE = 0.9, 100
    MIN_BUDGET = 1000  # For each variable.

    def final_share(self) -> float:
        if self.per_variable(self.budget_left) < self.MIN_BUDGET:
            return 0.0
        return min(self.MAX_SHARE, 1 - self.FEW_VARIABLES / self.context.dimension)

    def evolution(self, context: Context) -> Evolution:
        return StrictBestEvolution(context, self.SIZE, "uniform")


class SuccessRateDE(ScheduledDE, tag="auto.lsrtde"):
    """L-SRTDE, for fewer variables. It leads where basins differ in shape, but needs a large budget."""

    MAX_DIMENSION, SHARE = 20, 0.5
    MIN_BUDGET, SIZE = 2000, 20  # For each variable.

    def final_share(self) -> float:
        is_ample = self.per_variable(self.budget_left) >= self.MIN_BUDGET
        return self.SHARE if is_ample and self.context.dimension <= self.MAX_DIMENSION else 0.0

    def evolution(self, context: Context) -> Evolution:
        return SuccessRateEvolution(context, members_per_variable(self.SIZE, context), "uniform")
