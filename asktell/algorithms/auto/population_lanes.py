"""The lanes of populations, for landscapes too rugged or noisy for a gradient."""

import math

from asktell.algorithms.auto.cma import CovarianceAdaptation
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.lane import Lane
from asktell.algorithms.auto.unit_box import middling_point
from asktell.algorithms.jdelscop import HalvingEvolution
from asktell.core import ranking
from asktell.core.search import Context, Search

PAYING = 12.0  # The weight of CMA-ES while it is finding new best points.
LEADING = 3.0  # Its weight while the best point is of its finding.
HOPE = 10.0  # A run may yet gain this many times the spread of its recent values.
WIDE_STEP, NEAR_STEPS = 0.15, (0.1, 0.005)  # The first step size of a wide run, and the range for near ones.
FEW_VARIABLES = 20  # With no more, the other lanes make better use of jDElscop's share.

# Evaluations for each variable:
PATIENCE = 100  # CMA-ES counts as paying for so long after each new best point, and at its start.
WIDE_FIRST = 500  # Wide runs keep this far ahead of near ones.
MIN_FOR_DE = 1000


class Gaussians(Lane):
    """CMA-ES in two regimes that get equal shares, after BIPOP (Hansen 2009).

    Wide runs double their population each time, as far as the budget affords. Near runs start at the
    best point, with a random step size and a population to match.
    """

    searcher: CovarianceAdaptation | None

    def __init__(self, context: Context, findings: Findings) -> None:
        super().__init__(context, findings)
        self.wide_runs = self.spent_near = 0
        self.is_near = False
        self.spread_at_credit = math.inf

    def start(self) -> Search:
        context, findings = self.context, self.findings
        if self.is_near:
            self.spent_near += self.spent_in_run
        self.is_near = findings.has_best and self.per_variable(self.spent - 2 * self.spent_near) > WIDE_FIRST
        self.spread_at_credit = math.inf

        least = 4 + int(3 * math.log(context.dimension))
        affordable = self.left / (10 * (context.dimension + 5)) / least  # A run needs so many generations.
        growth = math.sqrt(self.per_variable(self.left) / 62.5) * 2 ** min(self.wide_runs, 10)
        growth = max(1.0, min(growth, affordable, 100.0))
        if self.is_near:
            narrowness, (widest, narrowest) = context.rng.random(), NEAR_STEPS
            sigma = widest * (narrowest / widest) ** narrowness
            size = least * min(growth, 15.0) ** (1 - 0.7 * narrowness)
            return CovarianceAdaptation(context, findings.x, sigma, int(size))
        self.wide_runs += 1
        from_best = findings.has_best and not self.runs
        mean = findings.x if from_best else middling_point(context.rng, context.dimension)
        return CovarianceAdaptation(context, mean, WIDE_STEP, int(least * growth))

    def review(self) -> None:
        assert self.searcher
        run = self.searcher
        if run.has_converged:
            self.findings.minima.record(run.x, run.x, run.score)
        is_hopeless = self.findings.outclass(float(ranking.value(run.score)) - HOPE * run.spread)
        is_overtaken = run.spread < self.spread_at_credit / 100 < math.inf  # A polish got there first.
        if run.has_converged or run.is_stuck or is_hopeless or is_overtaken:
            self.searcher = None

    def credit(self, distance: float) -> None:
        assert self.searcher
        super().credit(distance)
        self.spread_at_credit = self.searcher.spread

    def weight(self) -> float:
        if self.context.constraint_count and not self.spent_at_credit:
            return 0.3  # It sees only the constraints' violation, where a descent uses their values.
        if self.drought < PATIENCE:
            return PAYING
        return LEADING if self.findings.finder is self else 1.0


class Evolutions(Lane):
    """jDElscop, for the latter part of a large budget: the more variables, the larger that part.

    It pays off only at the end of its schedule, so it takes its share in one piece.
    """

    searcher: HalvingEvolution | None

    @property
    def is_due(self) -> bool:
        share = min(0.9, 1 - FEW_VARIABLES / self.context.dimension)
        is_in_share = self.spent + self.left <= share * self.context.budget
        return self.searcher is not None or (is_in_share and self.per_variable(self.left) >= MIN_FOR_DE)

    def start(self) -> Search:
        own = Context(self.context.box, self.context.rng, int(0.95 * self.left))  # The rest is for a polish.
        return HalvingEvolution(own, 100, "uniform")

    def review(self) -> None:
        assert self.searcher
        run = self.searcher
        run.context.spent = self.spent_in_run
        is_time_to_look = run.generation % 20 == 19 and not run.tried
        if run.progress >= 1 or (is_time_to_look and run.spread() <= (self.context.tol or 1e-16)):
            self.searcher = None
