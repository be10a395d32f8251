"""A population whose trials are made by several strategies: the frame of SaDE, EPSDE and CoDE."""

from typing import ClassVar

import numpy as np

from asktell.algorithms.de.evolution import Evolution
from asktell.core.search import Metadata
from asktell.core.types import Floats, Ints
from asktell.operators.crossover import binomial, cross
from asktell.operators.mutation import PARTNERS, mutate

ROTATION_INVARIANT = "current-to-rand/1"  # It has no crossover, and a uniform first factor.


class EnsembleEvolution(Evolution, tag="ensemble"):
    """A method names its `mutations`, and its `draw` hands each trial's settings to `plan_trials`."""

    mutations: ClassVar[tuple[str, ...]]
    uniform_first: ClassVar[tuple[str, ...]] = (ROTATION_INVARIANT,)  # Their first difference's factor.

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        """Bring trials back into the unit box."""
        raise NotImplementedError

    def plan_trials(
        self, target: Ints, strategy: Ints, scale_factor: Floats, crossover_rate: Floats
    ) -> Metadata:
        """The plan for trials with these targets, indices into `mutations`, F and CR."""
        rng, mates = self.context.rng, self.mates()
        partners = np.zeros((len(target), max(PARTNERS[name] for name in self.mutations)), dtype=np.int64)
        mask = binomial(rng, crossover_rate, self.context.dimension)
        first = scale_factor.copy()
        for index, name in enumerate(self.mutations):
            (rows,) = (strategy == index).nonzero()
            partners[rows, : PARTNERS[name]] = mates.partners(name)[target[rows]]
            if name in self.uniform_first:
                first[rows] = rng.random(len(rows))
            if name == ROTATION_INVARIANT:
                mask[rows] = True
        return Metadata(
            target=target,
            strategy=strategy,
            scale_factor=scale_factor,
            first=first,
            crossover_rate=crossover_rate,
            parents=np.column_stack([target, mates.best()[target], partners]),
            mask=mask,
        )

    def build(self, plan: Metadata) -> Floats:
        """Each trial by its own strategy, then crossover and the method's repair."""
        mutants = np.empty(plan.mask.shape)
        for index, name in enumerate(self.mutations):
            (rows,) = (plan.strategy == index).nonzero()
            if len(rows):
                points = self.points(plan.parents[rows].T)
                factors = plan.scale_factor[rows, None], plan.first[rows, None]
                mutants[rows] = mutate(name, points[0], points[1], points[2:], *factors)
        parents = self.points(plan.target)
        return self.repair(cross(parents, mutants, plan.mask), parents)
