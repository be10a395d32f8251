"""What a point would add to a front. All objectives are minimised, and scaled to the front's own extent."""

import numpy as np

from asktell.core.types import Floats

REFERENCE = 2.0  # Where a box ends that no point cuts. It is far, so that the front's ends are worth seeking.
VOLUME_SHARE = 0.5  # The power of the box's mean side in a gain. Its shortest side has the rest.


def box_sides(values: Floats, front: Floats) -> Floats:
    """For each row of `values`, the sides of a box from it that no point of the front dominates.

    Each point of the front cuts the side on which it is furthest behind. So the shortest side is the
    maximin fitness (Balling 2003), which is negative for a dominated row.
    """
    leads = front.T[:, None] - values.T[:, :, None]
    largest = leads.max(axis=0)
    sides = np.where(leads == largest, leads, np.inf).min(axis=2).T
    open_sides = np.maximum(REFERENCE - values, largest.min(axis=1)[:, None])
    return np.where(np.isinf(sides), open_sides, sides)


def gains(values: Floats, front: Floats) -> Floats:
    """A length between the box's shortest side and the root of its volume, or negative if there is no box.

    By volume alone, a model's least error at an end of the front would seem a large gain. By the shortest
    side alone, the long flat arms of a front would get as many points as its knee.
    """
    sides = box_sides(values, front)
    shortest, mean = sides.min(axis=1), np.abs(sides).prod(axis=1) ** (1 / values.shape[1])
    return np.where(shortest > 0, np.abs(shortest) ** (1 - VOLUME_SHARE) * mean**VOLUME_SHARE, shortest)
