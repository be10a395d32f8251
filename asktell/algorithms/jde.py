"""jDE: self-adapting F and CR (Brest, Greiner, Bošković, Mernik and Žumer 2006)."""

import numpy as np

from asktell.algorithms.evolution import Evolution, PopulationSize
from asktell.algorithms.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Results, Search, Ticket
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.adaptation import self_adapt
from asktell.operators.crossover import binomial, cross
from asktell.operators.mutation import rand_1
from asktell.operators.topology import Topology

# Each is a pair (F, CR).
FIRST = (0.5, 0.9)
LOW, HIGH = np.array([0.1, 0.0]), np.array([1.0, 1.0])


@method("jde")
class JDE(Optimizer):
    """DE/rand/1/bin in which each member carries its own F and CR, and keeps new ones that succeed."""

    population_size: PopulationSize = 100
    init: Init = "uniform"
    topology: Topology = "panmictic"

    def _search(self, context: Context) -> Search:
        return SelfAdaptingEvolution(context, self.population_size, self.init, self.topology)


class SelfAdaptingEvolution(Evolution, tag="jde"):
    ties_win = False

    def reset(self) -> None:
        self.controls = np.tile(FIRST, (self.size, 1))

    def draw(self) -> Ticket:
        controls = self_adapt(self.context.rng, self.controls, LOW, HIGH)
        return Ticket(
            target=np.arange(self.size),
            controls=controls,
            partners=self.mates().partners("rand/1"),
            mask=binomial(self.context.rng, controls[:, 1], self.context.dimension),
        )

    def build(self, plan: Ticket) -> Floats:
        r1, r2, r3 = plan.partners.T
        mutants = rand_1(self.x, r1, r2, r3, weight=plan.controls[:, :1])
        return repair.reflect(cross(self.points(plan.target), mutants, plan.mask))

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        self.controls[winners.ticket.target] = winners.ticket.controls
