"""Quasi-Newton models of the curvature: where to take differences, and where to step."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Mask
from asktell.local.quadratic_program import nearest_feasible

LONGEST_DIFFERENCE, SHORTEST_DIFFERENCE = 0.1, 1e-15  # As shares of each range.
DAMPING = 0.2  # Powell (1978): a Lagrangian need not be convex, so keep this share of the curvature.
MENDED_SHARES = (1.0, 0.5, 0.1, 0.01, 0.0)  # If a step cannot mend the whole violation, it mends a part.


class Stencil(State, tag="stencil"):
    """The moves that differences are taken along, one a row.

    `lengths` are their lengths in the model's metric. A `one_sided` move is too near a bound to reverse.
    """

    def __init__(self, x: Floats, moves: Floats, lengths: Floats, one_sided: Mask) -> None:
        self.moves = (x + moves).clip(0.0, 1.0) - x
        self.lengths = lengths
        self.one_sided = one_sided


class DenseModel(State, tag="dense-model"):
    """BFGS on a square root K of the Hessian, B = KᵀK, so that it cannot lose definiteness.

    Differences are taken along conjugate directions, each as long as its curvature allows. Their
    errors then do not grow with the problem's condition number, as they do along the axes.
    """

    def __init__(self, dimension: int, curvature: float) -> None:
        self.root = np.sqrt(curvature) * np.eye(dimension)

    def stencil(self, x: Floats, length: float) -> Stencil:
        """Moves of this length in the model's metric, conjugate to each other except near a bound."""
        self.root = np.linalg.qr(self.root, mode="r")
        moves, lengths = _limited(np.linalg.inv(self.root).T, length)
        near_bound = np.sqrt((moves**2).sum(axis=0)) > np.minimum(x, 1 - x)
        if near_bound.any():
            # Those variables move alone and inwards; the others stay conjugate among themselves.
            free = ~near_bound
            moves = np.diag(np.where(x > 0.5, -1.0, 1.0) / np.sqrt((self.root**2).sum(axis=0)))
            if free.any():
                moves[np.ix_(free, free)] = np.linalg.inv(np.linalg.qr(self.root[:, free], mode="r")).T
            moves, lengths = _limited(moves, length)
        return Stencil(x, moves, lengths, near_bound)

    def gradients(self, stencil: Stencil, changes: Floats) -> Floats:
        """Each output's gradient, a row, from its changes along the moves of the stencil."""
        return np.ascontiguousarray(np.linalg.solve(stencil.moves, changes).T)

    def calibrate(self, stencil: Stencil, ratios: Floats) -> None:
        """Multiply the curvature along each move of the stencil by a measured ratio."""
        self.root = (self.root @ stencil.moves.T * np.sqrt(ratios)) @ np.linalg.inv(stencil.moves.T)

    def update(self, step: Floats, change: Floats, damped: bool) -> None:
        """The BFGS update from a step and the change in gradient over it, in its factored form."""
        image = self.root @ step
        expected, found = image @ image, step @ change
        if damped and found < DAMPING * expected:
            share = (1 - DAMPING) * expected / (expected - found)
            change, found = share * change + (1 - share) * (image @ self.root), DAMPING * expected
        if not (found > 0 and expected > 0):
            return
        image *= np.sqrt(found / expected)
        if found < expected:  # Al-Baali (1998): BFGS is slow to unlearn a large curvature.
            self.root *= np.sqrt(found / expected)
        self.root += np.outer(image / found, change - image @ self.root)

    def step(self, x: Floats, gradients: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        """The SQP step, with its Lagrange multipliers.

        It is the model's minimum within the bounds and the linearised constraints. In the variables K·step
        the model is a plain distance, so this is a projection.
        """
        inverse = np.linalg.inv(self.root)
        whitened = gradients @ inverse
        step = inverse @ -whitened[0]
        if not len(constraints) and (np.abs(x + step - 0.5) <= 0.5).all():
            return step, constraints
        normals = np.vstack([whitened[1:], inverse, -inverse])
        for share in MENDED_SHARES:
            limits = np.concatenate([-np.minimum(constraints, share * constraints.clip(0)), 1 - x, x])
            if solution := nearest_feasible(-whitened[0], normals, limits):
                step, multipliers = inverse @ solution[0], solution[1]
                held_up, held_down = multipliers[len(constraints) :].reshape(2, -1) > 0
                step = np.where(held_up, 1 - x, np.where(held_down, -x, step))
                return step, multipliers[: len(constraints)]
        return np.zeros_like(x), np.zeros_like(constraints)


class LimitedModel(State, tag="limited-model"):
    """L-BFGS (Nocedal 1980) over a measured diagonal, for more variables than a dense model can afford.

    It takes differences along the axes and steps within the bounds; constraints only stop its line search.
    """

    MEMORY = 20

    def __init__(self, dimension: int, curvature: float) -> None:
        self.diagonal = np.full(dimension, curvature)
        self.pairs: list[tuple[Floats, Floats]] = []

    def stencil(self, x: Floats, length: float) -> Stencil:
        """Moves along the axes, towards the middle of the box."""
        moves, lengths = _limited(np.diag(np.where(x > 0.5, -1.0, 1.0) / np.sqrt(self.diagonal)), length)
        return Stencil(x, moves, lengths, np.abs(moves.diagonal()) > np.minimum(x, 1 - x))

    def gradients(self, stencil: Stencil, changes: Floats) -> Floats:
        return np.ascontiguousarray(changes.T / stencil.moves.diagonal())

    def calibrate(self, stencil: Stencil, ratios: Floats) -> None:
        self.diagonal = self.diagonal * ratios

    def update(self, step: Floats, change: Floats, damped: bool) -> None:
        """Keep the latest pairs of step and change in gradient that show positive curvature."""
        if step @ change > 0:
            self.pairs = [*self.pairs[1 - self.MEMORY :], (step, change)]

    def step(self, x: Floats, gradients: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        """The two-loop recursion (Nocedal 1980) on the variables that no bound holds."""
        free = np.where(gradients[0] > 0, x > 0, x < 1)
        pairs = [(s * free, y * free) for s, y in self.pairs if (s * free) @ y > 0]
        step, shares = -gradients[0] * free, []
        for s, y in reversed(pairs):
            shares.append(s @ step / (s @ y))
            step -= shares[-1] * y
        step /= self.diagonal
        if pairs:
            s, y = pairs[-1]
            step *= s @ y / (y @ (y / self.diagonal))
        for (s, y), share in zip(pairs, reversed(shares), strict=True):
            step += (share - y @ step / (s @ y)) * s
        return np.where(np.where(step < 0, x > 0, x < 1), step, 0.0), np.zeros_like(constraints)


def _limited(unit_moves: Floats, length: float) -> tuple[Floats, Floats]:
    """Moves of this length in the model's metric, unless they would be vast or lost in rounding."""
    least = SHORTEST_DIFFERENCE / np.abs(unit_moves.diagonal())
    lengths = np.minimum(np.maximum(length, least), LONGEST_DIFFERENCE / np.abs(unit_moves).max(axis=1))
    return unit_moves * lengths[:, None], lengths
