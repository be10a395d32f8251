"""The choice of partners, and the classic mutations."""

import numpy as np

from asktell.core.types import Floats, Ints, Rng

PARTNERS = {
    "rand/1": 3,
    "rand/2": 5,
    "best/1": 2,
    "best/2": 4,
    "current-to-best/1": 2,
    "current-to-best/2": 4,
    "current-to-rand/1": 3,
    "rand-to-best/1": 3,
}


def distinct_partners(rng: Rng, size: int, count: int) -> Ints:
    """For each of `size` members, a row of `count` different other members, chosen uniformly."""
    picks = np.empty((count + 1, size), dtype=np.int64)
    picks[0] = np.arange(size)
    picks[1:] = rng.random((count, size)) * np.arange(size - 1, size - 1 - count, -1)[:, None]
    # Each pick counts among the members not yet taken; stepping over those makes it an index.
    for taken in range(count - 1, -1, -1):
        later = picks[taken + 1 :]
        later += later >= picks[taken]
    return picks[1:].T


def mutate(
    name: str,
    current: Floats,
    best: Floats,
    r: Floats,
    scale_factor: Floats | float,
    first: Floats | None = None,
) -> Floats:
    """The mutants of DE/`name`. `r[k]` holds each target's k-th partner, and `scale_factor` is F.

    rand/2 and current-to-rand/1 scale their first difference by `first`, which is F unless given.
    """
    scale = scale_factor if first is None else first
    match name:
        case "rand/1":
            return r[0] + scale_factor * (r[1] - r[2])
        case "rand/2":
            return r[0] + scale * (r[1] - r[2]) + scale_factor * (r[3] - r[4])
        case "best/1":
            return best + scale_factor * (r[0] - r[1])
        case "best/2":
            return best + scale_factor * (r[0] - r[1] + r[2] - r[3])
        case "current-to-best/1":
            return current + scale_factor * (best - current + r[0] - r[1])
        case "current-to-best/2":
            return current + scale_factor * (best - current + r[0] - r[1] + r[2] - r[3])
        case "current-to-rand/1":
            return current + scale * (r[0] - current) + scale_factor * (r[1] - r[2])
        case "rand-to-best/1":
            return r[0] + scale_factor * (best - r[0] + r[1] - r[2])
    raise KeyError(name)


def rand_1(x: Floats, r1: Ints, r2: Ints, r3: Ints, scale_factor: Floats) -> Floats:
    """x[r1] + F (x[r2] - x[r3]), worked in place for the methods that are meant for large dimensions."""
    mutants = x.take(r2, axis=0)
    mutants -= x.take(r3, axis=0)
    mutants *= scale_factor
    mutants += x.take(r1, axis=0)
    return mutants
