"""Inflationary differential evolution: the cycle that AIDEA and both MP-AIDEAs share."""

from typing import Annotated, TypeAlias

import numpy as np

from asktell.algorithms.contracting import ContractingEvolution
from asktell.algorithms.evolution import MOST_NUMBERS
from asktell.algorithms.minima import Minima
from asktell.core import ranking
from asktell.core.errors import InvalidValue
from asktell.core.options import Between
from asktell.core.search import Context, Proposal, Results, Search
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.local.descent import Descent
from asktell.operators.exclusion import Exclusion
from asktell.operators.sampling import latin_hypercube

Share: TypeAlias = Annotated[float, Between(0, 1)]

LEAST_SIZE = 8  # The paper's N = D is too few to contract on anything in a handful of dimensions.
GLOBAL_DISTANCE = 0.1  # δ_global
DESCENT_EVALUATIONS = 300  # The most that one local search may take, for each variable.


class Found(State):
    """A point with its score."""

    def __init__(self, x: Floats, score: np.complex128) -> None:
        self.x, self.score = x.copy(), score

    @classmethod
    def best_of(cls, *searches: Search) -> "Found":
        x, scores = members_of(*searches)
        return cls(x[scores.argmin()], scores.min())


class Explorer(State):
    """A population, with its local search while one runs, and what its last restart led to."""

    def __init__(self, population: ContractingEvolution) -> None:
        self.population = population
        self.descent: Descent | None = None
        self.start: Found | None = None  # Of the descent.
        self.minimum: Found | None = None  # Its latest.
        self.bubble: float | None = None  # δ_local, or None if it began in the whole box.


class Inflation(Search):
    """Each population evolves until it contracts, descends from its best member, and is inflated again.

    A method says when a population is not `worth_descending` from, and how large a `bubble` it restarts in.
    The populations share what they find, but none waits for another, so their points fill the same steps.
    """

    def __init__(self, context: Context, populations: int, size: int, init: str, contraction: float) -> None:
        if populations * size * context.dimension > 4 * MOST_NUMBERS:
            raise InvalidValue(
                f"{populations:,} populations of {size:,} in {context.dimension:,} dimensions are too large "
                "to hold. Lower populations or population_size."
            )
        super().__init__(context)
        self.explorers = [
            Explorer(ContractingEvolution(context, size, init, contraction)) for _ in range(populations)
        ]
        self.archive = Minima(context.box)
        self.explored = Exclusion(context.dimension, GLOBAL_DISTANCE * context.dimension**0.5)
        self.centre: Found | None = None  # The best minimum since the last global restart.
        self.best: Found | None = None  # Of all the minima.
        self.turn = 0

    def worth_descending(self, start: Found) -> bool:
        """Whether to run a local search from a contracted population's best, or restart globally at once."""
        return True

    def bubble(self, explorer: Explorer, minimum: Found) -> float | None:
        """δ_local for an explorer that has just reached `minimum`, or None for a global restart."""
        raise NotImplementedError

    def propose(self, wanted: int | None) -> list[Proposal]:
        proposals = []
        for explorer in self.explorers:
            self._advance(explorer)
            if explorer.descent:  # These go first, because a descent can use only a few workers at a time.
                proposals += explorer.descent.propose(wanted)
        for explorer in self._in_turn():
            if proposals and wanted is not None:
                break
            if not explorer.descent:
                proposals += explorer.population.propose(wanted)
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
        """Deal the newcomers out like cards, the best one to the emptiest population."""
        populations = sorted((each.population for each in self._in_turn()), key=lambda each: len(each.x))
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
        descents = [explorer.descent for explorer in self.explorers if explorer.descent]
        return self.archive.report(*members_of(self, *descents))

    def activity(self) -> str:
        doing = {(explorer.descent or explorer.population).activity() for explorer in self.explorers}
        return ", ".join(sorted({"evolving" if each.startswith("generation") else each for each in doing}))

    def _in_turn(self) -> list[Explorer]:
        self.turn = (self.turn + 1) % len(self.explorers)
        return self.explorers[self.turn :] + self.explorers[: self.turn]

    def _advance(self, explorer: Explorer) -> None:
        """Algorithm 1, lines 6 to 24, for one population."""
        population = explorer.population
        if population.contracted and not explorer.descent:
            start = explorer.start = Found.best_of(population)
            if not (ranking.succeeded(start.score) and self.worth_descending(start)):
                self._restart(explorer, None)
                return
            explorer.descent = Descent(self.context, start.x, start.score, limit=self._descent_limit())
        if explorer.descent and explorer.start and explorer.descent.finished:
            minimum = Found.best_of(explorer.descent, population)
            self.archive.record(explorer.start.x, minimum.x, minimum.score)
            self.explored.add(minimum.x)
            if self.centre is None or minimum.score < self.centre.score:
                self.centre = minimum
            self._restart(explorer, self.bubble(explorer, minimum))
            explorer.minimum = minimum
            if self.best is None or minimum.score < self.best.score:
                self.best = minimum

    def _descent_limit(self) -> int:
        context = self.context
        share = (context.budget - context.spent) // len(self.explorers)
        return max(context.dimension, min(DESCENT_EVALUATIONS * context.dimension, share))

    def _restart(self, explorer: Explorer, bubble: float | None) -> None:
        """Algorithm 7."""
        context, size = self.context, explorer.population.size
        if bubble is None or self.centre is None:
            self.centre = None
            x = self.explored.sample(context.rng, size)
        else:
            reach = np.where(context.box.unordered, 1.0, bubble)  # No choice is nearer than another.
            low, high = np.maximum(self.centre.x - reach, 0.0), np.minimum(self.centre.x + reach, 1.0)
            x = low + (high - low) * latin_hypercube(context.rng, size, context.dimension)
        explorer.population.inflate(x)
        explorer.descent, explorer.start, explorer.bubble = None, None, bubble


def members_of(*searches: Search) -> tuple[Floats, Scores]:
    x, scores = zip(*(search.members() for search in searches), strict=True)
    return np.concatenate(x), np.concatenate(scores)
