"""The choice of parents, from a whole population or among neighbours (Sun et al. 2018, section 3.3).

Departure, which `DistinctNeighbours` undoes: each difference is drawn by itself, so a neighbour may serve
twice in one mutant, where section 2.1 has r1 to r5 distinct.
"""

import numpy as np

from asktell.core.types import Ints, Mask, Rng, Scores
from asktell.operators.mutation import PARTNERS, distinct_partners
from asktell.operators.topology import choose_topologies


class Mates:
    """One generation's choice of parents in a population where all may mate."""

    def __init__(self, rng: Rng, scores: Scores) -> None:
        self.rng = rng
        self.scores = scores
        self.size = len(scores)

    def best(self) -> Ints:
        """The best member that each target can see."""
        return np.full(self.size, self.scores.argmin())

    def ranked(self, places: Ints) -> Ints:
        """For each target, the member in a given place of the population, where the best is in place 0."""
        return self.scores.argsort(kind="stable")[places]

    def partners(self, mutation: str) -> Ints:
        """For each target, a row of the members r1, r2, ... that the mutation needs."""
        return distinct_partners(self.rng, self.size, PARTNERS[mutation])


class Neighbours(Mates):
    """The same choice among neighbours, with every difference pointing from worse to better (section 3.3)."""

    def __init__(self, rng: Rng, scores: Scores, stack: Mask) -> None:
        super().__init__(rng, scores)
        self.order = scores.argsort(kind="stable")
        places, members = self.order.argsort(), np.arange(self.size)
        seen = stack[choose_topologies(rng, places + 1), members] if len(stack) > 1 else stack[0]
        # Every member's neighbours, best first, in one sorted list of the numbers member * size + place.
        self.listed = np.flatnonzero(seen.take(self.order, axis=1))
        self.offsets = members * self.size
        self.start, self.own_place, self.stop = self.listed.searchsorted(
            [self.offsets, self.offsets + places, self.offsets + self.size]
        )

    def best(self) -> Ints:
        return self._members(self.start)

    def ranked(self, places: Ints) -> Ints:
        """The neighbour that stands as high in the neighbourhood as `places` does in the population."""
        return self._members(self.start + places * (self.stop - self.start) // self.size)

    def partners(self, mutation: str) -> Ints:
        """A base vector if one is needed, and then a better and a worse neighbour for each difference."""
        pairs, has_single = divmod(PARTNERS[mutation], 2)
        entries = [self._between(self.start, self.stop)] if has_single else []
        if mutation.startswith("current"):
            better_stop = worse_start = self.own_place
        else:
            better_stop = entries[0] if has_single else self.start  # The base vector.
            worse_start = better_stop + 1
        for _ in range(pairs):
            entries += self._difference(better_stop, worse_start, entries)
        return self._members(np.array(entries)).T

    def _difference(self, better_stop: Ints, worse_start: Ints, taken: list[Ints]) -> list[Ints]:
        """One neighbour better than the base and one worse; or, if one side is empty, any two of them."""
        one_sided = (better_stop == self.start) | (worse_start == self.stop)
        first = self._between(self.start, np.where(one_sided, self.stop, better_stop))
        second = self._between(np.where(one_sided, self.start, worse_start), self.stop - one_sided)
        second += one_sided & (second >= first)
        return [np.minimum(first, second), np.maximum(first, second)]

    def _between(self, start: Ints, stop: Ints) -> Ints:
        """A uniform random entry from `start` up to `stop`, for each member."""
        return start + (self.rng.random(self.size) * (stop - start)).astype(np.int64)

    def _members(self, entries: Ints) -> Ints:
        """The members that these entries of the list of neighbours stand for."""
        return self.order[self.listed[entries] - self.offsets]


class DistinctNeighbours(Neighbours):
    """Neighbours of which none serves twice in one mutant, unless a member has too few."""

    def _difference(self, better_stop: Ints, worse_start: Ints, taken: list[Ints]) -> list[Ints]:
        """The same, among the neighbours that are not `taken`."""
        better, worse = self._left(self.start, better_stop, taken), self._left(worse_start, self.stop, taken)
        one_sided = np.minimum(better, worse) < 1
        first = self._other(self.start, np.where(one_sided, self.stop, better_stop), taken)
        second = self._other(np.where(one_sided, self.start, worse_start), self.stop, [*taken, first])
        pair = [np.minimum(first, second), np.maximum(first, second)]
        if (too_few := self.stop - self.start < len(taken) + 2).any():
            return list(np.where(too_few, super()._difference(better_stop, worse_start, taken), pair))
        return pair

    def _left(self, start: Ints, stop: Ints, taken: list[Ints]) -> Ints:
        """How many entries from `start` up to `stop` are not taken."""
        return stop - start - sum((start <= entry) & (entry < stop) for entry in taken)

    def _other(self, start: Ints, stop: Ints, taken: list[Ints]) -> Ints:
        """One of them, chosen uniformly: it is counted among those that are left, and steps over the rest."""
        entries = self._between(start, start + self._left(start, stop, taken))
        for entry in np.sort(taken, axis=0):
            entries += (start <= entry) & (entry <= entries)
        return entries
