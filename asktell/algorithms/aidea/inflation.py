"""Inflationary differential evolution: the cycle that AIDEA and both MP-AIDEAs share.

Numbers refer to Di Carlo, Vasile and Minisci (2019). The local search is our own `Descent`, in place of
MATLAB's fmincon. The other departures are undone by `as_printed`:

- Distances are in the unit box, so that they do not hang on the variables' units.
- As in the authors' program, a local restart is centred on the best minimum since the last global restart,
  not on the population's own, and the basin test spares a point that is better than the basin's minimum.
- Minima are clustered as they arrive, not by fuzzy c-means.
"""

from typing import Annotated, ClassVar, TypeAlias

import numpy as np

from asktell.algorithms.aidea.contracting import ContractingEvolution, PrintedEvolution
from asktell.algorithms.de.evolution import MAX_NUMBERS
from asktell.core import ranking
from asktell.core.box import Box
from asktell.core.errors import InvalidValue
from asktell.core.options import Between
from asktell.core.search import Context, Proposal, Results, Search
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.local.descent import Descent
from asktell.local.minima import Minima, PrintedMinima
from asktell.operators.exclusion import Exclusion
from asktell.operators.sampling import latin_hypercube

Share: TypeAlias = Annotated[float, Between(0, 1)]

MIN_SIZE = 8  # The paper's N = D is too few to contract on anything in a handful of dimensions.
GLOBAL_DISTANCE = 0.1  # δ_global
DESCENT_EVALUATIONS = 300  # The most that one local search may take, for each variable.
OVERDUE = 5000  # A result is given up for lost once this many others have been told.


class Found(State, tag="found"):
    """A point with its score."""

    def __init__(self, x: Floats, score: np.complex128) -> None:
        self.x, self.score = x.copy(), score

    @classmethod
    def best_of(cls, *searches: Search) -> "Found":
        x, scores = members_of(*searches)
        return cls(x[scores.argmin()], scores.min())

    def better_of(self, other: "Found | None") -> "Found":
        return self if other is None or self.score < other.score else other


class Explorer(State, tag="explorer"):
    """A population, with its local search while one runs, and what its last restart led to."""

    def __init__(self, population: ContractingEvolution) -> None:
        self.population = population
        self.descent: Descent | None = None
        self.start: Floats = np.empty(0)  # Of its latest descent.
        self.minimum: Found | None = None  # Its latest.
        self.bubble: float | None = None  # δ_local, or None if it began in the whole box.
        self.asked_at = 0  # The evaluations spent when it last had points to propose.


