"""CoDE: composite differential evolution (Wang, Cai and Zhang 2011).

Departure: the partners of current-to-rand/1 differ from each other and from the target, as in the other two.
"""

import numpy as np

from asktell.algorithms.de.ensemble import EnsembleEvolution
from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.topology import Topology

CONTROLS = np.array([(1.0, 0.1), (1.0, 0.9), (0.8, 0.2)])  # (F, CR)


@method("code")
class CoDE(Optimizer):
    """DE that tries three strategies on each member in every generation, and keeps the best of them."""

    population_size: PopulationSize = 30
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return CompositeEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class CompositeEvolution(EnsembleEvolution, tag="code"):
    """Three trials for each member, one by each strategy."""

    mutations = ("rand/1", "rand/2", "current-to-rand/1")
    uniform_first = ("rand/2", "current-to-rand/1")
    min_size = 6
    trials_each = 3

    def draw(self) -> Metadata:
        """Each trial takes one of the three pairs of F and CR at random."""
        strategy, target = np.divmod(np.arange(self.trials_each * self.size), self.size)
        scale_factor, crossover_rate = CONTROLS[self.context.rng.integers(len(CONTROLS), size=len(target))].T
        return self.plan_trials(target, strategy, scale_factor, crossover_rate)

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        return repair.reflect(trials)

    def select(self, results: Results) -> None:
        """Only the best of a member's trials competes with it."""
        best_first = results.scores.argsort(kind="stable")
        _, firsts = np.unique(results.metadata.target[best_first], return_index=True)
        super().select(results[best_first[firsts]])
