"""Two ways to a point of the unit box, which several of `auto`'s searchers need."""

import numpy as np

from asktell.core.types import Floats, Rng


def middling_point(rng: Rng, dimension: int) -> Floats:
    """A random point that is far from no part of the box. The very centre is too often a special case."""
    return rng.uniform(0.3, 0.7, dimension)


def fold(x: Floats) -> Floats:
    """Mirror all of space into the box."""
    return np.abs(x - 2 * np.rint(x / 2))
