"""Classic differential evolution (Storn and Price 1997), and MTDE (Sun et al. 2018).

Equation numbers are those of Sun et al., as are the defaults and the repair at the bounds.
"""

from typing import Annotated, Literal, TypeAlias

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize
from asktell.algorithms.de.gde3 import ParetoSelection
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.options import Between, Probability
from asktell.core.search import Context, Metadata, Search
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.crossover import CROSSOVERS, cross
from asktell.operators.mutation import PARTNERS, mutate
from asktell.operators.topology import Topology

Strategy: TypeAlias = Literal[
    "rand/1/bin", "rand/2/bin", "best/1/bin", "best/2/bin", "current-to-best/1/bin", "rand-to-best/1/bin",
    "rand/1/exp", "rand/2/exp", "best/1/exp", "best/2/exp", "current-to-best/1/exp", "rand-to-best/1/exp",
]  # fmt: skip
ScaleFactor: TypeAlias = Annotated[float, Between(0, 2)]


@method("de")
class DE(Optimizer):
    """Classic differential evolution with a fixed F (`mutation`) and CR (`recombination`)."""

    strategy: Strategy = "rand/1/bin"
    mutation: ScaleFactor = 0.5
    recombination: Probability = 0.9
    population_size: PopulationSize = 100
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    _takes_several_objectives = True

    def _search(self, context: Context) -> Search:
        settings = self.strategy, self.mutation, self.recombination
        kind = ClassicEvolution if context.objective_count == 1 else ParetoClassicEvolution
        return kind(
            context, self.population_size, self.init, self.topology, *settings, as_printed=self.as_printed
        )


@method("mtde")
class MTDE(DE):
    """`de` with `topology="multi"`: the better a member is, the fewer neighbours it mates with."""

    topology: Topology = "multi"

    _takes_several_objectives = False


class ClassicEvolution(Evolution, tag="de"):
    """DE/x/y/z with a fixed scale factor F and crossover rate CR."""

    def __init__(
        self,
        context: Context,
        size: int,
        init: str,
        topology: str,
        strategy: str,
        scale_factor: float,
        crossover_rate: float,
        *,
        as_printed: bool = False,
    ) -> None:
        self.mutation, _, self.crossover = strategy.rpartition("/")
        self.scale_factor, self.crossover_rate = scale_factor, crossover_rate
        self.min_size = PARTNERS[self.mutation] + 1
        super().__init__(context, size, init, topology, as_printed=as_printed)

    def draw(self) -> Metadata:
        """Each target's partners, the best member that it can see, and its crossover mask."""
        rng, mates = self.context.rng, self.mates()
        return Metadata(
            target=np.arange(self.size),
            best=mates.best(),
            partners=mates.partners(self.mutation),
            mask=CROSSOVERS[self.crossover](
                rng, np.full(self.size, self.crossover_rate), self.context.dimension
            ),
        )

    def build(self, plan: Metadata) -> Floats:
        """Mutation by the strategy, and crossover with the target."""
        parents, best, partners = (
            self.points(plan.target),
            self.points(plan.best),
            self.points(plan.partners.T),
        )
        mutants = mutate(self.mutation, parents, best, partners, self.scale_factor)  # eqs. 1 to 6
        return self.within_bounds(cross(parents, mutants, plan.mask))  # eq. 7

    def within_bounds(self, trials: Floats) -> Floats:
        """A fresh draw for what leaves the box."""
        return repair.redraw(trials, self.context.rng)


class ParetoClassicEvolution(ParetoSelection, ClassicEvolution, tag="de-gde3"):
    """GDE3: the same trials, for several objectives."""
