"""The lanes of `auto`: each starts one kind of searcher again and again, and knows when to give one up."""

import math
from typing import Any

import numpy as np

from asktell.algorithms.auto.axes import AxisSweep, adds_up
from asktell.algorithms.auto.cma import CovarianceAdaptation, _fold
from asktell.algorithms.auto.eager import EagerDescent
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.knobs import K
from asktell.algorithms.auto.sample import NeighbourSearch, Sample
from asktell.algorithms.evolution import members_per_variable
from asktell.algorithms.jdelscop import HalvingEvolution
from asktell.algorithms.lsrtde import SuccessRateEvolution
from asktell.core import ranking
from asktell.core.search import Context, Proposal
from asktell.core.state import State
from asktell.core.types import Floats
from asktell.local.descent import Descent

MOST_FOR_DESCENT = 2000  # Variables.


class Lane(State):
    def __init__(self, context: Context, findings: Findings) -> None:
        self.context = context
        self.findings = findings
        self.searcher: Any = None
        self.runs = 0
        self.spent = 0
        self.clock = 0.0
        self.paid_until = 0

    @property
    def left(self) -> int:
        return self.context.budget - self.context.spent

    def start(self) -> Any:
        raise NotImplementedError

    def review(self) -> None:
        """Hand over from a searcher that has finished to the next, or end the run by dropping it."""
        raise NotImplementedError

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.searcher is None:
            self.searcher = self.start()
            self.runs += 1
            self.review()
        return self.searcher.propose(wanted) if self.searcher else []


class Local(Lane):
    """A run goes from a start to a local minimum."""

    def descend(self, x: Floats, score: np.complex128) -> Any:
        self.origin = x
        self.trail = [(0, score)]
        if self.context.box.rounded.any() and K["neigh"]:
            self.before = ranking.FAILED
            return NeighbourSearch(self.context, x, score)
        self.before = score
        return self._descent(x, score)

    def _descent(self, x, score):
        n = self.context.dimension
        self.trail = [(0, score)]
        return (EagerDescent if isinstance(self, Polish) else Descent)(self.context, x, score, limit=0 if n > MOST_FOR_DESCENT else 1000 * n)

    def review(self) -> None:
        while (searcher := self.searcher) and searcher.finished:
            self.searcher = self.after(searcher)
        if isinstance(searcher, Descent) and self._is_hopeless(searcher):
            self.searcher = None

    def after(self, searcher: Any) -> Any:
        x, score = searcher.x, searcher.score
        if not ranking.succeeded(score):
            return None
        if isinstance(searcher, Sample):
            return self.descend(x, score)
        if isinstance(searcher, NeighbourSearch):
            if score < self.before:
                return self._descent(x, score)
        elif self.context.box.rounded.any() and K["neigh"] and score < self.trail[0][1]:
            self.before = score
            return NeighbourSearch(self.context, x, score)
        self.findings.minima.record(self.origin, x, score)
        return None

    def _is_hopeless(self, descent: Descent) -> bool:
        if descent.spent < self.trail[-1][0] + len(descent.axes) + 2 or descent.phase != "differences":
            return False
        self.trail = [*self.trail[-3:], (descent.spent, descent.score)]
        if descent.score <= self.findings.score:
            return False
        if self.findings.is_known(descent.x, descent.score, K["near"]):
            return True
        earlier = self.trail[-min(len(self.trail), K.get("win", 3))][1]
        if len(self.trail) < K.get("win", 3) or not ranking.feasible(earlier):
            return False
        gain = float(ranking.value(earlier)) - float(ranking.value(descent.score))
        return self.findings.is_beyond(descent.score, K["hope"] * gain, K["bar"])


