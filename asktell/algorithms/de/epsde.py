"""EPSDE: an ensemble of parameters and strategies (Mallipeddi, Suganthan, Pan and Tasgetiren 2011).

Departures: the store holds only the latest population's worth of winning settings, and a coordinate past
a bound goes halfway from its parent's to that bound.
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

SCALE_FACTORS = np.arange(4, 10) / 10
CROSSOVER_RATES = np.arange(1, 10) / 10


@method("epsde")
class EPSDE(Optimizer):
    """DE in which a member keeps its strategy, F and CR while they win, and otherwise draws others."""

    population_size: PopulationSize = 50
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return PooledEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class PooledEvolution(EnsembleEvolution, tag="epsde"):
    """Each member has settings from the pools of strategies, F and CR, and the winning ones are stored."""

    mutations = ("best/2", "rand/1", "current-to-rand/1")
    min_size = 5
    ties_win = False

    def reset(self) -> None:
        # Settings are rows of (strategy, F, CR).
        self.settings = np.zeros((self.size, 3))
        self.store = np.empty((0, 3))
        self.has_won = np.zeros(self.size, dtype=bool)

    def draw(self) -> Metadata:
        """A member that won keeps its settings. Any other takes some from the pools or the store, evenly."""
        u = self.context.rng.random((5, self.size))
        choices = [[len(self.mutations)], [len(SCALE_FACTORS)], [len(CROSSOVER_RATES)], [len(self.store)]]
        strategy, scale_factor, crossover_rate, stored = (u[:4] * choices).astype(np.int64)
        settings = np.column_stack([strategy, SCALE_FACTORS[scale_factor], CROSSOVER_RATES[crossover_rate]])
        if len(self.store):
            settings = np.where(u[4, :, None] < 0.5, self.store[stored], settings)
        settings[self.has_won] = self.settings[self.has_won]
        self.has_won[:] = False
        return self.plan_trials(
            np.arange(self.size), settings[:, 0].astype(np.int64), settings[:, 1], settings[:, 2]
        )

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        return repair.midpoint(trials, parents)

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        metadata = winners.metadata
        settings = np.column_stack([metadata.strategy, metadata.scale_factor, metadata.crossover_rate])
        self.settings[metadata.target], self.has_won[metadata.target] = settings, True
        self.store = np.concatenate([self.store, settings])[-self.size :]
