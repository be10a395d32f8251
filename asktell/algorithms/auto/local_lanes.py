"""The lanes of local searches. They differ in where they start."""

import math

import numpy as np

from asktell.algorithms.auto.axes import AxisSweep, adds_up, trial_corners
from asktell.algorithms.auto.eager import EagerDescent
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.lane import Lane
from asktell.algorithms.auto.neighbours import NeighbourSearch
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.auto.unit_box import fold, middling_point
from asktell.algorithms.minima import SAME
from asktell.core import ranking
from asktell.core.search import Context, Proposal, Search
from asktell.core.types import Floats
from asktell.local.descent import Descent

Stage = Sample | AxisSweep | NeighbourSearch | Descent

MOST_FOR_DESCENT = 2000  # Variables. The points of a larger gradient would fill the memory.
HOPE = 10.0  # A descent may yet gain this many times what its last two steps gained.
SHOWN = 5  # Where the budget is ample, a descent that may end among so many best minima is finished.
STALLED = 15  # An infeasible descent must halve its violation in so many steps.
HOPS = 0.2
PRE = 3
FEW = 0.5
SPAN = 30

# Evaluations for each variable:
LONGEST_DESCENT = 1000
TIRING = 500  # So many without a new best minimum halve a lane's weight.
LEAD = 150  # A descent that holds the best point goes before all other lanes for so long.
URGE = True
POLISH = 0.1
ENDING = 200  # So does the last polish, but for no more than a twentieth of the budget.
HURRY = 400  # With fewer left, idle workers are better spent on the best descent than on other lanes.


class LocalLane(Lane):
    """A run samples a start, and then moves the continuous and the discrete variables in turn."""

    searcher: Stage | None
    descent_kind = Descent

    def __init__(self, context: Context, findings: Findings) -> None:
        super().__init__(context, findings)
        self.spent_at_credit = 0

    def begin(self, x: Floats, score: np.complex128) -> Stage:
        self.origin, self.to_beat = x, ranking.FAILED
        return (
            NeighbourSearch(self.context, x, score)
            if self.context.box.rounded.any()
            else self.descend(x, score)
        )

    def descend(self, x: Floats, score: np.complex128) -> Descent:
        self.violations: list[float] = []
        limit = LONGEST_DESCENT * len(x) if len(x) <= MOST_FOR_DESCENT else 0
        return self.descent_kind(self.context, x, score, limit=limit)

    def review(self) -> None:
        while self.searcher and self.searcher.finished:
            self.searcher = self.after(self.searcher)
        if isinstance(self.searcher, Descent) and self._is_hopeless(self.searcher):
            self.searcher = None

    def after(self, stage: Stage) -> Stage | None:
        x, score = stage.x, stage.score
        if not ranking.succeeded(score):
            return None
        if isinstance(stage, Sample | AxisSweep):
            return self.begin(x, score)
        if self.context.box.rounded.any() and score < self.to_beat:
            self.to_beat = score
            return (
                NeighbourSearch(self.context, x, score)
                if isinstance(stage, Descent)
                else self.descend(x, score)
            )
        self.findings.minima.record(self.origin, x, score)
        return None

    def _is_hopeless(self, descent: Descent) -> bool:
        if not descent.is_between_steps:
            return False
        self.violations = [*self.violations[-STALLED:], float(ranking.violation(descent.score))]
        if len(self.violations) > STALLED and self.violations[-1] > self.violations[0] / 2:
            return True
        if descent.score <= self.findings.score:
            return False
        is_ample = self.context.budget >= 150 * self.context.dimension**2
        lowest = descent.lowest_hope(HOPE)
        return self.findings.outclass(lowest, SHOWN if is_ample else 1) or self.findings.cover(descent.x, descent.score)

    @property
    def is_urgent(self) -> bool:
        descent = self.searcher
        is_leading = isinstance(descent, Descent) and descent.score == self.findings.score
        return URGE and is_leading and self.per_variable(descent.spent) < LEAD

    def credit(self, distance: float) -> None:
        self.findings.needs_polish = False
        if distance > SAME:
            self.spent_at_credit = self.spent

    def weight(self) -> float:
        return 1 / (1 + self.per_variable(self.spent - self.spent_at_credit) / TIRING)


class Restarts(LocalLane):
    """Starts from the best of a few random points."""

    def start(self) -> Search:
        n = self.context.dimension
        count = 1 if self.context.constraint_count else min(PRE * n, 100)
        return Sample(self.context, self.context.rng.random((count, n)))


class Hops(LocalLane):
    """Starts near the best minimum, as MP-AIDEA's local restarts do: a few variables move far, or all a little."""

    def start(self) -> Search:
        rng, n, minima = self.context.rng, self.context.dimension, self.findings.minima
        x = minima.x[minima.scores.argmin()].copy() if len(minima) else rng.random(n)
        if rng.random() < FEW:
            axes = rng.integers(n, size=rng.geometric(0.5))
            x[axes] = rng.random(len(axes))
        else:
            x = fold(x + 0.3 * SPAN ** -rng.random() * rng.standard_normal(n))
        return Sample(self.context, x[None])

    def begin(self, x: Floats, score: np.complex128) -> Stage:
        # The continuous variables go first, or a hop of a discrete one would just be undone.
        self.origin, self.to_beat = x, ranking.FAILED
        return self.descend(x, score)

    def weight(self) -> float:
        return HOPS * super().weight()


class Polish(LocalLane):
    """Opens the run. From then on it starts from the best point, whenever another lane has moved that."""

    descent_kind = EagerDescent

    @property
    def has_work(self) -> bool:
        return self.searcher is not None or self.findings.needs_polish or not self.runs

    @property
    def is_opening(self) -> bool:
        return self.runs <= 1 and (self.per_variable(self.spent) < LEAD or isinstance(self.searcher, AxisSweep))

    @property
    def is_urgent(self) -> bool:
        is_ending = self.left <= min(ENDING * self.context.dimension, self.context.budget / 20)
        return self.has_work and (self.is_opening or is_ending or super().is_urgent)

    def start(self) -> Search:
        context, findings = self.context, self.findings
        findings.needs_polish = False
        if self.runs:
            return self.begin(findings.x, findings.score)
        corner = findings.x if findings.has_best else middling_point(context.rng, context.dimension)
        return Sample(context, trial_corners(context, corner), findings.score)

    def after(self, stage: Stage) -> Stage | None:
        findings = self.findings
        if isinstance(stage, Sample) and not self.context.constraint_count and adds_up(stage.scores):
            return AxisSweep(self.context, stage.x, stage.score)
        if isinstance(stage, Sample | AxisSweep) and findings.has_best:
            findings.needs_polish = False
            return self.begin(findings.x, findings.score)
        return super().after(stage)

    def points(self, wanted: int | None) -> list[Proposal]:
        proposals = super().points(wanted)
        is_hurried = self.is_urgent and self.per_variable(self.left) < HURRY
        if not proposals and wanted and is_hurried and isinstance(self.searcher, EagerDescent):
            return self.searcher.stand_ins(wanted)
        return proposals

    def weight(self) -> float:
        return math.inf if self.is_opening else POLISH
