"""The first points of a trust region, before there are enough for a model."""

import numpy as np

from asktell.algorithms.auto.trust_region.design import missing_directions, spanning_point
from asktell.core.search import Context
from asktell.core.types import Floats
from asktell.models.frame import Frame

LATEST_PENDING, SURELY_SPANNED = 2, 3  # Points for each variable. These limits bound the time of a design.
# In radii:
FIRST_OFFSET = 0.3  # Of the very first point from the centre.
REACH = 4.0  # Earlier points within this distance take the place of new ones.
MAX_DISTANCE, DISTANCE_POWER = 2.0, 0.25  # Spare points lie further out, by this power of their number.


def points_nearby(frame: Frame, x: Floats) -> Floats:
    """The local coordinates of those evaluated points that are near enough to serve in the design."""
    z = frame.to_local(x)
    return z[np.linalg.norm(z, axis=1) < REACH]


def complete_design(
    context: Context, frame: Frame, known: Floats, pending: Floats, wanted: int | None, spread: float
) -> Floats:
    """Points `spread` radii from the centre, each along a direction that the `known` and pending ones lack.

    Without `wanted`, they are as many as a linear model still needs.
    """
    dimension = context.dimension
    z = np.vstack([known, frame.to_local(pending[-LATEST_PENDING * dimension :])])
    points: list[Floats] = []
    for _ in range(wanted or max(1, len(missing_directions(z)) + (len(z) == 0))):
        is_spanned = len(z) > SURELY_SPANNED * dimension or not len(directions := missing_directions(z))
        distance = 1.0 if len(z) else FIRST_OFFSET
        if is_spanned:  # There are workers to spare, which may as well look further afield.
            directions, crowding = np.eye(dimension), (len(pending) + len(points)) / dimension
            distance = min(max(crowding, 1.0) ** DISTANCE_POWER, MAX_DISTANCE)
        points.append(spanning_point(frame, context.box, directions, spread * distance, context.rng))
        if not is_spanned:
            z = np.vstack([z, frame.to_local(points[-1])])
    return np.array(points)
