"""One population of an inflationary method (Di Carlo, Vasile and Minisci 2019, Algorithms 3 and 4).

As in the authors' program, one coin a generation picks the strategy, a trial wins a tie, and the radius
is taken from the centroid. Departures from both: a success always writes CR as well as F, because the
threshold CRC is in the objective's units; and one coordinate always comes from the mutant, so that no
evaluation is spent on a copy of its parent.
"""

import numpy as np

from asktell.algorithms.de.evolution import Evolution
from asktell.algorithms.population.initialisation import Initialiser
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Results
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.crossover import binomial, cross
from asktell.operators.kernels import Kernels
from asktell.operators.mutation import distinct_partners

CROSSOVER_RATES = (0.1, 0.99)  # CR
SCALE_FACTORS = (-1.0, 1.0)  # F. The kernels fold a negative draw to half its node, hence the paper's -0.5.
MAX_MESH_LINES = 101  # D + 1 up to the paper's largest dimension.
GENERATIONS_PER_VARIABLE = 10  # The fail-safe for a population that splits and so never contracts.


class ContractingEvolution(Evolution, tag="contracting-evolution"):
    """DE with an adapted joint density of CR and F. It says when it has `contracted`, and never restarts."""

    def __init__(self, context: Context, size: int, init: str, contraction: float) -> None:
        self.contraction = contraction
        super().__init__(context, size, init)

    def reset(self) -> None:
        """A regular mesh of (CR, F) pairs with no gains: the paper's CRF."""
        lines = mesh_lines(self.context.dimension)
        crossover_rates, scale_factors = (
            np.linspace(*CROSSOVER_RATES, lines),
            np.linspace(*SCALE_FACTORS, lines),
        )
        self.settings = Kernels(np.array([crossover_rates.repeat(lines), np.tile(scale_factors, lines)]))
        self.last_generation = self.generation + GENERATIONS_PER_VARIABLE * self.context.dimension
        self.widest = 0.0  # ρ_max
        self.contracted = False

    def inflate(self, x: Floats) -> None:
        """Start afresh from these points."""
        self.init = "lhs"
        self.restart(keep_best=False)
        self.initialiser = Initialiser(self, self.init)
        self.initialiser.unasked = x

    def draw(self) -> Metadata:
        """One strategy for the whole generation, and each trial's CR and F from the learnt density."""
        rng = self.context.rng
        self.widest = self.widest or self.radius()
        crossover_rates, scale_factors = self.settings.sample(rng, self.size)
        crossover_rates = np.minimum(np.maximum(crossover_rates, CROSSOVER_RATES[0]), CROSSOVER_RATES[1])
        return Metadata(
            target=np.arange(self.size),
            towards_best=rng.random() < 0.5,  # G = 0
            crossover_rate=crossover_rates,
            scale_factor=scale_factors,
            partners=distinct_partners(rng, self.size, 3),
            mask=binomial(rng, crossover_rates, self.context.dimension),  # Eq. 4
        )

    def build(self, plan: Metadata) -> Floats:
        """current-to-best/1 or rand/1, binomial crossover, and midpoint repair."""
        parents, (r1, r2, r3) = self.points(plan.target), self.points(plan.partners.T)
        if plan.towards_best:  # Eq. 3
            mutants = parents + plan.scale_factor[:, None] * (
                self.x[self.scores.argmin()] - parents + r2 - r3
            )
        else:
            mutants = r1 + plan.scale_factor[:, None] * (r2 - r3)
        return repair.midpoint(cross(parents, mutants, plan.mask), parents)  # Eq. 5

    def accept(self, results: Results) -> None:
        """Select, and after each generation test whether the radius is far enough below its widest."""
        self.select(results)
        self.tried += len(results)
        if self.tried >= self.size:
            self.tried = 0
            self.generation += 1
            radius = self.radius()
            self.widest = max(self.widest, radius)
            limit = max(self.contraction * self.widest, self.context.tol or 0.0)
            self.contracted |= radius <= limit or self.generation >= self.last_generation

    def replace(self, winners: Results) -> None:
        """Algorithm 4: each winner's CR and F may overwrite a node of the density that gained less."""
        before, plan = self.scores[winners.metadata.target], winners.metadata
        # Only gains in value compare with each other. Halving keeps the difference from overflowing.
        after = np.where(ranking.feasible(before), ranking.value(winners.scores), np.nan)
        gains = np.fmax(ranking.value(before) / 2 - after / 2, 0.0)
        self.settings.reward(np.array([plan.crossover_rate, plan.scale_factor]), gains)
        super().replace(winners)

    def radius(self) -> float:
        """ρ: how far the farthest member is from the centroid. Eq. 7's pairs would cost N times more."""
        x = self.context.box.snap(self.x)
        offsets = x - x.sum(axis=0) / len(x)
        return float(np.einsum("ij,ij->i", offsets, offsets).max()) ** 0.5


def mesh_lines(dimension: int) -> int:
    """How many values of CR, and of F, the mesh has."""
    return min(dimension + 1, MAX_MESH_LINES)
