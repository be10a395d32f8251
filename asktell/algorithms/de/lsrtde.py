"""L-SRTDE: F and greed set by the success rate (Stanovov and Semenkin 2024), after the authors' program.

Departures: a synchronous generation is built whole, where the program lets each winner mate at once. Of its
rules that keep indices apart, we have the one that compares members of the same set: r2 is not pbest.
"""

import math

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize, members_per_variable
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats, Scores
from asktell.operators import repair
from asktell.operators.adaptation import Successes, clipped_normal, lehmer_mean, truncated_normal
from asktell.operators.crossover import binomial, cross

MEMORY = 5


@method("lsrtde")
class LSRTDE(Optimizer):
    """The winner of the CEC 2024 competition. Its population, 20 a variable at first, shrinks to four."""

    population_size: PopulationSize | None = None
    init: Init = "uniform"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return SuccessRateEvolution(
            context,
            self.population_size or members_per_variable(20, context),
            self.init,
            as_printed=self.as_printed,
        )


class SuccessRateEvolution(Evolution, tag="lsrtde"):
    """The members are the best points so far (*top*). The targets are a ring of recent winners (*new*)."""

    follows_budget = True

    def reset(self) -> None:
        self.new_x: Floats = self.x[:0].copy()
        self.new_scores: Scores = self.scores[:0].copy()
        self.pointer = 0
        self.wins = 0
        self.success_rate = 0.5
        self.crossover_rate_memory = np.ones(MEMORY)
        self.slot = 0
        self.successes = Successes()

    def draw(self) -> Metadata:
        """The higher the last generation's success rate, the larger F and the fewer members give pbest."""
        rng, size = self.context.rng, self.size
        top_order = self.scores.argsort(kind="stable")
        if not len(self.new_x):
            self.new_x, self.new_scores = self.x[top_order], self.scores[top_order]
        elite = max(2, int(0.7 * size * math.exp(-7 * self.success_rate)))
        u = rng.random((5, size))
        target, pbest, r2, slot = (u[:4] * [[size], [elite], [size - 1], [MEMORY]]).astype(np.int64)
        # A rank, drawn with weight e^(-3 rank/N).
        r1 = (np.log1p(u[4] * math.expm1(-3)) * size / -3).astype(np.int64)
        mean_scale_factor = 0.4 + 0.25 * math.tanh(5 * self.success_rate)
        return Metadata(
            target=target,
            pbest=top_order[pbest],
            r1=self.new_scores.argsort(kind="stable")[r1],
            r2=top_order[r2 + (r2 >= pbest)],
            scale_factor=truncated_normal(rng, np.full(size, mean_scale_factor), 0.02),
            mask=binomial(
                rng, clipped_normal(rng, self.crossover_rate_memory[slot], 0.05), self.context.dimension
            ),
        )

    def build(self, plan: Metadata) -> Floats:
        """r-new-to-ptop/n/t: a recent winner moves towards a top member, plus a difference of new and top."""
        parents = self.new_x.take(plan.target, axis=0)
        steps = self.points(plan.pbest) - parents + self.new_x.take(plan.r1, axis=0) - self.points(plan.r2)
        trials = cross(parents, parents + plan.scale_factor[:, None] * steps, plan.mask)
        return repair.redraw(trials, self.context.rng)

    def target_scores(self, metadata: Metadata) -> Scores:
        return self.new_scores[metadata.target]

    def replace(self, winners: Results) -> None:
        """A winner overwrites the oldest of the recent winners, and joins the top if it is good enough."""
        shares = winners.metadata.mask.sum(axis=1) / self.context.dimension  # The CR that was realised.
        self.successes.note(self.target_scores(winners.metadata), winners.scores, shares)
        places = (self.pointer + np.arange(len(winners))) % self.size
        self.new_x[places], self.new_scores[places] = winners.x, winners.scores
        self.pointer = int(places[-1] + 1)
        self.wins += len(winners)
        self.adopt(winners)

    def adapt(self) -> None:
        """Measure the success rate, update a slot of the CR memory, and shrink both populations."""
        self.success_rate, self.wins = self.wins / self.size, 0
        if notes := self.successes.take():
            gains, shares = notes
            self.crossover_rate_memory[self.slot] = (
                self.crossover_rate_memory[self.slot] + lehmer_mean(shares, gains)
            ) / 2
            self.slot = (self.slot + 1) % MEMORY
        self.shrink(math.floor)
        if self.size < len(self.new_x):
            rows = np.sort(self.new_scores.argsort(kind="stable")[: self.size])
            self.new_x, self.new_scores = self.new_x[rows], self.new_scores[rows]
