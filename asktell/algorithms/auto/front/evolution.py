"""The search for a front without models, for evaluations that are plentiful."""

import numpy as np

from asktell.algorithms.auto.front.gain import gains
from asktell.algorithms.auto.trust_region.discrete import round_at_random
from asktell.core import pareto, ranking
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.types import Floats, Ints

OPERATORS = 4
LEAST_SHARE = 0.07  # Of an operator, so that it can show when it has become useful again.
MEMORY = 500  # Results by which operators are judged. Gains are rare, so fewer would follow luck.
MIN_BATCH, MAX_BATCH = 32, 320  # Offspring made at once. Reading the front costs as much as many of them.
END_PREFERENCE = 2.0  # An end is a parent this many times as often as the point in the widest gap.
NEIGHBOURHOOD = 30  # Of the front's points. Nearer ones share a piece of it, and farther ones bridge pieces.
TO_NEIGHBOUR, BETWEEN_NEIGHBOURS = (-0.3, 1.0), (0.0, 0.5)  # Shares of the two differences in a move.
STEPS = (1e-3, 0.3)  # Drawn on a log scale, from the last digits of a gap to another basin.
SINGLE_STEP = 3  # A step of one variable is this many times as long.
CROSSOVER_RATE = 0.2


class FrontEvolution(Search, tag="auto.front-evolution"):
    """Breeds from the front itself, mostly where it is sparse. The front must have a point.

    Four operators share the offspring by what each has lately added to the front (Thierens 2005): a
    difference of neighbours, as in MOEA/D-DE (Li and Zhang 2009); a Gaussian step; a step of one variable;
    and a few variables taken from any other point.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.gained, self.tried = np.zeros(OPERATORS), np.ones(OPERATORS)
        self.before: Floats = np.empty((0, context.objective_count))  # The front, at the latest batch.

    def propose(self, wanted: int | None) -> list[Proposal]:
        context, rng = self.context, self.context.rng
        assert context.front is not None
        members = context.front.evaluations
        x, self.before = context.box.to_unit(members.points), members.objectives
        values, count = pareto.scaled(self.before), max(MIN_BATCH, min(wanted or 0, MAX_BATCH))
        parents = self._parents(values, count)
        near, also_near = self._neighbours(values, parents)
        base, shape = x[parents], (count, context.dimension)

        shortest, longest = np.log(STEPS)
        lengths = np.exp(rng.uniform(shortest, longest, (count, 1)))
        along = rng.uniform(*TO_NEIGHBOUR, (count, 1)) * (x[near] - base)
        along += rng.uniform(*BETWEEN_NEIGHBOURS, (count, 1)) * (x[also_near] - x[near])
        inside = (base > 0) & (base < 1)  # A variable on its bound is likely to belong there.
        gaussian = lengths * rng.standard_normal(shape) * inside / np.sqrt(context.dimension)
        one_axis = rng.integers(context.dimension, size=(count, 1)) == np.arange(context.dimension)
        single = SINGLE_STEP * lengths * rng.standard_normal(shape) * one_axis
        donors = x[rng.integers(len(x), size=count)]
        crossed = (donors - base) * (one_axis | (rng.random(shape) < CROSSOVER_RATE))

        operators = rng.choice(OPERATORS, count, p=self._shares())
        moves = np.array([along, gaussian, single, crossed])[operators, np.arange(count)]
        offspring = round_at_random((base + moves).clip(0.0, 1.0), context.box, rng)
        repeats = (offspring == context.box.snap(base)).all(axis=1)[:, None]
        offspring = np.where(repeats & one_axis, rng.random(shape), offspring)
        return [Proposal(self, offspring, Metadata(operator=operators))]

    def _parents(self, values: Floats, count: int) -> Ints:
        chances = pareto.crowding(values)
        finite = chances[np.isfinite(chances)]
        chances = np.minimum(chances, END_PREFERENCE * finite.max(initial=0.0)) + 1e-100
        return self.context.rng.choice(len(values), count, p=chances / chances.sum())

    def _neighbours(self, values: Floats, parents: Ints) -> tuple[Ints, Ints]:
        """Two others for each parent. Their ranks by distance are drawn on a log scale."""
        order = ((values * values).sum(axis=1) - 2 * values[parents] @ values.T).argsort(kind="stable")
        ranks = (NEIGHBOURHOOD ** self.context.rng.random((2, len(parents)))).astype(np.int64)
        first, second = order[np.arange(len(parents)), np.minimum(ranks, len(values) - 1)]
        return first, second

    def _shares(self) -> Floats:
        rates = self.gained / self.tried + 1e-100
        return LEAST_SHARE + (1 - OPERATORS * LEAST_SHARE) * rates / rates.sum()

    def accept(self, results: Results) -> None:
        operators, feasible = results.metadata.operator, ranking.feasible(results.scores)
        memory = (1 - 1 / MEMORY) ** len(results)
        self.tried = memory * self.tried + np.bincount(operators, minlength=OPERATORS) + 1e-9
        self.gained *= memory
        if feasible.any():
            with np.errstate(all="ignore"):
                values = pareto.scaled(results.evaluations.objectives[feasible], self.before)
                gained = np.nan_to_num(gains(values, pareto.scaled(self.before))).clip(0.0, 1.0)
            self.gained += np.bincount(operators[feasible], gained, OPERATORS)

    def activity(self) -> str:
        return "breeding from the front"
