"""The subproblem of a constrained step."""

import numpy as np

from asktell.core.types import Floats
from asktell.local.least_distance import NNLS_STEPS

PROJECTIONS = 3  # A distant target costs digits, which projecting again wins back.
LEAST_DISTANCE = 1e-5  # A smaller residual of the dual problem means that the constraints conflict.


def nearest_feasible(target: Floats, normals: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The point nearest `target` with `normals @ point <= limits`, and its multipliers; or None.

    This is least-distance programming, solved through its dual (Lawson and Hanson 1974, chapter 23).
    Constraints join only once they are violated, which keeps the dual small.
    """
    lengths = np.sqrt((normals**2).sum(axis=1))
    if (limits[lengths == 0] < 0).any():
        return None
    lengths[lengths == 0] = 1.0
    normals, limits = normals / lengths[:, None], limits / lengths
    point, multipliers = target, np.zeros(len(limits))
    for _ in range(PROJECTIONS):
        projection = _project(normals, normals @ point - limits)
        if projection is None:
            return None
        point, multipliers = point - projection @ normals, multipliers + projection
        if (normals @ point - limits).max() <= 1e-13 * np.abs(point).max():
            break
    return point, multipliers / lengths


def _project(normals: Floats, excess: Floats) -> Floats | None:
    """How far to move against each normal, so that no excess is left."""
    amounts, included = np.zeros(len(excess)), np.zeros(len(excess), dtype=bool)
    while (violated := ~included & (excess > normals @ (amounts @ normals))).any():
        included |= violated
        solution = _dual_solution(normals[included], excess[included])
        if solution is None:
            return None
        amounts[included] = solution
    return amounts


def _dual_solution(normals: Floats, excess: Floats) -> Floats | None:
    """The multipliers of a least-distance problem by non-negative least squares, or None if infeasible."""
    from scipy.optimize import nnls

    unit = excess.max()
    system = np.vstack([normals.T, excess / unit])
    if not np.isfinite(system).all():
        return None
    try:
        weights, distance = nnls(
            system, np.eye(1, len(system), len(system) - 1)[0], maxiter=NNLS_STEPS * len(excess)
        )
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return weights * (unit / distance**2) if distance > LEAST_DISTANCE else None
