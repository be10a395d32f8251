"""jDElscop: jDE with three strategies and a halving population (Brest and Maučec 2011).

One departure, which `as_printed` undoes: where the size is no multiple of four, the places that Algorithm 3
leaves over go to the best of the members that it leaves unpaired. As printed they keep their occupants, so
the best member can be lost.

Line 6 of Algorithm 3 keeps the worse of a pair. That is a misprint, by eq. 11, and stays corrected.
"""

import functools
import math

import numpy as np

from asktell.algorithms.de.evolution import Evolution, PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Metadata, Results, Search
from asktell.core.types import Floats, Ints, Scores
from asktell.operators.adaptation import self_adapt
from asktell.operators.crossover import binomial, cross, exponential
from asktell.operators.mutation import distinct_partners, rand_1

RAND_BIN, RAND_EXP, BEST_BIN = range(3)
STAGES = 4  # pmax
BEST_CHANCE = 0.1  # In the second half of the run.
SIGN_CHANCE = 0.75


@method("jdelscop")
class JDElscop(Optimizer):
    """Self-adapting DE for hundreds or thousands of variables, with about 5,000 evaluations for each."""

    population_size: PopulationSize = 100
    init: Init = "uniform"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return HalvingEvolution(context, self.population_size, self.init, as_printed=self.as_printed)


class HalvingEvolution(Evolution, tag="jdelscop"):
    """jDE with an F and a CR for each member and strategy, run in four stages of falling size."""

    follows_budget = True

    def reset(self) -> None:
        self.stage = 1
        self.controls = np.tile((0.5, 0.9), (self.size, 3, 1))  # Each member's (F, CR) for each strategy.

    def draw(self) -> Metadata:
        """Algorithm 2: each member's strategy, and its F and CR for that strategy by jDE's rule."""
        rng, dimension, members = self.context.rng, self.context.dimension, np.arange(self.size)
        greedy, may_turn = rng.random((2, self.size))
        strategy = np.where(members < self.size // 2, RAND_BIN, RAND_EXP)  # Algorithm 2, lines 9 to 17
        if self.progress > 0.5:
            strategy[greedy < BEST_CHANCE] = BEST_BIN
        low, high = control_ranges(self.size)
        limits = low.take(strategy, axis=0), high.take(strategy, axis=0)
        controls = self_adapt(rng, self.controls[members, strategy], *limits)
        crossover_rates, is_exp, is_bin = controls[:, 1], strategy == RAND_EXP, strategy != RAND_EXP
        mask = np.empty((self.size, dimension), dtype=bool)
        mask[is_bin] = binomial(rng, crossover_rates[is_bin], dimension)
        mask[is_exp] = exponential(rng, crossover_rates[is_exp], dimension)
        return Metadata(
            target=members,
            strategy=strategy,
            controls=controls,
            may_turn=may_turn < SIGN_CHANCE,
            partners=distinct_partners(rng, self.size, 3),
            mask=mask,
        )

    def build(self, plan: Metadata) -> Floats:
        """rand/1 or best/1, clipped to the box. A rand/1 difference that points uphill is mostly reversed."""
        r1, r2, r3 = plan.partners.T
        is_rand, scale_factor = plan.strategy != BEST_BIN, plan.controls[:, 0]
        turns = is_rand & plan.may_turn & (self.scores[r2] > self.scores[r3])  # Fig. 2
        base = np.where(is_rand, r1, self.scores.argmin())
        mutants = rand_1(self.x, base, r2, r3, np.where(turns, -scale_factor, scale_factor)[:, None])
        trials = cross(self.points(plan.target), mutants, plan.mask)
        return trials.clip(0.0, 1.0, out=trials)

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        self.controls[winners.metadata.target, winners.metadata.strategy] = winners.metadata.controls

    def adapt(self) -> None:
        """Halve the population after each quarter of the budget."""
        while self.stage < STAGES and self.progress >= self.stage / STAGES:
            self.stage += 1
            if math.ceil(self.size / 2) >= self.min_size:
                rows = survivors(self.scores, self.as_printed)
                self.controls = self.controls[rows]
                self.keep(rows)


@functools.lru_cache(maxsize=16)
def control_ranges(size: int) -> tuple[Floats, Floats]:
    """The least and the greatest (F, CR) of each strategy (section 5.2)."""
    low = [(0.1 + math.sqrt(1 / size), 0.0), (0.5, 0.3), (0.4, 0.7)]
    high = [(1.0, 1.0), (1.0, 1.0), (1.0, 0.95)]
    return np.array(low), np.array(high)


def survivors(scores: Scores, as_printed: bool = False) -> Ints:
    """Algorithm 3: the better of each pair, where both of a pair are from the same half."""
    size = len(scores)
    quarter = np.arange(size // 4)
    first = np.concatenate([quarter, size // 2 + quarter])
    second = np.concatenate([size // 4 + quarter, 3 * size // 4 + quarter])
    winners = np.where(scores[second] < scores[first], second, first)
    if as_printed:
        others = np.arange(len(winners), size)
    else:
        unpaired = np.setdiff1d(np.arange(size), [first, second])
        others = unpaired[scores[unpaired].argsort(kind="stable")]
    return np.concatenate([winners, others])[: math.ceil(size / 2)]
