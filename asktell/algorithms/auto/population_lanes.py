"""The lanes of populations, for landscapes too rugged or noisy for a gradient."""

import math

from asktell.algorithms.auto.cma import CovarianceAdaptation
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.lane import Lane
from asktell.algorithms.auto.unit_box import middling_point
from asktell.algorithms.evolution import Evolution, members_per_variable
from asktell.algorithms.jdelscop import HalvingEvolution
from asktell.algorithms.lsrtde import SuccessRateEvolution
from asktell.core import ranking
from asktell.core.search import Context, Search

BOOST = 12.0  # The weight of CMA-ES while it is finding new best points.
HOPE = 10.0  # A run may yet gain this many times the spread of its recent values.
WIDE, NEAR_WIDEST, NEAR_NARROWEST = 0.2, 0.1, 0.005  # First step sizes.
NEAR_SHARE = 1.0
SIZE = 2.0
GENS = 10
DE_SHARE = 0.5
MANY_VARIABLES = 50

# Evaluations for each variable:
BOOSTED = 100  # After each new best point, and at the start.
LEAST_FOR_DE = 1000


class Gaussians(Lane):
    """CMA-ES in two regimes that get equal shares, after BIPOP (Hansen 2009).

    Wide runs start anywhere, with the largest population that the budget affords. Near runs start at
    the best point, with a random step size and a population to match.
    """

    searcher: CovarianceAdaptation | None

    def __init__(self, context: Context, findings: Findings) -> None:
        super().__init__(context, findings)
        self.spent_at_credit = self.spent_at_start = 0
        self.wide_runs = self.spent_near = 0
        self.is_near = False
        self.spread_at_credit = math.inf

    def start(self) -> Search:
        context, findings = self.context, self.findings
        self.spent_near += self.is_near * (self.spent - self.spent_at_start)
        self.spent_at_start, self.spread_at_credit = self.spent, math.inf
        self.is_near = findings.has_best and self.spent_near < NEAR_SHARE * (self.spent - self.spent_near)

        least = 4 + int(3 * math.log(context.dimension))
        affordable = self.left / (GENS * (context.dimension + 5)) / least
        growth = SIZE * math.sqrt(self.per_variable(self.left) / 250) * 2 ** min(self.wide_runs, 10)
        growth = max(1.0, min(growth, affordable, 100.0))
        if self.is_near:
            narrowness = context.rng.random()
            sigma = NEAR_WIDEST * (NEAR_NARROWEST / NEAR_WIDEST) ** narrowness
            size = least * min(growth, 15.0) ** (1 - 0.7 * narrowness)
            return CovarianceAdaptation(context, findings.x, sigma, int(size))
        self.wide_runs += 1
        from_best = findings.has_best and not self.runs
        mean = findings.x if from_best else middling_point(context.rng, context.dimension)
        return CovarianceAdaptation(context, mean, WIDE, int(least * growth))

    def review(self) -> None:
        assert self.searcher
        run, spread = self.searcher, self.searcher.spread
        if run.has_converged:
            self.findings.minima.record(run.x, run.x, run.score)
        is_hopeless = self.findings.outclass(float(ranking.value(run.score)) - HOPE * spread)
        is_overtaken = spread < self.spread_at_credit / 100 < math.inf  # A local search got there first.
        if run.has_converged or run.is_stuck or is_hopeless or is_overtaken:
            self.searcher = None

    def credit(self, distance: float) -> None:
        assert self.searcher
        self.spent_at_credit, self.spread_at_credit = self.spent, self.searcher.spread

    def weight(self) -> float:
        if self.context.constraint_count and not self.spent_at_credit:
            return 0.3  # It sees only the constraints' violation, where a descent uses their values.
        return BOOST if self.per_variable(self.spent - self.spent_at_credit) < BOOSTED else 1.0


class Evolutions(Lane):
    """Differential evolution for the latter part of a large budget: L-SRTDE, or jDElscop for many variables.

    Both pay off only at the end of a schedule, so the lane has a fixed share and takes it in one piece.
    """

    searcher: Evolution | None

    @property
    def is_due(self) -> bool:
        share = DE_SHARE if self.context.dimension <= MANY_VARIABLES else 0.9
        is_affordable = self.per_variable(self.left) >= LEAST_FOR_DE
        return self.searcher is not None or (
            is_affordable and self.spent + self.left <= share * self.context.budget
        )

    def start(self) -> Search:
        self.spent_at_start = self.spent
        own = Context(self.context.box, self.context.rng, int(0.93 * self.left))  # The rest is for a polish.
        if own.dimension > MANY_VARIABLES:
            return HalvingEvolution(own, 100, "uniform")
        return SuccessRateEvolution(own, members_per_variable(20, own), "uniform")

    def review(self) -> None:
        assert self.searcher
        run = self.searcher
        run.context.spent = self.spent - self.spent_at_start
        is_checkpoint = run.generation % 20 == 19 and not run.tried
        if run.progress >= 1 or (is_checkpoint and run.spread() <= (self.context.tol or 1e-13)):
            self.searcher = None
