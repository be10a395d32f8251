"""jDE: self-adapting F and CR (Brest, Greiner, Bošković, Mernik and Žumer 2006)."""

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize
from asktell.algorithms.de.gde3 import ParetoSelection
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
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
    as_printed: bool = False

    _takes_several_objectives = True

    def _search(self, context: Context) -> Search:
        kind = SelfAdaptingEvolution if context.objective_count == 1 else ParetoSelfAdaptingEvolution
        return kind(context, self.population_size, self.init, self.topology, as_printed=self.as_printed)


class SelfAdaptingEvolution(Evolution, tag="jde"):
    """Each member has its `controls`, the F and CR of the trial that it once was."""

    ties_win = False

    def reset(self) -> None:
        self.controls = np.tile(FIRST, (self.size, 1))

    def draw(self) -> Metadata:
        """Each trial inherits its target's F and CR, and draws either afresh with probability 0.1."""
        controls = self_adapt(self.context.rng, self.controls, LOW, HIGH)
        return Metadata(
            target=np.arange(self.size),
            controls=controls,
            partners=self.mates().partners("rand/1"),
            mask=binomial(self.context.rng, controls[:, 1], self.context.dimension),
        )

    def build(self, plan: Metadata) -> Floats:
        """rand/1/bin."""
        r1, r2, r3 = plan.partners.T
        mutants = rand_1(self.x, r1, r2, r3, scale_factor=plan.controls[:, :1])
        return self.within_bounds(cross(self.points(plan.target), mutants, plan.mask))

    def within_bounds(self, trials: Floats) -> Floats:
        """What leaves the box is reflected."""
        return repair.reflect(trials)

    def replace(self, winners: Results) -> None:
        """A winner brings its F and CR with it, which is how good values spread."""
        super().replace(winners)
        self.controls[winners.metadata.target] = winners.metadata.controls


class ParetoSelfAdaptingEvolution(ParetoSelection, SelfAdaptingEvolution, tag="jde-gde3"):
    """jDE's trials under GDE3's selection, for several objectives."""
