"""The point of a region that the models expect to add most to the front."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from asktell.algorithms.auto.front.gain import box_sides, gains
from asktell.algorithms.auto.front.output_models import OutputModels
from asktell.algorithms.auto.trust_region.discrete import cell_widths, round_at_random
from asktell.core.box import Box
from asktell.core.types import Floats, Rng

CANDIDATES = 40  # In each round.
ROUNDS = 4  # Each halves the candidates' distance from the best so far.
FIRST_SPREAD = 0.6  # In radii.
PENALTY = 10.0  # For a constraint that is broken by its typical deviation.
NOISE_MARGIN, ERROR_MARGIN = 0.3, 0.3  # Inside a constraint: shares of its noise and of the model's error.
MAX_ERROR_MARGIN = 0.03  # In a constraint's typical deviations.
SAME_POINT = 1e-6
PROPORTION_POWER = 0.5  # A box grows in a shape between its own and a cube, as its gain favours both.
SQP_OPTIONS = {"maxiter": 10, "ftol": 1e-5}  # The models are not exact enough to repay more.
SOLVER_TOLERANCE = 1e-6  # SLSQP meets its constraints no better.


class Target(NamedTuple):
    """The front to get ahead of, and the `low` and `span` that scale objectives to it."""

    front: Floats
    low: Floats
    span: Floats


class Prediction(NamedTuple):
    """A point, the models' outputs there, and what it would add to the front: -inf if it is of no use."""

    x: Floats
    outputs: Floats
    gain: float


class GapFiller:
    """A random search on the models picks a gap in the front, and SLSQP then fills it exactly.

    Args:
        tried: The points that are known or pending, of which the first `failure_count` have failed.
    """

    def __init__(
        self, models: OutputModels, target: Target, box: Box, tried: Floats, failure_count: int
    ) -> None:
        self.models, self.target, self.box = models, target, box
        self.tried, self.failure_count = tried, failure_count
        self.count = len(target.low)
        self.margins = NOISE_MARGIN * models.noise[self.count :]

    def best(self, centre: Floats, radius: float, rng: Rng) -> Prediction:
        frame = self.models.parts[rng.integers(len(self.models.parts))][0]
        extents = np.maximum(radius * frame.extents, cell_widths(centre, self.box))
        middle = frame.warped(centre)
        low, high = frame.unwarped(middle - extents), frame.unwarped(middle + extents)
        step, shape = Prediction(centre, np.empty(0), -np.inf), (CANDIDATES // 2, len(centre))
        for halvings in range(ROUNDS):
            # Fronts often run along bounds, so half of the moves leave some variables as they are.
            sparse = extents * rng.standard_normal(shape) * (rng.random(shape) < rng.random((shape[0], 1)))
            full = radius * rng.standard_normal(shape) @ frame.shape.T / np.sqrt(len(centre))
            moved = frame.warped(step.x) + FIRST_SPREAD / 2**halvings * np.vstack([sparse, full])
            x = round_at_random(frame.unwarped(moved).clip(low, high), self.box, rng)
            step = max(step, self._best_of(x), key=lambda each: each.gain)
        if step.gain == -np.inf:
            return step
        self._keep_clear_of_constraints(step.x)
        fixed = self.box.rounded
        exact = self._refined(step, np.where(fixed, step.x, low), np.where(fixed, step.x, high))
        return self._best_of(np.array([step.x, exact, (step.x + exact) / 2]))

    def _best_of(self, x: Floats) -> Prediction:
        outputs = self.models.mean(x)
        worth = gains(self._scaled(outputs), self.target.front)
        excess = np.maximum(outputs[:, self.count :] + self.margins, 0.0) / self.models.typical[self.count :]
        worth -= PENALTY * excess.sum(axis=1) * (1 + np.abs(worth))
        squares = (x * x).sum(axis=1)[:, None] - 2 * x @ self.tried.T + (self.tried**2).sum(axis=1)
        is_useless = (squares.min(axis=1) < SAME_POINT**2) | (squares.argmin(axis=1) < self.failure_count)
        worth[is_useless | np.isnan(worth)] = -np.inf
        row = worth.argmax()
        return Prediction(x[row], outputs[row], float(worth[row]))

    def _scaled(self, outputs: Floats) -> Floats:
        return (outputs[:, : self.count] - self.target.low) / self.target.span

    def _keep_clear_of_constraints(self, x: Floats) -> None:
        """An infeasible point adds nothing to the front, however near it lies."""
        if len(self.margins):
            errors, typical = self.models.std(x[None])[0, self.count :], self.models.typical[self.count :]
            widest = MAX_ERROR_MARGIN * typical
            self.margins = self.margins + np.minimum(ERROR_MARGIN * errors, widest)

    def _refined(self, step: Prediction, low: Floats, high: Floats) -> Floats:
        """Enlarge the step's box from its far corner, under the constraints (Pascoletti and Serafini 1984).

        The unknowns are the point, as a share of the region, and the box's size.
        """
        from scipy.optimize import Bounds, minimize

        width, span = high - low, self.target.span
        sides = box_sides(self._scaled(step.outputs[None]), self.target.front)[0]
        proportions = (sides / sides.max()) ** PROPORTION_POWER if sides.min() > 0 else sides * 0 + 1

        @lru_cache(maxsize=1)
        def linearised(shares: bytes) -> tuple[Floats, Floats]:
            values, slopes = self.models.linearised(low + width * np.frombuffer(shares))
            return values, slopes * width

        start = (step.x - low) / np.where(width > 0, width, 1.0)
        norms = np.linalg.norm(linearised(start.tobytes())[1], axis=1) + 1e-9
        margins = self.margins + SOLVER_TOLERANCE * norms[self.count :]
        limits = np.concatenate([step.outputs[: self.count] + sides * span, -margins])
        direction = np.concatenate([proportions * span, np.zeros(len(margins))])
        unit = (direction / norms).max()
        direction /= unit
        downhill = -np.eye(len(start) + 1)[-1]
        found = minimize(
            lambda v: (-v[-1], downhill),
            np.append(start, (sides / proportions).min() * unit),
            jac=True,
            method="SLSQP",
            bounds=Bounds(np.append(0 * start, -np.inf), np.append(0 * start + 1, np.inf)),
            constraints={
                "type": "ineq",
                "fun": lambda v: (limits - linearised(v[:-1].tobytes())[0] - v[-1] * direction) / norms,
                "jac": lambda v: (
                    -np.column_stack([linearised(v[:-1].tobytes())[1], direction]) / norms[:, None]
                ),
            },
            options=SQP_OPTIONS,
        ).x[:-1]
        return low + width * found.clip(0.0, 1.0) if np.isfinite(found).all() else step.x
