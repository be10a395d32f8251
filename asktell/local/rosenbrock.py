"""Rosenbrock's method of rotating directions (1960), as in CBPI (Poikolainen et al. 2015, Algorithm 2).

Departure: the paper's first step of 0.1 and ε of 1e-4 are absolute. Here they are the same shares of each
range that they are of the paper's [-100, 100].
"""

import numpy as np

from asktell.core.search import Context
from asktell.core.types import Floats, Ints, Mask, Scores
from asktell.local.side_by_side import SideBySide

FIRST_STEP = 5e-4  # h
PRECISION = 5e-7  # ε
GROWTH, SHRINKAGE = 2.0, 0.5  # α and β


class RosenbrockSearch(SideBySide, tag="rosenbrock-search"):
    """Steps along orthogonal directions, which it turns towards the way that it has come."""

    def __init__(self, context: Context, x: Floats, scores: Scores, allowance: int) -> None:
        super().__init__(context, x, scores, allowance)
        self.bases = np.tile(np.eye(context.dimension), (len(x), 1, 1))  # A direction in each row.
        self.lengths = np.full(x.shape, FIRST_STEP)
        self.travelled = np.zeros(x.shape)  # λ: along each direction, since the last rotation.

    def steps(self, rows: Ints) -> Floats:
        place = rows, self.direction[rows]
        return self.lengths[place][:, None] * self.bases[place]  # eq. 3

    def learn(self, rows: Ints, improved: Mask) -> Ints:
        """A step that succeeds grows. One that fails shrinks and reverses."""
        place = rows, self.direction[rows]
        self.travelled[place] += self.lengths[place] * improved
        self.lengths[place] *= np.where(improved, GROWTH, -SHRINKAGE)
        return rows

    def after_failed_sweep(self, rows: Ints) -> None:
        """End a stage: stop if the steps and the move are below ε, and otherwise rotate the directions."""
        moves = (self.travelled[rows, :, None] * self.bases[rows]).sum(axis=1)
        goes_on = np.maximum(np.abs(self.lengths[rows]).min(axis=1), np.abs(moves).min(axis=1)) > PRECISION
        self.probes_left[rows[~goes_on]] = 0  # eq. 4
        turning = rows[goes_on & self.travelled[rows].any(axis=1)]
        self.bases[turning] = rotate(self.bases[turning], self.travelled[turning])
        self.lengths[turning], self.travelled[turning] = FIRST_STEP, 0.0


def rotate(bases: Floats, travelled: Floats) -> Floats:
    """New orthonormal bases whose first direction is the whole move: Palmer's (1969) stable Gram-Schmidt."""
    distances = travelled[:, :, None]
    tails = (distances * bases)[:, ::-1].cumsum(axis=1)[:, ::-1]  # A_k
    squares = (distances**2)[:, ::-1].cumsum(axis=1)[:, ::-1]  # |A_k|²
    turned = np.concatenate(
        [tails[:, :1], distances[:, :-1] * tails[:, 1:] - squares[:, 1:] * bases[:, :-1]], 1
    )
    norms = np.sqrt(np.concatenate([squares[:, :1], squares[:, :-1] * squares[:, 1:]], 1))
    return np.divide(turned, norms, out=bases.copy(), where=norms > 0)
