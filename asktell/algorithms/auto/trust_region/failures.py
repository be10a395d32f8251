"""Where the simulator fails: planes between the failed points and the others."""

import numpy as np

from asktell.core.types import Floats, Rng
from asktell.local.least_distance import shortest_vector

MAX_PLANES = 2
TRUST = 1.5  # A plane that rests on n failures is ignored with a chance of n to minus this power.
# The cost of a point on the wrong side is the inverse square of these. A failure may be a mere accident,
# such as a mesh that did not converge, but a success proves that the simulator works there.
FAILURE_SLACK, SUCCESS_SLACK = 0.15, 0.02
OFFSET_FREEDOM = 3.0  # The plane's offset costs this much less than its slope.


def failure_boundaries(successes: Floats, failures: Floats, rng: Rng) -> tuple[Floats, Floats]:
    """Unit normals and limits of half-spaces that hold the origin, and keep a step away from the failures.

    Each is a soft-margin support vector machine (Cortes and Vapnik 1995). A plane that rests on few failures
    is often ignored, so that accidents cannot fence the search in.
    """
    normals, limits = [], []
    for _ in range(MAX_PLANES):
        if len(failures) < 2 or (plane := _separate(successes, failures)) is None:
            break
        normal, limit = plane
        beyond = failures @ normal > limit
        if (count := np.count_nonzero(beyond)) < 2:
            break
        if rng.random() > count**-TRUST:
            normals.append(normal)
            limits.append(max(limit, 0.0))
        failures = failures[~beyond]
    return np.reshape(normals, (-1, successes.shape[1])), np.array(limits)


def _separate(successes: Floats, failures: Floats) -> tuple[Floats, float] | None:
    points = np.vstack([successes, failures])
    (count, dimension), failed = points.shape, np.arange(len(points)) >= len(successes)
    # Far points need a wider margin, since the true boundary may bend.
    sides = np.where(failed, 1.0, -1.0) / np.sqrt(1 + (points * points).sum(axis=1))
    rows = sides[:, None] * np.column_stack([points, np.full(count, OFFSET_FREEDOM)])
    slacks = np.diag(np.where(failed, FAILURE_SLACK, SUCCESS_SLACK))
    solution = shortest_vector(-np.hstack([rows, slacks]), -np.ones(count))
    if solution is None or not (length := np.linalg.norm(solution[0][:dimension])) > 0:
        return None
    return solution[0][:dimension] / length, float(-OFFSET_FREEDOM * solution[0][dimension] / length)
