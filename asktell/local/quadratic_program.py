"""The subproblem of a constrained step."""

import numpy as np

from asktell.core.types import Floats


def nearest_feasible(target: Floats, normals: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The point nearest `target` with `normals @ point <= limits`, and its multipliers; None if there is none.

    This is least-distance programming, solved through its dual (Lawson and Hanson 1974, chapter 23).
    Constraints join only once they are violated, which keeps the dual small.
    """
    lengths = np.sqrt((normals**2).sum(axis=1))
    if (limits[lengths == 0] < 0).any():
        return None
    lengths[lengths == 0] = 1.0
    normals, excess = normals / lengths[:, None], (normals @ target - limits) / lengths
    move, multipliers = np.zeros(len(target)), np.zeros(len(limits))
    included = np.zeros(len(limits), dtype=bool)
    while (violated := ~included & (excess + normals @ move > 0)).any():
        included |= violated
        weights = _dual_solution(normals[included], excess[included])
        if weights is None:
            return None
        multipliers[included] = weights
        move = -weights @ normals[included]
    return target + move, multipliers / lengths


def _dual_solution(normals: Floats, excess: Floats) -> Floats | None:
    from scipy.optimize import nnls

    unit = excess.max()
    system = np.vstack([normals.T, excess / unit])
    if not np.isfinite(system).all():
        return None
    try:
        weights, distance = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=20 * len(excess))
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return weights * (unit / distance**2) if distance > 1e-7 else None
