"""SaDE: DE with strategy adaptation (Qin, Huang and Suganthan 2009).

Departure: a strategy with no success in the learning period keeps its mean CR, where the authors' program
draws one at random.
"""

import numpy as np

from asktell.algorithms.de.ensemble import EnsembleEvolution
from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core import ranking
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.adaptation import truncated_normal
from asktell.operators.topology import Topology

LEARNING_PERIOD = 50  # LP, in generations
NO_TRIAL = -1


@method("sade")
class SaDE(Optimizer):
    """DE that learns, from its last 50 generations, which of four strategies and which CR succeed."""

    population_size: PopulationSize = 50
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return StrategyAdaptingEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class StrategyAdaptingEvolution(EnsembleEvolution, tag="sade"):
    """Keeps the outcomes of the last LP generations, from which each strategy's chance and CR follow."""

    mutations = ("rand/1", "current-to-best/2", "rand/2", "current-to-rand/1")
    min_size = 6

    def reset(self) -> None:
        self.chances = np.full(len(self.mutations), 1 / len(self.mutations))
        self.mean_crossover_rates = np.full(len(self.mutations), 0.5)
        self.age = 0
        # By generation of the learning period and by member: the strategy tried, if it won, and its CR.
        self.tried_with = np.full((LEARNING_PERIOD, self.size), NO_TRIAL)
        self.won_with = self.tried_with.copy()
        self.winning_crossover_rates = np.zeros((LEARNING_PERIOD, self.size))

    def draw(self) -> Metadata:
        """Strategies in proportion to their chances, CR round each one's mean, and F from N(0.5, 0.3)."""
        rng = self.context.rng
        pointers = (rng.random() + rng.permutation(self.size)) / self.size  # Stochastic universal sampling.
        strategy = self.chances.cumsum()[:-1].searchsorted(pointers)
        crossover_rates = truncated_normal(rng, self.mean_crossover_rates[strategy], 0.1)
        return self.plan_trials(
            np.arange(self.size), strategy, rng.normal(0.5, 0.3, self.size), crossover_rates
        )

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        return repair.redraw(trials, self.context.rng)

    def select(self, results: Results) -> None:
        """Note which strategy each member tried. A failed evaluation counts against none."""
        strategy = np.where(ranking.succeeded(results.scores), results.metadata.strategy, NO_TRIAL)
        self.tried_with[self.age % LEARNING_PERIOD, results.metadata.target] = strategy
        super().select(results)

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        place = self.age % LEARNING_PERIOD, winners.metadata.target
        self.won_with[place], self.winning_crossover_rates[place] = (
            winners.metadata.strategy,
            winners.metadata.crossover_rate,
        )

    def adapt(self) -> None:
        """After the learning period: chances follow the success rates, and CR the median of its successes."""
        self.age += 1
        if self.age >= LEARNING_PERIOD:
            for strategy in range(len(self.mutations)):
                crossover_rates = np.sort(self.winning_crossover_rates[self.won_with == strategy])
                trials = int(np.count_nonzero(self.tried_with == strategy))
                self.chances[strategy] = len(crossover_rates) / max(1, trials) + 0.01
                if len(crossover_rates):  # Their median, which `np.median` is slow to find.
                    self.mean_crossover_rates[strategy] = (
                        crossover_rates[(len(crossover_rates) - 1) // 2]
                        + crossover_rates[len(crossover_rates) // 2]
                    ) / 2
            self.chances /= self.chances.sum()
        self.tried_with[self.age % LEARNING_PERIOD] = self.won_with[self.age % LEARNING_PERIOD] = NO_TRIAL
