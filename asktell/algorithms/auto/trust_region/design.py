"""Points that improve the model: Powell's geometry steps, by way of experimental design."""

import numpy as np

from asktell.algorithms.auto.trust_region.discrete import cell_widths, round_at_random
from asktell.core.box import Box
from asktell.core.types import Floats, Ints, Rng
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.operators.folding import fold

CANDIDATES, SPANNING_CANDIDATES = 30, 4  # Without discrete variables, few are needed to find a new direction.
NEAREST = 0.5  # Design points lie at least this share of their reach away.
INDEPENDENT = 0.02  # Points span a direction if they spread along it by this share of their widest spread.
MAX_PENDING = 64  # Of more pending points, only the latest are allowed for.


def missing_directions(z: Floats, tolerance: float = INDEPENDENT) -> Floats:
    """Orthonormal rows for the directions along which the points `z` do not differ."""
    if len(z) < 2:
        return np.eye(z.shape[1])
    _, spreads, directions = np.linalg.svd(z - z.mean(axis=0), full_matrices=len(z) < z.shape[1])
    return directions[np.count_nonzero(spreads > tolerance * spreads[0]) :]


def spanning_point(frame: Frame, box: Box, directions: Floats, distance: float, rng: Rng) -> Floats:
    """A point about `distance` radii from the centre that adds one of these directions."""
    count = CANDIDATES if box.has_cells else SPANNING_CANDIDATES
    moves = rng.standard_normal((count, len(directions))) @ directions
    moves *= distance / np.linalg.norm(moves, axis=1)[:, None]
    x = frame.unwarped(fold(frame.warped(frame.centre) + moves @ frame.basis.T))  # Clipping would flatten.
    if box.has_cells:  # Or else a variable with few values would hardly ever change.
        widths = cell_widths(frame.centre, box)
        x = round_at_random(fold(x + widths * rng.uniform(-0.5, 0.5, x.shape)), box, rng)
    z = frame.to_local(x)
    added = np.linalg.norm(z @ directions.T, axis=1) / np.maximum(np.linalg.norm(z, axis=1), distance)
    return x[added.argmax()]


def scattered_moves(dimension: int, reach: float, rng: Rng, nearest: float = NEAREST) -> Floats:
    """Candidates in random directions, between a share of `reach` and all of it."""
    moves = rng.standard_normal((CANDIDATES, dimension))
    return moves * (reach * rng.uniform(nearest, 1.0, CANDIDATES) / np.linalg.norm(moves, axis=1))[:, None]


def most_informative(
    process: GaussianProcess, output: int, anchor: Floats, candidates: Floats, pending: Floats, count: int
) -> Ints:
    """The `count` candidates that best tell how an output differs between the anchor and all the candidates.

    Each in turn lowers the summed variance of those differences most (Cohn 1996), as if the pending
    points and those chosen before it had been told.
    """
    pending = pending[-MAX_PENDING:]
    covariance, noise = process.covariance(np.vstack([anchor, candidates, pending]), output)
    noise = noise + 1e-9 * np.abs(covariance.diagonal()).max()
    known = 1 + len(candidates)
    if len(pending):
        cross = covariance[:known, known:]
        among_pending = covariance[known:, known:] + np.diag(noise[known:])
        covariance = covariance[:known, :known] - cross @ np.linalg.solve(among_pending, cross.T)
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        variances = np.maximum(covariance.diagonal()[1:], 0.0) + noise[1:known]
        reductions = ((covariance[1:, 1:] - covariance[0, 1:]) ** 2).sum(axis=0) / variances
        reductions[chosen] = -1.0
        chosen.append(best := int(reductions.argmax()))
        covariance = covariance - np.outer(covariance[best + 1], covariance[best + 1] / variances[best])
    return np.array(chosen, dtype=np.int64)
