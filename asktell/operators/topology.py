"""Who may mate with whom: MTDE's four topologies, and the choice among them (Sun et al. 2018, section 3).

Departures, which `as_printed` undoes: the cellular mesh is a helix, so that it fits any size; and the small
world rewires each member's own links, so that all keep their number of neighbours. The paper has 100 members.
For few, we keep a radius of at least 2.
"""

import math
from typing import Literal, TypeAlias

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.core.types import Ints, Mask, Rng

Topology: TypeAlias = Literal["panmictic", "ring", "cellular", "small-world", "multi"]

MAX_MEMBERS = 2000  # A topology holds a flag for each pair of members.
REWIRING = 0.05  # p
COMPACT = [(dx, dy) for dx in range(-2, 3) for dy in range(-2, 3) if abs(dx) + abs(dy) <= 2]  # N_c = 13


def links(topology: str, rng: Rng, size: int, as_printed: bool = False) -> Mask | None:
    """A stack of matrices whose row i marks the neighbours of member i, or None if all may mate."""
    if topology == "panmictic":
        return None
    if size > MAX_MEMBERS:
        raise InvalidValue(
            f"population_size is {size:,}, but the {topology} topology takes at most {MAX_MEMBERS:,} "
            "members. Use fewer, or topology='panmictic'."
        )
    rewired, mesh = (watts_strogatz, torus) if as_printed else (small_world, cellular)
    kinds = {
        "small-world": rewired(rng, size, radius=max(2, round(0.05 * size))),  # N_sw = 0.1 NP
        "cellular": mesh(size),
        "ring": ring(size, radius=max(2, round(0.1 * size))),  # R_r = 0.1 NP
        "panmictic": ~np.eye(size, dtype=bool),
    }
    return np.array(list(kinds.values()) if topology == "multi" else [kinds[topology]])


def ring(size: int, radius: int) -> Mask:
    """Each member's neighbours are the `radius` nearest on either side."""
    return _circulant(size, list(range(-radius, radius + 1)))


def cellular(size: int) -> Mask:
    """All within two steps on a square mesh, each of whose rows leads into the next."""
    width = round(math.sqrt(size))
    return _circulant(size, [dx + width * dy for dx, dy in COMPACT])


def torus(size: int) -> Mask:
    """All within two steps on the squarest toroidal mesh that has exactly `size` cells."""
    height = max(rows for rows in range(1, math.isqrt(size) + 1) if size % rows == 0)
    members, width = np.arange(size), size // height
    y, x = np.divmod(members, width)
    matrix = np.zeros((size, size), dtype=bool)
    for dx, dy in COMPACT:
        matrix[members, (y + dy) % height * width + (x + dx) % width] = True
    np.fill_diagonal(matrix, False)
    return matrix


def small_world(rng: Rng, size: int, radius: int) -> Mask:
    """A ring in which each link is moved, with probability p, to a member drawn at random."""
    lattice = ring(size, radius)
    priority = rng.random((size, size))
    priority[lattice & (rng.random((size, size)) >= REWIRING)] = -1.0  # The links that stay come first.
    np.fill_diagonal(priority, 2.0)
    return priority.argsort(axis=1, kind="stable").argsort(axis=1) < lattice[0].sum()


def watts_strogatz(rng: Rng, size: int, radius: int) -> Mask:
    """A ring in which each edge, which both its ends share, has its far end moved with probability p."""
    matrix = ring(size, radius)
    for member, step in np.argwhere(rng.random((size, radius)) < REWIRING):
        old, strangers = (member + step + 1) % size, np.setdiff1d(np.flatnonzero(~matrix[member]), member)
        if len(strangers):
            new = rng.choice(strangers)
            matrix[member, old] = matrix[old, member] = False
            matrix[member, new] = matrix[new, member] = True
    return matrix


def choose_topologies(rng: Rng, ranks: Ints) -> Ints:
    """Each member's topology, from 0 (small world) to 3 (panmictic). The best member has rank 1."""
    share = ranks / len(ranks)  # eq. 9
    level = (4 * ranks - 1) // len(ranks)
    stay, other = rng.random((2, len(ranks)))
    return np.where(1 + level / 4 - share > stay, level, (4 * other).astype(np.int64))  # eq. 10


def _circulant(size: int, offsets: list[int]) -> Mask:
    """The links from each member to those at these offsets round a ring."""
    members = np.arange(size)[:, None]
    matrix = np.zeros((size, size), dtype=bool)
    matrix[members, (members + np.array(offsets)) % size] = True
    np.fill_diagonal(matrix, False)
    return matrix
