"""What the lanes of `auto` share: the best point and the local minima."""

import numpy as np

from asktell.algorithms.minima import Minima
from asktell.core import ranking
from asktell.core.search import Context
from asktell.core.state import State
from asktell.core.types import Floats, Scores

NEAR = 0.02  # A search this close to a better minimum, as a share of the box's diagonal, will end in it.


class Findings(State):
    def __init__(self, context: Context) -> None:
        self.x: Floats = np.empty(0)
        self.score = ranking.FAILED
        self.needs_polish = False  # Whether no local search has yet worked on the best point.
        self.finder: State | None = None  # The lane that found the best point's basin.
        self.minima = Minima(context.box)

    @property
    def has_best(self) -> bool:
        return len(self.x) > 0

    def take_best(self, x: Floats, score: np.complex128) -> float:
        """Note a new best point. Returns how far it lies from the last."""
        distance = float(np.abs(x - self.x).max()) if self.has_best else 1.0
        self.x, self.score = x.copy(), score
        return distance

    def outclass(self, value: float, count: int = 1) -> bool:
        """Whether the best point, and the `count` best minima if that is several, all beat this value."""
        if count > 1 and len(self.minima) < count:
            return False
        bar = np.sort(self.minima.scores)[count - 1] if count > 1 else self.score
        return bool(ranking.feasible(bar) and ranking.value(bar) < value)

    def cover(self, x: Floats, score: np.complex128) -> bool:
        """Whether a minimum at least as good lies near."""
        near = self.minima.distances(x) <= NEAR * np.sqrt(len(x))
        return bool((self.minima.scores[near] <= score).any())

    def all_minima(self) -> tuple[Floats, Scores]:
        """The local minima, with the best point if it beats them."""
        return self.minima.report(self.x[None], np.full(int(self.has_best), self.score))
