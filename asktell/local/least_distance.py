"""Least-distance programming, solved through its dual (Lawson and Hanson 1974, chapter 23)."""

import numpy as np

from asktell.core.types import Floats

INCONSISTENT = 1e-7  # The dual's residual is about 1 / |x|, in units of the largest violation at 0.
NNLS_STEPS = 20  # The most steps for each constraint, which leaves room for degenerate ones.
FAR_INSIDE = -1e8  # A constraint that is met by more than this would only spoil the conditioning.


def shortest_vector(normals: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The shortest x with `normals @ x <= limits`, and its multipliers; or None if there is no such x."""
    from scipy.optimize import nnls

    if (limits >= 0).all():
        return np.zeros(normals.shape[1]), np.zeros(len(limits))
    lengths = np.sqrt((normals * normals).sum(axis=1)) + 1e-300
    excess = -limits / lengths
    unit = excess.max()
    system = np.vstack([normals.T / lengths, np.maximum(excess / unit, FAR_INSIDE)])
    try:
        weights, residual = nnls(
            system, np.append(np.zeros(len(system) - 1), 1.0), maxiter=NNLS_STEPS * len(limits)
        )
    except (RuntimeError, ValueError, np.linalg.LinAlgError):  # No convergence, or an overflow.
        return None
    if not residual > INCONSISTENT:
        return None
    multipliers = weights * (unit / residual**2) / lengths
    return -multipliers @ normals, multipliers
