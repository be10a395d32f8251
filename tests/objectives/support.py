"""Small problems with several objectives."""

import moocore
import numpy as np

SPACE = [(0, 1)] * 3


def two(x):
    """A convex front, on which every variable but the first is 0.5."""
    x = np.asarray(x)
    off = ((x[..., 1:] - 0.5) ** 2).sum(axis=-1)
    return np.stack([x[..., 0] ** 2 + off, (1 - x[..., 0]) ** 2 + off], axis=-1)


def limit(x):
    """It cuts off one end of that front."""
    return np.asarray(x)[..., :1] - 0.7


def true_front(values):
    """The non-dominated rows, sorted."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values).all(axis=1)]
    return sorted(map(tuple, values[moocore.is_nondominated(values)]))


def front_values(result):
    return sorted(tuple(point.fun) for point in result.front)
