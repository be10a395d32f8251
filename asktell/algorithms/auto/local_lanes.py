"""The lanes of local searches. They differ in where they start."""

import math

import numpy as np

from asktell.algorithms.auto.axes import AxisSweep, adds_up, trial_corners
from asktell.algorithms.auto.eager import EagerDescent
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.lane import Lane
from asktell.algorithms.auto.neighbours import NeighbourSearch, halfway_back
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.auto.unit_box import fold, middling_point
from asktell.algorithms.minima import SAME
from asktell.core import ranking
from asktell.core.search import Context, Proposal, Search
from asktell.core.types import Floats
from asktell.local.descent import Descent

Stage = Sample | AxisSweep | NeighbourSearch | Descent

MAX_FOR_DESCENT = 2000  # Variables. The points of a larger gradient would fill the memory.
HOPE = 10.0  # A descent may yet gain this many times what its last two steps gained.
SHOWN = 5  # Where the budget is ample, a descent that may end among so many best minima is finished.
STALLED = 15  # An infeasible descent must halve its violation in so many steps.

# Evaluations for each variable:
LONGEST_DESCENT = 1000
LEAD = 150  # A descent that holds the best point goes before all other lanes for so long.
ENDING = 200  # So does the last polish, but for no more than a twentieth of the budget.
TIRING = 500  # So many without a new best minimum halve a lane's weight.
HURRY = 400  # With fewer left, idle workers are better spent on the best descent than on other lanes.


class LocalLane(Lane):
    """A run samples a start, and then moves the discrete and the continuous variables in turn."""

    searcher: Stage | None
    descent_kind = Descent
    discrete_first = True

    def __init__(self, context: Context, findings: Findings) -> None:
        super().__init__(context, findings)
        self.home: Descent | None = None  # The run's best descent so far.
        self.settled = ranking.FAILED  # The score at which no discrete change helped.
        self.violations: list[float] = []  # Of the descent under way, at its latest steps.

    @property
    def is_opening(self) -> bool:
        return False

    def begin(self, x: Floats, score: np.complex128) -> Stage:
        self.origin, self.settled = x, ranking.FAILED
        if self.discrete_first and self.context.box.rounded.any() and not self.context.constraint_count:
            return NeighbourSearch(self.context, x, score)
        return self.descend(x, score)

    def descend(self, x: Floats, score: np.complex128) -> Descent:
        self.violations = []
        limit = LONGEST_DESCENT * len(x) if len(x) <= MAX_FOR_DESCENT else 0
        return self.descent_kind(self.context, x, score, limit=limit, persists=self.is_opening)

    def review(self) -> None:
        descent = self.searcher
        if isinstance(descent, Descent) and descent.is_between_steps and self._gives_up(descent):
            self.searcher = self._retreat(descent) if self.home and self.home.score <= descent.score else None
        while self.searcher and self.searcher.finished:
            self.searcher = self.after(self.searcher)
        if self.searcher is None:
            self.home = None

    def after(self, stage: Stage) -> Stage | None:
        """What follows a stage that has finished."""
        x, score = stage.x, stage.score
        if isinstance(stage, NeighbourSearch):
            self.settled = score if stage.prices is None else ranking.FAILED
            return self._arrive() if self.home and (x == self.home.x).all() else self.descend(x, score)
        if not isinstance(stage, Descent):
            return self.descend(x, score) if self.home else self.begin(x, score)
        if self.home and self.home.score <= score:
            return self._retreat(stage)
        self.home = stage
        if self.context.box.rounded.any() and score < self.settled:
            return NeighbourSearch(self.context, x, score, stage.prices)
        return self._arrive()

    def _retreat(self, descent: Descent) -> Stage | None:
        """The discrete changes before this descent went too far."""
        assert self.home
        nearer = halfway_back(self.context, descent.x, self.home.x)
        return self._arrive() if nearer is None else Sample(self.context, nearer[None])

    def _arrive(self) -> Stage | None:
        assert self.home
        self.findings.minima.record(self.origin, self.home.x, self.home.score)
        return None

    def _gives_up(self, descent: Descent) -> bool:
        self.violations = [*self.violations[-STALLED:], float(ranking.violation(descent.score))]
        if len(self.violations) > STALLED and self.violations[-1] > self.violations[0] / 2:
            return True
        if descent.score <= self.findings.score:
            return False
        is_ample = self.context.budget >= 150 * self.context.dimension**2
        is_outclassed = self.findings.outclass(descent.lowest_hope(HOPE), SHOWN if is_ample else 1)
        return is_outclassed or self.findings.cover(descent.x, descent.score)

    @property
    def is_urgent(self) -> bool:
        descent = self.searcher
        if not isinstance(descent, Descent):
            return False
        return bool(descent.score == self.findings.score) and self.per_variable(descent.spent) < LEAD

    def credit(self, distance: float) -> None:
        self.findings.needs_polish = False
        if distance > SAME:
            super().credit(distance)

    def weight(self) -> float:
        return 1 / (1 + self.drought / TIRING)


