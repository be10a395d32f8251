"""MP-AIDEA: multi-population adaptive inflationary DE (Di Carlo, Vasile and Minisci 2019).

Departures, which `as_printed` undoes, as it does those of `contracting` and `inflation`:

- No population waits for another. So B is built afresh at each population's first minimum, and at the first
  minimum after a global restart.
- As in the authors' program, B reaches past the widest gap between minima, not just to the mean gap, and a
  success overwrites the first entry of a lower score, not all of them.
- δ_local is half of an entry of B, with no kernel round it, which is about what the program's kernels give on
  a wide box. As in the program, a share of the diagonal becomes that share of each side.
"""

from typing import Annotated, TypeAlias

import numpy as np

from asktell.algorithms.aidea.bubbles import LearningInflation, Rounds
from asktell.algorithms.aidea.inflation import Explorer, Found, Share, default_size
from asktell.algorithms.de.evolution import PopulationSize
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
        as_printed: Follow the paper's text wherever the default departs from it.
    """

    population_size: PopulationSize | None = None
    init: Init = "lhs"
    populations: Populations = 4
    contraction: Share = 0.2
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        kind = Rounds if self.as_printed else AdaptiveInflation
        size = self.population_size or default_size(context, self.populations)
        return kind(context, self.populations, size, self.init, self.contraction)


class AdaptiveInflation(LearningInflation, tag="mp-aidea"):
    """Restarts globally from a known basin, and otherwise in a bubble whose size is drawn from B.

    B and the gaps are shares of the box's diagonal.
    """

    def __init__(self, context: Context, populations: int, size: int, init: str, contraction: float) -> None:
        super().__init__(context, populations, size, init, contraction)
        self.gaps: tuple[float, float] | None = None  # The least and the greatest between minima.

    def worth_descending(self, start: Found) -> bool:
        """A point gets a local search unless it lies in a known basin (Algorithm 1, line 7)."""
        if known := self.archive.in_known_basin(start.x, start.score):
            self.bubbles = None
        return not known

    def bubble(self, explorer: Explorer, minimum: Found) -> float:
        """The size of a local restart: by Algorithm 5 at first and after a global restart, else by 6."""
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
