"""The archive of distinct local minima, with what is known of their basins (Di Carlo et al. 2019, 5.3.1)."""

import numpy as np

from asktell.core import ranking
from asktell.core.box import Box
from asktell.core.state import State
from asktell.core.types import Floats, Ints, Mask, Scores

SAME = 1e-3  # ε: minima this close, as a share of the box's diagonal, are one.
TRUSTED_HITS = 4  # n_best: how often a minimum must be reached before its basin is believed.


class Minima(State, tag="minima"):
    """Where local searches have ended, in the unit box."""

    def __init__(self, box: Box) -> None:
        self.box = box
        self.x: Floats = np.empty((0, box.dimension))
        self.scores: Scores = np.empty(0, dtype=np.complex128)
        self.radii: Floats = np.empty(0)
        self.hits: Ints = np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.scores)

    def lengths(self, offsets: Floats) -> Floats:
        """The length of a vector in the unit box, or of each of several."""
        return np.linalg.norm(offsets, axis=-1)

    def distances(self, x: Floats) -> Floats:
        """From a point to each minimum."""
        return self.lengths(self.x - self.box.snap(x[None]))

    def record(self, start: Floats, x: Floats, score: np.complex128) -> None:
        """Note that a local search went from `start` to `x`. A minimum keeps the best point found for it."""
        if not ranking.succeeded(score):
            return
        start, x = self.box.snap(np.array([start, x]))
        same = self.are_same(x, self.x)
        if (as_good := same & (self.scores <= score)).any():
            same = np.arange(len(self)) == as_good.argmax()
            x, score = self.x[same][0], self.scores[same][0]
        radius = self.radii[same].min(initial=float(self.lengths(start - x)))  # Eq. 8
        self.x = np.vstack([self.x[~same], x])
        self.scores = np.append(self.scores[~same], score)
        self.radii = np.append(self.radii[~same], radius)
        self.hits = np.append(self.hits[~same], self.hits[same].sum() + 1)

    def in_known_basin(self, x: Floats, score: np.complex128) -> bool:
        """Whether a local search from here would only find a known minimum again."""
        inside = (self.distances(x) <= self.radii) & (self.hits >= TRUSTED_HITS)
        return bool((inside & (self.scores <= score)).any())

    def report(self, x: Floats, scores: Scores) -> tuple[Floats, Scores]:
        """The minima for a user: only the feasible ones, if there are any.

        The best of the given points, on which the search is still at work, is one too if it beats them all.
        """
        points, ranks = self.x, self.scores
        if len(scores) and scores.min() < ranks.min(initial=ranking.FAILED):
            best = x[scores.argmin()]
            others = ~self.are_same(best, points)
            points, ranks = np.vstack([points[others], best]), np.append(ranks[others], scores.min())
        feasible = ranking.feasible(ranks)
        return (points[feasible], ranks[feasible]) if feasible.any() else (points, ranks)

    def are_same(self, x: Floats, others: Floats) -> Mask:
        """Whether a point is too near another, or each of several, to be a different minimum."""
        return self.lengths(others - self.box.snap(x[None])[0]) <= SAME * self.lengths(np.ones(len(x)))


class PrintedMinima(Minima, tag="printed-minima"):
    """Distances have the problem's own proportions, and the basin test looks at no values."""

    def lengths(self, offsets: Floats) -> Floats:
        return super().lengths(offsets * self.box.proportions)

    def in_known_basin(self, x: Floats, score: np.complex128) -> bool:
        """Algorithm 1, line 7."""
        return super().in_known_basin(x, ranking.FAILED)
