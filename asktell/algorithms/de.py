"""Classic differential evolution (Storn and Price 1997)."""

from typing import Annotated, Literal, TypeAlias

import numpy as np

from asktell.algorithms.evolution import Evolution, PopulationSize
from asktell.algorithms.initialisation import Init
from asktell.core.errors import InvalidValue
from asktell.core.optimizer import Optimizer, method
from asktell.core.options import Between, Probability
from asktell.core.search import Context, Search, Ticket
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.crossover import CROSSOVERS, cross
from asktell.operators.mutation import PARTNERS, distinct_partners, mutate

Strategy: TypeAlias = Literal[
    "rand/1/bin", "rand/2/bin", "best/1/bin", "best/2/bin", "current-to-best/1/bin", "rand-to-best/1/bin",
    "rand/1/exp", "rand/2/exp", "best/1/exp", "best/2/exp", "current-to-best/1/exp", "rand-to-best/1/exp",
]  # fmt: skip


@method("de")
class DE(Optimizer):
    """Classic differential evolution with a fixed F (`mutation`) and CR (`recombination`)."""

    strategy: Strategy = "rand/1/bin"
    mutation: Annotated[float, Between(0, 2)] = 0.5
    recombination: Probability = 0.9
    population_size: PopulationSize = 100
    init: Init = "uniform"

    def _search(self, context: Context) -> Search:
        return ClassicEvolution(context, self)


class ClassicEvolution(Evolution):
    def __init__(self, context: Context, options: DE) -> None:
        self.mutation, _, self.crossover = options.strategy.rpartition("/")
        self.weight, self.rate = options.mutation, options.recombination
        if options.population_size <= PARTNERS[self.mutation]:
            raise InvalidValue(
                f"population_size is {options.population_size}, but {options.strategy} needs at least "
                f"{PARTNERS[self.mutation] + 1} members."
            )
        super().__init__(context, options.population_size, options.init)

    def draw(self) -> Ticket:
        rng = self.context.rng
        return Ticket(
            target=np.arange(self.size),
            partners=distinct_partners(rng, self.size, PARTNERS[self.mutation]),
            mask=CROSSOVERS[self.crossover](rng, np.full(self.size, self.rate), self.context.dimension),
        )

    def build(self, plan: Ticket) -> Floats:
        parents, best = self.x[plan.target], self.x[self.scores.argmin()]
        mutants = mutate(self.mutation, parents, best, self.x[plan.partners.T], self.weight)
        return repair.midpoint(cross(parents, mutants, plan.mask), parents)