class Polish(Local):
    def start(self) -> Any:
        findings, rng, n = self.findings, self.context.rng, self.context.dimension
        findings.is_polished = True
        if self.runs:
            return self.descend(findings.x, findings.score)
        is_given = bool(ranking.succeeded(findings.score))
        corner = findings.x if is_given else rng.uniform(0.3, 0.7, n)
        points = corner[None]
        if n > 1 and K["axes"]:
            moved = corner + rng.uniform(0.1, 0.25, n) * np.where(corner > 0.5, -1, 1)
            moved = np.where(
                (self.context.box.snap(moved[None]) == self.context.box.snap(corner[None]))[0],
                self.context.box.snap(corner[None], np.where(corner > 0.5, -1.0, 1.0))[0],
                moved,
            )
            half = rng.permutation(n) < n // 2
            points = np.array([corner, np.where(half, moved, corner), np.where(half, corner, moved), moved])
        return Sample(self.context, points, findings.score)

    def after(self, searcher: Any) -> Any:
        if isinstance(searcher, Sample) and K["axes"]:
            is_plain = not self.context.constraint_count and ranking.succeeded(searcher.scores).all()
            if is_plain and (len(searcher.points) == 1 or adds_up(*ranking.value(searcher.scores).tolist())):
                return AxisSweep(self.context, searcher.x, searcher.score)
        if isinstance(searcher, Sample | AxisSweep):
            self.findings.is_polished = True
            return self.descend(self.findings.x, self.findings.score) if len(self.findings.x) else None
        return super().after(searcher)


class Restarts(Local):
    def start(self) -> Any:
        return Sample(self.context, self.context.rng.random((K["pre"], self.context.dimension)))


class Hops(Local):
    def start(self) -> Any:
        rng, n, minima = self.context.rng, self.context.dimension, self.findings.minima
        x = minima.x[minima.scores.argmin()] if len(minima) else rng.random(n)
        if rng.random() < K["few"]:
            points = np.tile(x, (K.get("fewn", 1), 1))
            for p in points:
                p[rng.integers(n, size=rng.geometric(0.5))] = rng.random()
            return Sample(self.context, points)
        return Sample(
            self.context, _fold(x + 0.3 * K.get("span", 30.0) ** -rng.random() * rng.standard_normal((1, n)))
        )


class Gaussians(Lane):
    def start(self) -> Any:
        n, rng = self.context.dimension, self.context.rng
        self.record_outlook = math.inf
        if not self.runs:
            self.paid_until = K['head'] * n
        base = 4 + int(3 * math.log(n))
        if self.runs:
            self.costs[self.is_near] += self.spent - self.started_at
        else:
            self.costs, self.wide_runs = [0, 0], 0
        self.started_at = self.spent
        self.is_near = bool(self.costs[1] < K["nearshare"] * self.costs[0] and len(self.findings.x))
        size = base * max(1.0, K["size"] * math.sqrt(self.left / n / 250)) * K["grow"] ** self.wide_runs
        size = max(base, min(size, self.left / (K.get("gens", 10) * (n + 5)), 100 * base))
        if self.is_near:
            u = rng.random()
            sigma = K["s1"] * (K["s0"] / K["s1"]) ** u
            size = base * (min(size, K["nearmax"] * base) / base) ** (1 - K["tie"] * u)
            return CovarianceAdaptation(self.context, self.findings.x, sigma, int(size))
        self.wide_runs += 1
        mean = self.findings.x if not self.runs and len(self.findings.x) else rng.uniform(0.3, 0.7, n)
        return CovarianceAdaptation(self.context, mean, K["sigma"], int(size))

    def review(self) -> None:
        if (searcher := self.searcher) is None:
            return
        if searcher.finished:
            self.findings.minima.record(searcher.x, searcher.x, searcher.score)
            self.searcher = None
        elif self.findings.is_beyond(searcher.score, K["chope"] * searcher.outlook()):
            self.searcher = None
        elif searcher.outlook() < K["drop"] * self.record_outlook < math.inf:
            self.searcher = None


class Populations(Lane):
    def start(self) -> Any:
        n = self.context.dimension
        budget = int(self.left * K.get("defill", 0.93))
        own = Context(self.context.box, self.context.rng, budget)
        self.started_at = self.spent
        if n > 50:
            return HalvingEvolution(own, 100, "uniform")
        return SuccessRateEvolution(own, members_per_variable(K.get("desize", 20), own), "uniform")

    def review(self) -> None:
        if (searcher := self.searcher) is None:
            return
        searcher.context.spent = self.spent - self.started_at
        if searcher.progress >= 1 or (searcher.generation % 20 == 19 and searcher.spread() < 1e-13):
            self.searcher = None
