"""One population of an inflationary method (Di Carlo, Vasile and Minisci 2019, Algorithms 3 and 4).

Departures, which `PrintedEvolution` undoes:

- As in the authors' program, one coin a generation picks the strategy, a trial wins a tie, and the radius is
  taken from the centroid. F's mesh spans -1 to 1, and a negative draw becomes half of its node.
- A success always writes CR as well as F, because the threshold CRC is in the objective's units.
- The partners are distinct and one coordinate always comes from the mutant, so that no evaluation is spent
  on a copy of its parent.
"""

import numpy as np

from asktell.algorithms.de.evolution import Evolution
from asktell.algorithms.population.initialisation import Initialiser
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Results
from asktell.core.types import Floats, Ints, Mask
from asktell.operators import repair
from asktell.operators.crossover import binomial, cross, unforced_binomial
from asktell.operators.kernels import Kernels
from asktell.operators.mutation import distinct_partners

CROSSOVER_RATES = (0.1, 0.99)  # CR
MAX_MESH_LINES = 101  # D + 1 up to the paper's largest dimension.
PAIRED_ROWS = 100  # Members whose distances to all others are held at once, so that memory stays linear.


class ContractingEvolution(Evolution, tag="contracting-evolution"):
    """DE with an adapted joint density of CR and F. It says when it has `contracted`, and never restarts."""

    scale_factors = (-1.0, 1.0)  # The ends of F's mesh.
    threshold = 0.0  # CRC: a gain must exceed it to write CR.
    generations_per_variable = 10  # The fail-safe for a population that splits and so never contracts.

    def __init__(
        self, context: Context, size: int, init: str, contraction: float, as_printed: bool = False
    ) -> None:
        self.contraction = contraction
        super().__init__(context, size, init, as_printed=as_printed)

    def reset(self) -> None:
        """A regular mesh of (CR, F) pairs with no gains: the paper's CRF."""
        lines = mesh_lines(self.context.dimension)
        crossover_rates, scale_factors = (
            np.linspace(*CROSSOVER_RATES, lines),
            np.linspace(*self.scale_factors, lines),
        )
        self.settings = Kernels(np.array([crossover_rates.repeat(lines), np.tile(scale_factors, lines)]))
        self.last_generation = self.generation + self.generations_per_variable * self.context.dimension
        self.widest = 0.0  # ρ_max
        self.contracted = False

    def inflate(self, x: Floats) -> None:
        """Start afresh from these points."""
        self.init = "lhs"
        self.restart(keep_best=False)
        self.initialiser = Initialiser(self, self.init)
        self.initialiser.unasked = x

    def draw(self) -> Metadata:
        """Each trial's CR and F from the learnt density, and then its other random choices."""
        self.widest = self.widest or self.radius()
        crossover_rates, scale_factors = self.draw_settings()
        towards_best, partners, mask = self.draw_choices(crossover_rates)
        return Metadata(
            target=np.arange(self.size),
            towards_best=towards_best,  # G = 0
            crossover_rate=crossover_rates,
            scale_factor=scale_factors,
            partners=partners,
            mask=mask,
        )

    def draw_settings(self) -> Floats:
        """A column (CR, F) for each member."""
        settings = self.settings.sample(self.context.rng, self.size)
        settings[0] = np.minimum(np.maximum(settings[0], CROSSOVER_RATES[0]), CROSSOVER_RATES[1])
        return settings

    def draw_choices(self, crossover_rates: Floats) -> tuple[bool | Mask, Ints, Mask]:
        """One strategy for the whole generation, each member's partners, and its mask e."""
        rng = self.context.rng
        towards_best, partners = rng.random() < 0.5, distinct_partners(rng, self.size, 3)
        return towards_best, partners, binomial(rng, crossover_rates, self.context.dimension)

    def build(self, plan: Metadata) -> Floats:
        """current-to-best/1 or rand/1, binomial crossover, and midpoint repair."""
        parents, (r1, r2, r3) = self.points(plan.target), self.points(plan.partners.T)
        scale_factor, towards_best = plan.scale_factor[:, None], np.array(plan.towards_best, ndmin=2).T
        base = np.where(towards_best, parents + scale_factor * (self.x[self.scores.argmin()] - parents), r1)
        mutants = base + scale_factor * (r2 - r3)  # Eq. 3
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
        self.settings.reward(np.array([plan.crossover_rate, plan.scale_factor]), gains, self.threshold / 2)
        super().replace(winners)

    def radius(self) -> float:
        """ρ: how far the farthest member is from the centroid. Eq. 7's pairs would cost N times more."""
        x = self.context.box.snap(self.x)
        offsets = x - x.sum(axis=0) / len(x)
        return float(np.einsum("ij,ij->i", offsets, offsets).max()) ** 0.5


class PrintedEvolution(ContractingEvolution, tag="printed-evolution"):
    """The same with each departure undone."""

    ties_win = False  # Eq. 6
    scale_factors = (-0.5, 1.0)
    threshold = 3.0  # The papers give no value. This is that of the authors' program.

    def draw_settings(self) -> Floats:
        """Algorithm 3, line 4: draws within the mesh."""
        low, high = np.array([CROSSOVER_RATES, self.scale_factors]).T[:, :, None]
        return self.settings.sample(self.context.rng, self.size, low, high)

    def draw_choices(self, crossover_rates: Floats) -> tuple[bool | Mask, Ints, Mask]:
        """Eqs. 3 and 4: each member has its own G, and its partners may be any members."""
        rng = self.context.rng
        towards_best, partners = rng.random(self.size) < 0.5, rng.integers(self.size, size=(self.size, 3))
        return towards_best, partners, unforced_binomial(rng, crossover_rates, self.context.dimension)

    def radius(self) -> float:
        """Eq. 7: the greatest distance between two members, in the problem's own proportions."""
        from scipy.spatial.distance import cdist

        x = self.context.box.snap(self.x) * self.context.box.proportions
        pieces = range(0, len(x), PAIRED_ROWS)
        return max(float(cdist(x[start : start + PAIRED_ROWS], x[start:]).max()) for start in pieces)


def mesh_lines(dimension: int) -> int:
    """How many values of CR, and of F, the mesh has."""
    return min(dimension + 1, MAX_MESH_LINES)
