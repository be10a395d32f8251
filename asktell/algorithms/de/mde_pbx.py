"""MDE-pBX: modified DE with p-best crossover (Islam, Das, Ghosh, Roy and Suganthan 2012).

Departure: a coordinate past a bound goes halfway from the target's to that bound.
"""

import math

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats, Ints, Rng
from asktell.operators import repair
from asktell.operators.adaptation import Successes, cauchy, power_mean, truncated_normal
from asktell.operators.crossover import binomial, cross
from asktell.operators.mutation import mutate
from asktell.operators.topology import Topology

GROUP = 0.15  # q


@method("mde-pbx")
class MDEpBX(Optimizer):
    """DE that heads for the best of a random group, and crosses the mutant with one of the best members."""

    population_size: PopulationSize = 100
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return GroupBestEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class GroupBestEvolution(Evolution, tag="mde-pbx"):
    """DE/current-to-gr_best/1 with p-best crossover, in which p falls as the budget is used."""

    follows_budget = True

    def reset(self) -> None:
        self.mean_scale_factor, self.mean_crossover_rate = 0.5, 0.6
        self.successes = Successes()

    def draw(self) -> Metadata:
        """Each trial's F and CR, the best of a random group, and one of the p best to cross with."""
        rng, mates = self.context.rng, self.mates()
        elite = max(1, math.ceil(self.size / 2 * (1 - self.progress)))  # p
        crossover_rates = truncated_normal(rng, np.full(self.size, self.mean_crossover_rate), 0.1)
        return Metadata(
            target=np.arange(self.size),
            scale_factor=cauchy(rng, np.full(self.size, self.mean_scale_factor), high=1.0),
            crossover_rate=crossover_rates,
            group_best=mates.ranked(group_best_places(rng, self.size, max(1, round(GROUP * self.size)))),
            donor=mates.ranked((rng.random(self.size) * elite).astype(np.int64)),
            partners=mates.partners("current-to-best/1"),
            mask=binomial(rng, crossover_rates, self.context.dimension),
        )

    def build(self, plan: Metadata) -> Floats:
        """The mutant heads for the group's best, and is crossed with the donor in place of the target."""
        current, best = self.points(plan.target), self.points(plan.group_best)
        mutants = mutate(
            "current-to-best/1", current, best, self.points(plan.partners.T), plan.scale_factor[:, None]
        )
        return repair.midpoint(cross(self.points(plan.donor), mutants, plan.mask), current)

    def replace(self, winners: Results) -> None:
        metadata = winners.metadata
        self.successes.note(
            self.scores[metadata.target], winners.scores, metadata.scale_factor, metadata.crossover_rate
        )
        super().replace(winners)

    def adapt(self) -> None:
        """Move the means of F and CR a random part of the way to the power means of their successes."""
        if notes := self.successes.take():
            _, scale_factors, crossover_rates = notes
            self.mean_scale_factor += (
                0.2 * self.context.rng.random() * (power_mean(scale_factors) - self.mean_scale_factor)
            )
            self.mean_crossover_rate += (
                0.1 * self.context.rng.random() * (power_mean(crossover_rates) - self.mean_crossover_rate)
            )


def group_best_places(rng: Rng, size: int, group: int) -> Ints:
    """For each member, the place of the best in a random group, found without drawing the group."""
    missed = (1 - group / np.arange(size, group, -1)).cumprod()  # The chance that it lacks places 0 to k.
    return (1 - missed).searchsorted(rng.random(size))
