"""Rosenbrock's method of rotating directions (1960), as in CBPI (Poikolainen et al. 2015, Algorithm 2).

Departures, which `PrintedRosenbrockSearch` undoes: a probe must be strictly better; and the first step and ε
are the shares of each range that the paper's 0.1 and 1e-4 are of its [-100, 100].
"""

import numpy as np

from asktell.core.search import Context
from asktell.core.types import Floats, Ints, Mask, Scores
from asktell.local.side_by_side import SideBySide

GROWTH, SHRINKAGE = 2.0, 0.5  # α and β
MAX_STEP = 1e30  # On a plateau, ties would double a step until it overflowed.


class RosenbrockSearch(SideBySide, tag="rosenbrock-search"):
    """Steps along orthogonal directions, which it turns towards the way that it has come."""

    first_step = 5e-4  # h
    precision = 5e-7  # ε

    def __init__(self, context: Context, x: Floats, scores: Scores, allowance: int) -> None:
        super().__init__(context, x, scores, allowance)
        self.bases = np.tile(np.eye(context.dimension), (len(x), 1, 1))  # A direction in each row.
        self.lengths = np.full(x.shape, self.first_step)
        self.travelled = np.zeros(x.shape)  # λ: along each direction, since the last rotation.

    def steps(self, rows: Ints) -> Floats:
        place = rows, self.direction[rows]
        return self.lengths[place][:, None] * self.bases[place]  # eq. 3

    def learn(self, rows: Ints, improved: Mask) -> Ints:
        """A step that succeeds grows. One that fails shrinks and reverses."""
        place = rows, self.direction[rows]
        self.travelled[place] += self.lengths[place] * improved
        lengths = self.lengths[place] * np.where(improved, GROWTH, -SHRINKAGE)
        self.lengths[place] = np.minimum(np.maximum(lengths, -MAX_STEP), MAX_STEP)
        return rows

    def after_failed_sweep(self, rows: Ints) -> None:
        """End a stage: stop if the steps and the move are below ε, and otherwise rotate the directions."""
        moves = (self.travelled[rows, :, None] * self.bases[rows]).sum(axis=1)
        goes_on = (
            np.maximum(np.abs(self.lengths[rows]).min(axis=1), np.abs(moves).min(axis=1)) > self.precision
        )
        self.probes_left[rows[~goes_on]] = 0  # eq. 4
        turning = rows[goes_on & self.travelled[rows].any(axis=1)]
        self.bases[turning] = rotate(self.bases[turning], self.travelled[turning])
        self.lengths[turning], self.travelled[turning] = self.first_step, 0.0


class PrintedRosenbrockSearch(RosenbrockSearch, tag="printed-rosenbrock-search"):
    """Algorithm 2 to the letter: a tie is a success, and lengths are in the variables' own units."""

    ties_win = True
    first_step = 0.1
    precision = 1e-4

    def steps(self, rows: Ints) -> Floats:
        sides = self.context.box.sides
        return np.fmod(super().steps(rows), sides) / sides  # Whole turns of the torus lead nowhere.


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
