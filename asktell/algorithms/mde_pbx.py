"""MDE-pBX: modified DE with p-best crossover (Islam, Das, Ghosh, Roy and Suganthan 2012).

Departure: a coordinate past a bound goes halfway from the target's to that bound.
"""

import math

import numpy as np

from asktell.algorithms.evolution import Evolution, PopulationSize
from asktell.algorithms.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Results, Search, Ticket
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

    def _search(self, context: Context) -> Search:
        return GroupBestEvolution(context, self.population_size, self.init, self.topology)


class GroupBestEvolution(Evolution, tag="mde-pbx"):
    follows_budget = True

    def reset(self) -> None:
        self.mean_weight, self.mean_rate = 0.5, 0.6
        self.successes = Successes()

    def draw(self) -> Ticket:
        rng, mates = self.context.rng, self.mates()
        elite = max(1, math.ceil(self.size / 2 * (1 - self.progress)))  # p
        rates = truncated_normal(rng, np.full(self.size, self.mean_rate), 0.1)
        return Ticket(
            target=np.arange(self.size),
            weight=cauchy(rng, np.full(self.size, self.mean_weight), high=1.0),
            rate=rates,
            group_best=mates.ranked(group_best_places(rng, self.size, max(1, round(GROUP * self.size)))),
            donor=mates.ranked((rng.random(self.size) * elite).astype(np.int64)),
            partners=mates.partners("current-to-best/1"),
            mask=binomial(rng, rates, self.context.dimension),
        )

    def build(self, plan: Ticket) -> Floats:
        current, best = self.points(plan.target), self.points(plan.group_best)
        mutants = mutate(
            "current-to-best/1", current, best, self.points(plan.partners.T), plan.weight[:, None]
        )
        return repair.midpoint(cross(self.points(plan.donor), mutants, plan.mask), current)

    def replace(self, winners: Results) -> None:
        ticket = winners.ticket
        self.successes.note(self.scores[ticket.target], winners.scores, ticket.weight, ticket.rate)
        super().replace(winners)

    def adapt(self) -> None:
        if notes := self.successes.take():
            _, weights, rates = notes
            self.mean_weight += 0.2 * self.context.rng.random() * (power_mean(weights) - self.mean_weight)
            self.mean_rate += 0.1 * self.context.rng.random() * (power_mean(rates) - self.mean_rate)


def group_best_places(rng: Rng, size: int, group: int) -> Ints:
    """For each member, the place of the best in a random group, found without drawing the group."""
    missed = (1 - group / np.arange(size, group, -1)).cumprod()  # The chance that it lacks places 0 to k.
    return (1 - missed).searchsorted(rng.random(size))
