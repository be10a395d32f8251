"""One population under differential evolution: the loop that every DE method fills in."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np

from asktell.algorithms.cbpi import ClusterInitialiser
from asktell.algorithms.population.initialisation import Initialiser, OppositionInitialiser
from asktell.algorithms.population.members import Population
from asktell.core import ranking
from asktell.core.errors import InvalidValue
from asktell.core.options import Between
from asktell.core.search import Context, Metadata, Proposal, Results
from asktell.core.types import Floats, Ints, Scores
from asktell.operators.mates import DistinctNeighbours, Mates, Neighbours
from asktell.operators.topology import links

PopulationSize: TypeAlias = Annotated[int, Between(4, 1_000_000)]

MAX_NUMBERS = 100_000_000  # Members times variables.
CACHED_NUMBERS = 15_000  # Trials are built this many numbers at a time: larger arrays take twice as long.
COLLAPSED = 1e-9  # A spread, as a share of each range, below which more budget is better spent afresh.


class Evolution(Population, tag="evolution"):
    """A method says how to `draw` a generation's random choices and how to `build` trials from them.

    It may also learn from each `replace` and `adapt` once a generation. Drawing comes first, for
    all members at once, and building only when a trial is asked for. So an asynchronous trial is
    cheap, and still uses the population as it stands.
    """

    ties_win = True  # Whether a trial replaces a target that is just as good.
    follows_budget = False  # Whether the method is finished once `progress` reaches 1.
    min_size = 4
    trials_each = 1  # For each member, in a generation.

    def __init__(
        self, context: Context, size: int, init: str, topology: str = "panmictic", *, as_printed: bool = False
    ) -> None:
        if size < self.min_size:
            raise InvalidValue(
                f"population_size is {size}, but this method's mutation needs at least {self.min_size}."
            )
        if size * context.dimension > MAX_NUMBERS:
            raise InvalidValue(
                f"A population of {size:,} in {context.dimension:,} dimensions is too large to hold. "
                f"Set population_size to at most {MAX_NUMBERS // context.dimension:,}."
            )
        super().__init__(context, size)
        self.first_size = size
        self.init = init
        self.as_printed = as_printed  # Whether CBPI, the topology and the method follow their papers' text.
        self.links = links(topology, context.rng, size, as_printed)
        self.restart()

    def reset(self) -> None:
        """Set the method's adaptive state to its starting values."""

    def draw(self) -> Metadata:
        """The random choices of a generation, a row for each trial, with `target` naming its member."""
        raise NotImplementedError

    def build(self, plan: Metadata) -> Floats:
        """The trials for some rows of what `draw` gave, inside the unit box."""
        raise NotImplementedError

    def replace(self, winners: Results) -> None:
        """Put successful trials in their targets' places."""
        self.x[winners.metadata.target] = winners.x
        self.scores[winners.metadata.target] = winners.scores

    def adapt(self) -> None:
        """Learn from the generation that has just ended."""

    def mates(self) -> Mates:
        """The choice of parents that the topology allows."""
        if self.links is None:
            return Mates(self.context.rng, self.scores)
        kind = DistinctNeighbours if self.as_printed else Neighbours
        return kind(self.context.rng, self.scores, self.links)

    def points(self, rows: Ints) -> Floats:
        """The members with these indices. It is `x[rows]`, but quicker."""
        return self.x.take(rows, axis=0)

    @property
    def progress(self) -> float:
        """The share of the budget used since the last restart."""
        return (self.context.spent - self.started_at) / max(1, self.context.budget - self.started_at)

    def restart(self, keep_best: bool = True) -> None:
        """Begin again with the first size and the first adaptive state, and at most one old member."""
        self.epoch += 1
        self.started_at = self.context.spent
        self.keep(self.scores.argsort(kind="stable")[: int(keep_best)])
        self.size = self.first_size
        self.initialiser: Initialiser | None = self._new_initialiser()
        self.tried = 0
        self.reset()

    def _new_initialiser(self) -> Initialiser:
        if self.init == "cbpi":
            return ClusterInitialiser(self, self.as_printed)
        return OppositionInitialiser(self) if self.init == "opposition" else Initialiser(self, self.init)

    def keep(self, rows: Ints) -> None:
        """Shrink the population to these members."""
        self.x, self.scores, self.size = self.x[rows], self.scores[rows], len(rows)
        self.plan: Metadata | None = None  # A generation that is partly handed out,
        self.handed_out = 0  # and how many of its trials are.

    def shrink(self, rounding: Callable[[float], int] = round) -> None:
        """L-SHADE's schedule: drop the worst, so that the size falls in a straight line to its minimum."""
        size = rounding(self.first_size + (self.min_size - self.first_size) * min(1.0, self.progress))
        if size < self.size:
            self.keep(np.sort(self.scores.argsort(kind="stable")[:size]))

    def propose(self, wanted: int | None) -> list[Proposal]:
        """The initialiser's points until the population is full, and then the next trials of a generation."""
        if self.initialiser:
            if not self.initialiser.finished:
                return self.initialiser.propose(wanted)
            self.initialiser = None
        plan, start = self.plan or self.draw(), self.handed_out
        stop = len(plan.target) if wanted is None else start + wanted
        self.plan, self.handed_out = (plan, stop) if stop < len(plan.target) else (None, 0)
        if start or self.plan:
            plan = plan[start:stop]
        return [Proposal(self, self._build_in_pieces(plan), plan)]

    def _build_in_pieces(self, plan: Metadata) -> Floats:
        """`build`, a few rows at a time, so that its temporary arrays stay in the processor's cache."""
        count, piece = len(plan.target), 1 + CACHED_NUMBERS // self.context.dimension
        if count <= piece:
            return self.build(plan)
        trials = np.empty((count, self.context.dimension))
        for start in range(0, count, piece):
            trials[start : start + piece] = self.build(plan[start : start + piece])
        return trials

    def accept(self, results: Results) -> None:
        """Select, and once a generation's worth of trials is in, adapt and test for convergence."""
        self.tried += len(results)
        if self.size < self.first_size and (gone := results.metadata.target >= self.size).any():
            self.adopt(results[gone])
            results = results[~gone]
        self.select(results)
        if self.tried >= self.size * self.trials_each:
            self.tried = 0
            self.generation += 1
            self.adapt()
            if self.context.tol and self.spread() <= self.context.tol:
                self.restart()

    def select(self, results: Results) -> None:
        """One-to-one selection (Storn and Price 1997): each trial meets its target, and the better stays."""
        scores, targets = results.scores, self.target_scores(results.metadata)
        # A failure is never strictly better, but it could tie with another.
        wins = (scores <= targets) & ranking.succeeded(scores) if self.ties_win else scores < targets
        (rows,) = wins.nonzero()
        if len(rows):
            self.replace(results if len(rows) == len(scores) else results[rows])

    def target_scores(self, metadata: Metadata) -> Scores:
        """The scores that these trials have to beat."""
        return self.scores[metadata.target]

    def refresh(self) -> None:
        """Restart if the members have collapsed onto a point, or the method's schedule has run out."""
        if self.initialiser is None and (
            self.spread() <= COLLAPSED or (self.follows_budget and self.progress >= 1)
        ):
            self.restart()

    def spread(self) -> float:
        """The widest extent of the members along any axis. A discrete value has none."""
        return float(np.ptp(self.context.box.snap(self.x), axis=0).max())

    def activity(self) -> str:
        return self.initialiser.activity() if self.initialiser else super().activity()


def members_per_variable(count: int, context: Context) -> int:
    """A default size that grows with the dimension, as far as it can be held."""
    return max(Evolution.min_size, min(count * context.dimension, MAX_NUMBERS // context.dimension))
