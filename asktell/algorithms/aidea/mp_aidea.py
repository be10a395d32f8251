"""MP-AIDEA: multi-population adaptive inflationary DE (Di Carlo, Vasile and Minisci 2019).

The departures of `contracting` and `inflation` apply. B follows the authors' program, since the text's
version misses the paper's table: it reaches past the widest gap between minima, not just to the mean gap,
and δ_local is half of an entry drawn from it.
"""

from typing import Annotated, TypeAlias

import numpy as np

from asktell.algorithms.aidea.inflation import MIN_SIZE, Explorer, Found, Inflation, Share
from asktell.algorithms.de.evolution import MAX_NUMBERS, PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.options import Between
from asktell.core.search import Context, Search
from asktell.operators.kernels import Kernels

Populations: TypeAlias = Annotated[int, Between(1, 1000)]

MARGIN = 0.1  # How far B reaches beyond the widest gap between minima, as a share of the box's diagonal.


@method("mp-aidea")
class MPAIDEA(Optimizer):
    """Several populations that each contract, descend to a local minimum, and restart near the best one.

    Args:
        population_size: Of each population. By default the number of variables, and at least 8.
        populations: How many there are.
        contraction: The share of its widest radius at which a population has contracted.
    """

    population_size: PopulationSize | None = None
    init: Init = "lhs"
    populations: Populations = 4
    contraction: Share = 0.2

    def _search(self, context: Context) -> Search:
        return AdaptiveInflation(context, self.populations, self.population_size, self.init, self.contraction)


class AdaptiveInflation(Inflation, tag="mp-aidea"):
    """Restarts globally from a known basin, and otherwise in a bubble whose size is drawn from B."""

    def __init__(
        self, context: Context, populations: int, size: int | None, init: str, contraction: float
    ) -> None:
        room = MAX_NUMBERS // (populations * context.dimension)
        size = size or max(min(context.dimension, room), MIN_SIZE)
        super().__init__(context, populations, size, init, contraction)
        self.bubbles: Kernels | None = None  # B, as shares of the box's diagonal.
        self.gaps: tuple[float, float] | None = None  # The least and the greatest between minima.

    def worth_descending(self, start: Found) -> bool:
        """Algorithm 1, line 7."""
        if known := self.archive.in_known_basin(start.x, start.score):
            self.bubbles = None
        return not known

    def bubble(self, explorer: Explorer, minimum: Found) -> float:
        """Algorithm 5 until every population has a minimum and after a global restart, else Algorithm 6."""
        diagonal = self.context.dimension**0.5
        if len(gaps := np.sort(self.archive.distances(minimum.x))[1:] / diagonal):
            least, greatest = self.gaps or (np.inf, 0.0)
            self.gaps = (min(least, float(gaps[0])), max(greatest, float(gaps[-1])))
        if self.bubbles is None or explorer.minimum is None:
            least, greatest = self.gaps or (MARGIN, MARGIN)  # One minimum has no gaps.
            self.bubbles = Kernels(np.linspace(least, greatest + MARGIN, self.mesh_size())[None])
        elif explorer.bubble is not None:
            self.bubbles.reward(np.array([[explorer.bubble]]), np.array([self.gain(explorer, minimum)]))
        return float(self.bubbles.pick(self.context.rng, 1)[0, 0]) / 2

    def mesh_size(self) -> int:
        """The number of entries in B."""
        return self.context.dimension + 1

    def gain(self, explorer: Explorer, minimum: Found) -> float:
        """p: how far the last restart took the population (Algorithm 6, line 5)."""
        return float(np.linalg.norm(minimum.x - (explorer.minimum or minimum).x))
