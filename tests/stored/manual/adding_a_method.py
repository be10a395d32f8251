"""The example of adding a method, as release 1's manual has it. Never change it."""

import numpy as np

from asktell.algorithms.evolution import Evolution, PopulationSize
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Ticket
from asktell.operators import repair
from asktell.operators.mutation import distinct_partners


class DitheredEvolution(Evolution):
    def draw(self):
        rng, size = self.context.rng, self.size
        weight = rng.uniform(0.5, 1.0, size)
        return Ticket(target=np.arange(size), partners=distinct_partners(rng, size, 3), weight=weight)

    def build(self, plan):
        base, plus, minus = (self.points(rows) for rows in plan.partners.T)
        return repair.reflect(base + plan.weight[:, None] * (plus - minus))


@method("dithered")
class Dithered(Optimizer):
    population_size: PopulationSize = 20

    def _search(self, context):
        return DitheredEvolution(context, self.population_size, "uniform")


opt = Dithered([(-5, 5)] * 2, budget=2000, seed=1)
while not opt.done:
    batch = opt.ask()
    opt.tell(batch, (batch.x**2).sum(axis=1))
assert opt.result().fun < 1e-6
