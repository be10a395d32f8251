"""The trust-region subproblem: a convex quadratic, minimised in the unit ball under linear constraints."""

import numpy as np

from asktell.core.types import Floats
from asktell.local.least_distance import shortest_vector

NORMAL_SHARE = 0.9  # Of the radius, that may go on mending constraints.
ELASTICITIES = (1e-4, 0.03, 0.1, 0.3, 1.0, 3.0)  # Ever cheaper violation, until the step fits in the ball.
NO_SLACK = 0.01  # A violation under this share of the normal step comes only from that elasticity.
MAX_SOLVES = 8
BRACKET_SHARES = (0.02, 0.9)  # Each new shift lies within this part of the bracket, which so must shrink.
MIN_GROWTH, MIN_SHIFT = 3, 1e-3  # Of a shift that is too small: over the last, and over the slope.
ON_THE_SPHERE = (0.9, 1.05)  # A step of such a length is as good as one of exactly the radius.


def minimise_in_ball(
    gradient: Floats, hessian: Floats, normals: Floats, limits: Floats, elastic: int
) -> tuple[Floats, Floats]:
    """The s that minimises gᵀs + sᵀHs/2 with |s| <= 1 and `normals @ s <= limits`, and the multipliers.

    The first `elastic` constraints are relaxed if the ball cannot meet them. The ball enters as a
    shift λ of the Hessian's eigenvalues, which solves 1/|s(λ)| = 1 (Moré and Sorensen 1983).
    """
    if (limits < 0).any():
        limits = _reachable_limits(normals, limits, elastic)
    eigenvalues, axes = np.linalg.eigh(hessian)
    slope = float(np.linalg.norm(gradient)) + 1e-100
    eigenvalues = np.maximum(eigenvalues, 0.0) + 1e-7 * slope + 1e-12 * np.abs(eigenvalues).max()
    gradient, normals = gradient @ axes, normals @ axes

    shift, too_long, too_short = 0.0, None, None
    for _ in range(MAX_SOLVES):
        step, multipliers = _minimise(gradient, eigenvalues + shift, normals, limits)
        length = float(np.linalg.norm(step))
        if length > ON_THE_SPHERE[1]:
            too_long = shift, length
        elif length > ON_THE_SPHERE[0] or too_long is None:
            break
        else:
            too_short = shift, max(length, 1e-9)
        if too_short:
            share = (1 - 1 / too_long[1]) / (1 / too_short[1] - 1 / too_long[1])
            shift = too_long[0] + float(np.clip(share, *BRACKET_SHARES)) * (too_short[0] - too_long[0])
        else:
            curvature = length**2 / (step * step / (eigenvalues + shift)).sum()
            shift = max(shift * length + curvature * (length - 1), MIN_GROWTH * shift, MIN_SHIFT * slope)
    return axes @ step / max(1.0, length), multipliers


def _minimise(gradient: Floats, diagonal: Floats, normals: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The minimum of a quadratic with a diagonal Hessian, under the linear constraints alone."""
    free = -gradient / diagonal
    if (normals @ free <= limits).all():
        return free, np.zeros(len(limits))
    roots = np.sqrt(diagonal)
    if solution := shortest_vector(normals / roots, limits - normals @ free):
        return free + solution[0] / roots, solution[1]
    return np.zeros(len(free)), np.zeros(len(limits))


def _reachable_limits(normals: Floats, limits: Floats, elastic: int) -> Floats:
    """The limits, moved out to what the normal step of Byrd and Omojokun reaches."""
    count, dimension = normals.shape
    step = np.zeros(dimension)
    for elasticity in ELASTICITIES:
        with_slacks = np.hstack([normals, -elasticity * np.eye(count, elastic)])
        if solution := shortest_vector(with_slacks, limits):
            step, slacks = solution[0][:dimension], solution[0][dimension:]
            if (length := np.linalg.norm(step)) <= NORMAL_SHARE:
                if elasticity == ELASTICITIES[0] and np.abs(slacks).max(initial=0.0) <= NO_SLACK * length:
                    return limits
                break
    step = step * min(1.0, NORMAL_SHARE / (np.linalg.norm(step) + 1e-100))
    return np.maximum(limits, normals @ step + 1e-9)
