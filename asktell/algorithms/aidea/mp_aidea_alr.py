"""MP-AIDEA-ALR, the first MP-AIDEA with a basin test (Di Carlo, Vasile and Minisci 2015).

It differs from the 2019 method in B alone, which is finer and learns only from new records. The
departures are those of `mp_aidea`.
"""

import numpy as np

from asktell.algorithms.aidea.contracting import mesh_lines
from asktell.algorithms.aidea.inflation import Explorer, Found, Share
from asktell.algorithms.aidea.mp_aidea import AdaptiveInflation, Populations
from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Search


@method("mp-aidea-alr")
class MPAIDEAALR(Optimizer):
    """The 2015 version of `MPAIDEA`, with the same options. It favours the bubbles that beat the best."""

    population_size: PopulationSize | None = None
    init: Init = "lhs"
    populations: Populations = 4
    contraction: Share = 0.2

    def _search(self, context: Context) -> Search:
        return RecordInflation(context, self.populations, self.population_size, self.init, self.contraction)


class RecordInflation(AdaptiveInflation, tag="mp-aidea-alr"):
    """MP-AIDEA with the 2015 paper's size and scores of B."""

    def mesh_size(self) -> int:
        """Algorithm 2, line 2."""
        return mesh_lines(self.context.dimension) ** 2

    def gain(self, explorer: Explorer, minimum: Found) -> float:
        """Algorithm 3, lines 2 and 4: how far from the best minimum the restart found one as good."""
        if self.best is None or minimum.score > self.best.score:
            return 0.0
        return float(np.linalg.norm(minimum.x - self.best.x))