class Restarts(LocalLane):
    """Starts from the best of a few random points. Under constraints, one point serves as well."""

    def start(self) -> Search:
        n = self.context.dimension
        count = 1 if self.context.constraint_count else min(3 * n, 100)
        return Sample(self.context, self.context.rng.random((count, n)))


class Hops(LocalLane):
    """Starts near the best minimum, as MP-AIDEA's local restarts do: all variables move a bit, or a few far.

    Its weight grows as the run goes on, and the best minimum becomes worth staying near.
    """

    discrete_first = False  # Or else the hop of a discrete variable would just be undone.

    def start(self) -> Search:
        rng, n, minima = self.context.rng, self.context.dimension, self.findings.minima
        x = minima.x[minima.scores.argmin()].copy() if len(minima) else rng.random(n)
        if rng.random() < 0.5:
            axes = rng.integers(n, size=rng.geometric(0.5))
            x[axes] = rng.random(len(axes))
        else:
            reach = math.exp(rng.uniform(math.log(0.01), math.log(0.3)))
            x = fold(x + reach * rng.standard_normal(n))
        return Sample(self.context, x[None])

    def weight(self) -> float:
        return min(2.0, 0.1 + self.per_variable(self.context.spent) / 2000) * super().weight()


class Polish(LocalLane):
    """Opens the run. From then on it starts from the best point, whenever another lane has moved that."""

    descent_kind = EagerDescent

    @property
    def has_work(self) -> bool:
        return self.searcher is not None or self.findings.needs_polish or not self.runs

    @property
    def is_opening(self) -> bool:
        is_early = self.per_variable(self.spent) < LEAD or isinstance(self.searcher, AxisSweep)
        return self.runs <= 1 and is_early

    @property
    def is_urgent(self) -> bool:
        is_ending = self.left <= min(ENDING * self.context.dimension, self.context.budget / 20)
        return self.has_work and (self.is_opening or is_ending or super().is_urgent)

    def start(self) -> Search:
        context, findings = self.context, self.findings
        if self.runs:
            return self._begin_at_best()
        corner = findings.x if findings.has_best else middling_point(context.rng, context.dimension)
        return Sample(context, trial_corners(context, corner), findings.score)

    def after(self, stage: Stage) -> Stage | None:
        if self.home:
            return super().after(stage)
        if isinstance(stage, Sample) and not self.context.constraint_count and adds_up(stage.scores):
            return AxisSweep(self.context, stage.x, stage.score)
        if isinstance(stage, Sample | AxisSweep) and self.findings.has_best:
            return self._begin_at_best()
        return super().after(stage)

    def interrupt(self) -> None:
        self.searcher = self.home = None

    def _begin_at_best(self) -> Stage:
        self.findings.needs_polish = False
        return self.begin(self.findings.x, self.findings.score)

    def points(self, wanted: int | None) -> list[Proposal]:
        if (proposals := super().points(wanted)) or not wanted:
            return proposals
        is_hurried = self.is_urgent and self.per_variable(self.left) < HURRY
        return (
            self.searcher.stand_ins(wanted) if is_hurried and isinstance(self.searcher, EagerDescent) else []
        )

    def credit(self, distance: float) -> None:
        self.findings.needs_polish = False  # The credit stays with the lane that found the basin.

    def weight(self) -> float:
        return math.inf if self.is_opening else 0.1
