"""JADE: current-to-pbest/1 with an archive, and means of F and CR that learn (Zhang and Sanderson 2009)."""

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats
from asktell.operators import repair
from asktell.operators.adaptation import Successes, cauchy, clipped_normal, lehmer_mean
from asktell.operators.crossover import binomial, cross
from asktell.operators.topology import Topology

LEARNING_RATE = 0.1  # c


@method("jade")
class JADE(Optimizer):
    """Greedy, adaptive DE: every trial heads for one of the best twentieth of the population."""

    population_size: PopulationSize = 100
    init: Init = "uniform"
    topology: Topology = "panmictic"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return PBestEvolution(
            context, self.population_size, self.init, self.topology, as_printed=self.as_printed
        )


class PBestEvolution(Evolution, tag="jade"):
    """JADE, and the frame of its descendants, which change `elite`, `learn` or how CR is drawn."""

    ties_win = False
    memory_size = 1
    archive_ratio = 1.0
    greed = 0.05  # p

    def reset(self) -> None:
        self.mean_scale_factors = np.full(self.memory_size, 0.5)  # μ_F
        self.mean_crossover_rates = np.full(self.memory_size, 0.5)  # μ_CR
        self.archive: Floats = np.empty((0, self.context.dimension))
        self.successes = Successes()

    def elite(self) -> int | Floats:
        """The number of best members from which each trial takes its pbest."""
        return max(2, round(self.greed * self.size))

    def draw_crossover_rates(self, means: Floats) -> Floats:
        """CR is normal round its mean, with a deviation of 0.1, and is cut to [0, 1]."""
        return clipped_normal(self.context.rng, means, 0.1)

    def learn(self, gains: Floats, scale_factors: Floats, crossover_rates: Floats) -> None:
        """Move μ_F towards the Lehmer mean of the successful F, and μ_CR towards the mean of their CR."""
        self.mean_scale_factors += LEARNING_RATE * (
            lehmer_mean(scale_factors, np.ones(len(scale_factors))) - self.mean_scale_factors
        )
        self.mean_crossover_rates += LEARNING_RATE * (crossover_rates.mean() - self.mean_crossover_rates)

    def draw(self) -> Metadata:
        """Each trial's F (Cauchy), CR (normal), pbest and partners, of which r2 may be in the archive."""
        rng, mates, members = self.context.rng, self.mates(), np.arange(self.size)
        slot, place, source = rng.random((3, self.size))
        slots = (slot * self.memory_size).astype(np.int64)
        crossover_rates = self.draw_crossover_rates(self.mean_crossover_rates[slots])
        # r2 is any archived point or any member but i and r1. A negative number means "a member".
        others = self.size - 2
        archived = (source * (others + len(self.archive))).astype(np.int64) - others
        pbest = mates.ranked((place * self.elite()).astype(np.int64))
        return Metadata(
            target=members,
            scale_factor=np.minimum(cauchy(rng, self.mean_scale_factors[slots]), 1.0),
            crossover_rate=crossover_rates,
            parents=np.concatenate([[members, pbest], mates.partners("current-to-best/1").T]).T,
            archived=archived,
            mask=binomial(rng, crossover_rates, self.context.dimension),
        )

    def build(self, plan: Metadata) -> Floats:
        """current-to-pbest/1/bin: x + F (pbest - x) + F (r1 - r2), with midpoint repair."""
        points = self.points(plan.parents.T)
        current, pbest, r1, r2 = points[0], points[1], points[2], points[3]  # Unpacking an array is slow.
        (rows,) = (plan.archived >= 0).nonzero()
        if len(rows):
            r2[rows] = self.archive.take(plan.archived[rows], axis=0)
        mutants = current + plan.scale_factor[:, None] * (pbest - current + r1 - r2)
        return repair.midpoint(cross(current, mutants, plan.mask), current)

    def replace(self, winners: Results) -> None:
        """Note each success's F and CR, and the beaten parent for the archive."""
        metadata = winners.metadata
        beaten = self.points(metadata.target)
        self.successes.note(
            self.scores[metadata.target],
            winners.scores,
            metadata.scale_factor,
            metadata.crossover_rate,
            beaten,
        )
        super().replace(winners)

    def adapt(self) -> None:
        """Learn from the successes, archive the beaten parents, and cut the archive down at random."""
        if notes := self.successes.take():
            gains, scale_factors, crossover_rates, beaten = notes
            self.learn(gains, scale_factors, crossover_rates)
            self.archive = np.concatenate([self.archive, beaten])
        if len(self.archive) > (room := round(self.archive_ratio * self.size)):
            self.archive = self.archive.take(self.context.rng.permutation(len(self.archive))[:room], axis=0)
