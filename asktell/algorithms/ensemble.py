"""A population whose trials are made by several strategies: the frame of SaDE, EPSDE and CoDE."""

from typing import ClassVar

import numpy as np

from asktell.algorithms.evolution import Evolution
from asktell.core.search import Ticket
from asktell.core.types import Floats, Ints
from asktell.operators.crossover import binomial, cross
from asktell.operators.mutation import PARTNERS, mutate

ROTATION_INVARIANT = "current-to-rand/1"  # It has no crossover, and a uniform first factor.


class EnsembleEvolution(Evolution, tag="ensemble"):
    """A method names its `mutations`, and its `draw` hands each trial's settings to `deal`."""

    mutations: ClassVar[tuple[str, ...]]
    uniform_first: ClassVar[tuple[str, ...]] = (ROTATION_INVARIANT,)  # Their first difference's factor.

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        raise NotImplementedError

    def deal(self, target: Ints, strategy: Ints, weight: Floats, rate: Floats) -> Ticket:
        """The plan for trials with these targets, indices into `mutations`, F and CR."""
        rng, mates = self.context.rng, self.mates()
        partners = np.zeros((len(target), max(PARTNERS[name] for name in self.mutations)), dtype=np.int64)
        mask = binomial(rng, rate, self.context.dimension)
        first = weight.copy()
        for index, name in enumerate(self.mutations):
            (rows,) = (strategy == index).nonzero()
            partners[rows, : PARTNERS[name]] = mates.partners(name)[target[rows]]
            if name in self.uniform_first:
                first[rows] = rng.random(len(rows))
            if name == ROTATION_INVARIANT:
                mask[rows] = True
        return Ticket(
            target=target,
            strategy=strategy,
            weight=weight,
            first=first,
            rate=rate,
            parents=np.column_stack([target, mates.best()[target], partners]),
            mask=mask,
        )

    def build(self, plan: Ticket) -> Floats:
        mutants = np.empty(plan.mask.shape)
        for index, name in enumerate(self.mutations):
            (rows,) = (plan.strategy == index).nonzero()
            if len(rows):
                points = self.points(plan.parents[rows].T)
                factors = plan.weight[rows, None], plan.first[rows, None]
                mutants[rows] = mutate(name, points[0], points[1], points[2:], *factors)
        parents = self.points(plan.target)
        return self.repair(cross(parents, mutants, plan.mask), parents)