class Inflation(Search, tag="inflation"):
    """Each population evolves until it contracts, descends from its best member, and is inflated again.

    A method says when a population is not `worth_descending` from, and how large a `bubble` it restarts in.
    The populations share what they find, and their points fill the same steps.
    """

    printed_evolution: ClassVar[type[ContractingEvolution]] = PrintedEvolution

    def __init__(
        self,
        context: Context,
        populations: int,
        size: int,
        init: str,
        contraction: float,
        as_printed: bool = False,
    ) -> None:
        if populations * size * context.dimension > MAX_NUMBERS:
            raise InvalidValue(
                f"{populations:,} populations of {size:,} in {context.dimension:,} dimensions are too large "
                "to hold. Lower populations or population_size."
            )
        super().__init__(context)
        self.as_printed = as_printed
        evolution = self.printed_evolution if as_printed else ContractingEvolution
        self.explorers = [
            Explorer(evolution(context, size, init, contraction, as_printed)) for _ in range(populations)
        ]
        self.archive = PrintedMinima(context.box) if as_printed else Minima(context.box)
        unit, sides = (float(context.box.sides.max()), context.box.proportions) if as_printed else (1.0, 1.0)
        self.explored = Exclusion(context.dimension, self.global_distance() / unit, sides)
        self.centre: Found | None = None  # The best minimum since the last global restart.
        self.best: Found | None = None  # Of all the minima.
        self.turn = 0

    def global_distance(self) -> float:
        """How far a global restart keeps from each cluster of minima (Algorithm 7, line 7)."""
        return GLOBAL_DISTANCE * float(self.context.dimension**0.5)

    def is_due(self, explorer: Explorer) -> bool:
        """Whether it is time for a population's basin test and local search."""
        return explorer.population.contracted

    def worth_descending(self, start: Found) -> bool:
        """Whether to run a local search from a contracted population's best, or restart globally at once."""
        return True

    def bubble(self, explorer: Explorer, minimum: Found) -> float | None:
        """δ_local for an explorer that has just reached `minimum`, or None for a global restart."""
        raise NotImplementedError

    def restart(self, explorer: Explorer, minimum: Found | None) -> None:
        """Algorithm 1, line 24, for an explorer that has just reached `minimum`, or skipped its search."""
        if minimum is None or (bubble := self.bubble(explorer, minimum)) is None:
            self._restart_globally(explorer)
        else:
            self._restart_locally(explorer, minimum if self.as_printed else self.centre or minimum, bubble)

    def propose(self, wanted: int | None) -> list[Proposal]:
        """Move each population on to its next phase if it is due, and gather their points."""
        proposals = []
        for explorer in self.explorers:
            self._advance(explorer)
            if explorer.descent:  # These go first, because a descent can use only a few workers at a time.
                proposals += self._ask(explorer, wanted)
        for explorer in self._in_turn():
            if proposals and wanted is not None:
                break
            if not explorer.descent:
                proposals += self._ask(explorer, wanted)
        return proposals

    def spare(self, wanted: int) -> list[Proposal]:
        """A population whose descent awaits results goes on evolving."""
        for explorer in self._in_turn():
            if explorer.descent:
                return explorer.population.propose(wanted)
        return super().spare(wanted)

    def receive(self, results: Results) -> None:
        super().receive(results)
        self.generation = max(explorer.population.generation for explorer in self.explorers)

    def adopt(self, results: Results) -> None:
        """Share the newcomers out in turn, the best one to the emptiest population."""
        populations = sorted((each.population for each in self._in_turn()), key=lambda each: len(each.x))
        for population in populations:
            results = population.merge_duplicates(results)
        order = results.scores.argsort(kind="stable")
        for first, population in enumerate(populations[: len(order)]):
            population.adopt(results[order[first :: len(populations)]])

    def members(self) -> tuple[Floats, Scores]:
        x, scores = members_of(*(explorer.population for explorer in self.explorers))
        if len(x) == 0 and len(self.archive):  # All are being sampled afresh.
            best = self.archive.scores.argsort(kind="stable")[:1]
            return self.archive.x[best], self.archive.scores[best]
        return x, scores

    def minima(self) -> tuple[Floats, Scores]:
        """The archive's minima, and the best point under way if it beats them."""
        descents = [explorer.descent for explorer in self.explorers if explorer.descent]
        return self.archive.report(*members_of(self, *descents))

    def activity(self) -> str:
        doing = {(explorer.descent or explorer.population).activity() for explorer in self.explorers}
        return ", ".join(sorted({"evolving" if each.startswith("generation") else each for each in doing}))

    def _in_turn(self) -> list[Explorer]:
        """The explorers, starting one further on at each call, so that none is always first."""
        self.turn = (self.turn + 1) % len(self.explorers)
        return self.explorers[self.turn :] + self.explorers[: self.turn]

    def _ask(self, explorer: Explorer, wanted: int | None) -> list[Proposal]:
        """An explorer's next points. One that has waited too long for a result goes on without it."""
        gradients = 2 * self.context.dimension * len(self.explorers)  # They may all be queued ahead of it.
        if proposals := (explorer.descent or explorer.population).propose(wanted):
            explorer.asked_at = self.context.spent
        elif self.context.spent - explorer.asked_at > OVERDUE + gradients:
            if explorer.descent:
                self._finish_descent(explorer, explorer.descent)
            else:
                self._restart_globally(explorer)
        return proposals

    def _advance(self, explorer: Explorer) -> None:
        """Move one population to its local search or its restart (Algorithm 1, lines 6 to 24)."""
        while self.is_due(explorer) and (not explorer.descent or explorer.descent.finished):
            if explorer.descent:
                self._finish_descent(explorer, explorer.descent)
                continue
            best = Found.best_of(explorer.population)
            if ranking.succeeded(best.score) and self.worth_descending(best):
                explorer.start, limit = best.x, DESCENT_EVALUATIONS * self.context.dimension
                explorer.descent = Descent(self.context, best.x, best.score, limit=limit)
            else:
                self.restart(explorer, None)

    def _finish_descent(self, explorer: Explorer, descent: Descent) -> None:
        """A local search has ended: archive its minimum, and restart the population."""
        explorer.descent = None
        minimum, best = Found.best_of(descent), Found.best_of(explorer.population)
        # Spare trials or added points may have overtaken the descent. Elsewhere, they earn one of their own.
        overtaken = bool(best.score < minimum.score)
        if overtaken and self.archive.are_same(best.x, self.context.box.snap(minimum.x)):
            minimum, overtaken = best, False
        self.archive.record(explorer.start, minimum.x, minimum.score)
        self.explored.add(minimum.x)
        self.centre = minimum.better_of(self.centre)
        if not overtaken:
            self.restart(explorer, minimum)
        explorer.minimum, self.best = minimum, minimum.better_of(self.best)

    def _restart_locally(
        self, explorer: Explorer, centre: Found, bubble: float, sides: Floats | float = 1.0
    ) -> None:
        """Algorithm 7, line 4: a Latin hypercube that reaches `bubble` each way in a box with these sides."""
        low, high = box_around(centre.x, bubble / sides, self.context.box)
        design = latin_hypercube(self.context.rng, explorer.population.size, self.context.dimension)
        explorer.population.inflate(low + (high - low) * design)
        explorer.bubble = bubble

    def _restart_globally(self, explorer: Explorer) -> None:
        """Algorithm 7, lines 6 and 7: a sample of the whole box, away from the known minima."""
        if self.as_printed and len(self.archive):
            self.explored.refit(self.archive.x)
        explorer.population.inflate(self.explored.sample(self.context.rng, explorer.population.size))
        self.centre = explorer.bubble = None


def default_size(context: Context, populations: int) -> int:
    """N = D, as far as that many populations can be held."""
    return max(min(context.dimension, MAX_NUMBERS // (populations * context.dimension)), MIN_SIZE)


def box_around(centre: Floats, bubble: Floats | float, box: Box) -> tuple[Floats, Floats]:
    """The corners of a local restart. It reaches an integer's neighbours, and every value of a choice."""
    reach = np.where(box.unordered, 1.0, bubble)
    low = np.minimum(centre - reach, box.snap(centre[None], -1)[0])
    high = np.maximum(centre + reach, box.snap(centre[None], 1)[0])
    return np.maximum(low, 0.0), np.minimum(high, 1.0)


def members_of(*searches: Search) -> tuple[Floats, Scores]:
    """The members of several searches, together."""
    x, scores = zip(*(search.members() for search in searches), strict=True)
    return np.concatenate(x), np.concatenate(scores)
