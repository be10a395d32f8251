"""jDE: self-adapting F and CR (Brest, Greiner, Bošković, Mernik and Žumer 2006)."""

import numpy as np

from asktell.algorithms.evolution import Evolution, PopulationSize
from asktell.algorithms.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Results, Search, Ticket
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.crossover import binomial, cross
from asktell.operators.mutation import distinct_partners

REDRAW = 0.1  # τ1 and τ2


@method("jde")
class JDE(Optimizer):
    """DE/rand/1/bin in which each member carries its own F and CR, and keeps new ones that succeed."""

    population_size: PopulationSize = 100
    init: Init = "uniform"

    def _search(self, context: Context) -> Search:
        return SelfAdaptingEvolution(context, self.population_size, self.init)


class SelfAdaptingEvolution(Evolution):
    ties_win = False

    def reset(self) -> None:
        self.weights = np.full(self.size, 0.5)
        self.rates = np.full(self.size, 0.9)

    def draw(self) -> Ticket:
        rng = self.context.rng
        u = rng.random((4, self.size))
        rates = np.where(u[2] < REDRAW, u[3], self.rates)
        return Ticket(
            target=np.arange(self.size),
            weight=np.where(u[0] < REDRAW, 0.1 + 0.9 * u[1], self.weights),
            rate=rates,
            partners=distinct_partners(rng, self.size, 3),
            mask=binomial(rng, rates, self.context.dimension),
        )

    def build(self, plan: Ticket) -> Floats:
        r1, r2, r3 = self.x[plan.partners.T]
        mutants = r1 + plan.weight[:, None] * (r2 - r3)
        return repair.reflect(cross(self.x[plan.target], mutants, plan.mask))

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        self.weights[winners.ticket.target] = winners.ticket.weight
        self.rates[winners.ticket.target] = winners.ticket.rate
