"""Who may mate with whom: MTDE's four topologies and its choice of parents (Sun et al. 2018, section 3).

Departures: the cellular mesh is a helix, so that it fits any size; the small world rewires each member's
own links, so that all keep their number of neighbours; and no neighbourhood is smaller than four.
"""

import math
from typing import Literal, TypeAlias

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.core.types import Ints, Mask, Rng, Scores
from asktell.operators.mutation import PARTNERS, distinct_partners

Topology: TypeAlias = Literal["panmictic", "ring", "cellular", "small-world", "multi"]

MAX_MEMBERS = 2000  # A topology holds a flag for each pair of members.
REWIRING = 0.05  # p


def links(topology: str, rng: Rng, size: int) -> Mask | None:
    """A stack of matrices whose row i marks the neighbours of member i, or None if all may mate."""
    if topology == "panmictic":
        return None
    if size > MAX_MEMBERS:
        raise InvalidValue(
            f"population_size is {size:,}, but the {topology} topology takes at most {MAX_MEMBERS:,} "
            "members. Use fewer, or topology='panmictic'."
        )
    kinds = {
        "small-world": small_world(rng, size, radius=max(2, round(0.05 * size))),  # N_sw = 0.1 NP
        "cellular": cellular(size),
        "ring": ring(size, radius=max(2, round(0.1 * size))),  # R_r = 0.1 NP
        "panmictic": ~np.eye(size, dtype=bool),
    }
    return np.array(list(kinds.values()) if topology == "multi" else [kinds[topology]])


def ring(size: int, radius: int) -> Mask:
    """Each member's neighbours are the `radius` nearest on either side."""
    return _circulant(size, list(range(-radius, radius + 1)))


def cellular(size: int) -> Mask:
    """The compact neighbourhood of 13 cells: all within two steps on the mesh."""
    width = round(math.sqrt(size))
    steps = range(-2, 3)
    return _circulant(size, [dx + width * dy for dx in steps for dy in steps if abs(dx) + abs(dy) <= 2])


def small_world(rng: Rng, size: int, radius: int) -> Mask:
    """A ring in which each link is moved, with probability p, to a member drawn at random."""
    lattice = ring(size, radius)
    priority = rng.random((size, size))
    priority[lattice & (rng.random((size, size)) >= REWIRING)] = -1.0  # The links that stay come first.
    np.fill_diagonal(priority, 2.0)
    return priority.argsort(axis=1, kind="stable").argsort(axis=1) < lattice[0].sum()


def choose_topologies(rng: Rng, ranks: Ints) -> Ints:
    """Each member's topology, from 0 (small world) to 3 (panmictic). The best member has rank 1."""
    share = ranks / len(ranks)  # eq. 9
    level = (4 * ranks - 1) // len(ranks)
    stay, other = rng.random((2, len(ranks)))
    return np.where(1 + level / 4 - share > stay, level, (4 * other).astype(np.int64))  # eq. 10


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
            entries += self._difference(better_stop, worse_start)
        return self._members(np.array(entries)).T

    def _difference(self, better_stop: Ints, worse_start: Ints) -> list[Ints]:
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


def _circulant(size: int, offsets: list[int]) -> Mask:
    """The links from each member to those at these offsets round a ring."""
    members = np.arange(size)[:, None]
    matrix = np.zeros((size, size), dtype=bool)
    matrix[members, (members + np.array(offsets)) % size] = True
    np.fill_diagonal(matrix, False)
    return matrix
