"""ODE: opposition-based differential evolution (Rahnamayan, Tizhoosh and Salama 2008)."""

from asktell.algorithms.de.classic import ClassicEvolution
from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.operators.topology import Topology

JUMPING_RATE = 0.3


@method("ode")
class ODE(Optimizer):
    """DE/rand/1/bin that now and then tries the mirror image of its population, and keeps the better half."""

    population_size: PopulationSize = 100
    init: Init = "opposition"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return JumpingEvolution(
            context,
            self.population_size,
            self.init,
            self.topology,
            "rand/1/bin",
            0.5,
            0.9,
            as_printed=self.as_printed,
        )


class JumpingEvolution(ClassicEvolution, tag="ode"):
    """Classic DE with generation jumping."""

    def reset(self) -> None:
        self.jumps_next = False

    def adapt(self) -> None:
        self.jumps_next = self.context.rng.random() < JUMPING_RATE

    def propose(self, wanted: int | None) -> list[Proposal]:
        """A jump mirrors each member within the population's own extent."""
        if not self.jumps_next:
            return super().propose(wanted)
        self.jumps_next = False
        opposites = self.x.min(axis=0) + self.x.max(axis=0) - self.x
        return [Proposal(self, opposites.clip(0.0, 1.0), Metadata(is_jump=True))]

    def accept(self, results: Results) -> None:
        """After a jump, keep the best of all members and opposites together, not of each pair."""
        if hasattr(results.metadata, "is_jump"):
            self.adopt(results)
        else:
            super().accept(results)
