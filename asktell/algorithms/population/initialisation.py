"""How a population gets its first members."""

from typing import Literal, TypeAlias

import numpy as np

from asktell.algorithms.population.members import Population
from asktell.core.search import Proposal, Results, Search
from asktell.core.types import Floats
from asktell.operators.sampling import DESIGNS

Init: TypeAlias = Literal["uniform", "lhs", "sobol", "opposition", "cbpi"]


class Initialiser(Search, tag="initialiser"):
    """Samples the members that a population lacks, from a design over the box from `low` to `high`."""

    def __init__(
        self,
        population: Population,
        design: str = "uniform",
        low: Floats | float = 0.0,
        high: Floats | float = 1.0,
    ) -> None:
        super().__init__(population.context)
        self.population = population
        self.population_epoch = population.epoch
        self.design = design
        self.low, self.high = low, high
        self.unasked: Floats = np.empty((0, self.context.dimension))
        self.outstanding = 0

    @property
    def finished(self) -> bool:
        return len(self.population.x) >= self.population.size

    @property
    def missing(self) -> int:
        """How many members have not even been proposed."""
        return self.population.size - len(self.population.x) - self.outstanding - self.context.awaited

    def sample(self, count: int) -> Floats:
        """New points from the design."""
        design = DESIGNS[self.design](self.context.rng, count, self.context.dimension)
        return self.low + (self.high - self.low) * design

    def propose(self, wanted: int | None) -> list[Proposal]:
        """The design is drawn whole, so that it stays a design however few points are asked at a time."""
        if self.missing > 0 and not len(self.unasked):
            self.unasked = self.sample(self.missing)
        x = self.unasked[:wanted]
        self.unasked = self.unasked[len(x) :]
        self.outstanding += len(x)
        return [Proposal(self, x)] if len(x) else []

    def accept(self, results: Results) -> None:
        self.outstanding -= len(results)
        if self.population.epoch == self.population_epoch:  # Or else it has restarted since.
            self.population.adopt(results)

    def activity(self) -> str:
        return "sampling a population"


class OppositionInitialiser(Initialiser, tag="opposition-initialiser"):
    """The better half of a uniform sample and its mirror image (Rahnamayan, Tizhoosh and Salama 2008)."""

    @property
    def finished(self) -> bool:
        return super().finished and not len(self.unasked)

    def sample(self, count: int) -> Floats:
        x = super().sample(count)
        return np.concatenate([x, self.low + self.high - x])
