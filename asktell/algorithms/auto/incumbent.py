"""The best point of the run so far, and the local minima that its searches have reached."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.local.minima import Minima

START_RANGE = (0.3, 0.7)  # The very centre is too often a special case, such as a symmetric design.
SAME_BASIN = 0.02  # A search this close to a better minimum, as a share of the diagonal, will end in it.


class Incumbent(State, tag="auto.incumbent"):
    """The best point `x` with its `score`, the `minima`, and where to `start` while there is no result."""

    def __init__(self, context: Context) -> None:
        self.x: Floats = np.empty(0)
        self.score = ranking.FAILED
        self.start = context.rng.uniform(*START_RANGE, context.dimension)
        self.minima = Minima(context.box)

    @property
    def exists(self) -> bool:
        return len(self.x) > 0

    @property
    def best_or_start(self) -> Floats:
        return self.x if self.exists else self.start

    def replace(self, x: Floats, score: np.complex128) -> float:
        """Note a new best point. Returns how far it lies from the last."""
        distance = float(np.abs(x - self.x).max()) if self.exists else 1.0
        self.x, self.score = x.copy(), score
        return distance

    def beats(self, value: float, count: int = 1) -> bool:
        """Whether the best point beats this value, or with a `count`, whether that many minima do."""
        if count > 1 and len(self.minima) < count:
            return False
        bar = np.sort(self.minima.scores)[count - 1] if count > 1 else self.score
        return bool(ranking.feasible(bar) and ranking.value(bar) < value)

    def has_minimum_near(self, x: Floats, score: np.complex128) -> bool:
        """Whether a known minimum lies near `x`, and is at least as good as `score`."""
        near = self.minima.distances(x) <= SAME_BASIN * np.sqrt(len(x))
        return bool((self.minima.scores[near] <= score).any())

    def all_minima(self) -> tuple[Floats, Scores]:
        """The local minima, with the best point if it beats them."""
        return self.minima.report(self.x[None], np.full(int(self.exists), self.score))
