"""SHADE: JADE with a history of successful F and CR (Tanabe and Fukunaga 2013)."""

import numpy as np

from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.de.jade import PBestEvolution
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Search
from asktell.core.types import Floats
from asktell.operators.adaptation import lehmer_mean
from asktell.operators.topology import Topology


@method("shade")
class SHADE(Optimizer):
    """JADE in which each trial draws its F and CR around the successes of one of 100 past generations."""

    population_size: PopulationSize = 100
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return SuccessHistoryEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class SuccessHistoryEvolution(PBestEvolution, tag="shade"):
    """JADE with H means of F and CR in place of one. Each generation overwrites the next."""

    ties_win = True
    memory_size = 100  # H
    greed = 0.2

    def reset(self) -> None:
        super().reset()
        self.slot = 0

    def elite(self) -> int | Floats:
        """Each trial has its own p, between 2/N and 0.2."""
        return np.rint(self.context.rng.uniform(2, max(2, self.greed * self.size), self.size))

    def learn(self, gains: Floats, scale_factors: Floats, crossover_rates: Floats) -> None:
        """Write the means of the successful F and CR, weighted by their gains, to the next slot."""
        self.mean_scale_factors[self.slot] = lehmer_mean(scale_factors, gains)
        self.mean_crossover_rates[self.slot] = self.average_crossover_rate(gains, crossover_rates)
        self.slot = (self.slot + 1) % self.memory_size

    def average_crossover_rate(self, gains: Floats, crossover_rates: Floats) -> float:
        """The arithmetic mean, weighted by gain. The gains add up to 1."""
        return float((gains * crossover_rates).sum())
