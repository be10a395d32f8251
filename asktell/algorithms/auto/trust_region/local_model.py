"""The Gaussian process of the points nearest a trust region's centre."""

import numpy as np

from asktell.algorithms.auto.noise import Noise
from asktell.algorithms.auto.trust_region.discrete import neighbour_distance
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.core.box import Box
from asktell.core.types import Floats, Ints, Mask
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.surrogate import in_units, units_of

POINTS_PER_COEFFICIENT, SPARE_POINTS = (
    1.5,
    8,
)  # Of a full quadratic. The surplus shows higher terms and noise.
FIT_POINTS_PER_VARIABLE, FIT_SPARE_POINTS = 5, 6  # Residuals are nearly linear, and so need fewer.
MAX_ROWS = 120  # The time of a fit grows as their cube.
MAX_UNIT_DRIFT = 2.0**60  # Outputs are divided by their units only so that their squares cannot overflow.
BEYOND_THE_AXES = 10  # With many variables, a model has two points for each and so many more.


class LocalModel:
    """Chooses the points, and fits the process to them in the frame's coordinates.

    Attributes:
        rows: The rows of the observations that it uses.
        z, outputs: Their local coordinates, and their outputs over `units`, with any gaps filled in.
        is_complete: Marks the rows that had no gaps.
    """

    def __init__(
        self, seen: Observations, frame: Frame, box: Box, units: Floats | None, noise: Noise
    ) -> None:
        self.frame, self.box, self.noise = frame, box, noise
        z = frame.to_local(seen.x)
        self.cell_distance = neighbour_distance(frame, box)
        self.rows = self._nearest(seen, (z * z).sum(axis=1))
        self.z, outputs = z[self.rows], seen.outputs[self.rows]
        self.is_complete: Mask = ~np.isnan(outputs).any(axis=1)

        self.units = units_of(outputs)
        if seen.residual_count:
            self.units[: seen.residual_count] = self.units[: seen.residual_count].max()
        if units is not None and units.shape == self.units.shape:
            drift = np.maximum(units / self.units, self.units / units).max()
            self.units = units if drift < MAX_UNIT_DRIFT else self.units
        self.outputs = in_units(outputs, self.units)

        repeats = seen.repeats[self.rows] if noise.is_declared else None
        if not self.is_complete.all():
            self._fill_gaps(repeats)
        self.process = GaussianProcess(self.z, self.outputs, frame.kernel, repeats, self.cell_distance / 2)

    def _nearest(self, seen: Observations, squared_distances: Floats) -> Ints:
        """The rows to model: enough for a quadratic, or more if noise is to be averaged."""
        size = model_size(self.box.dimension, seen.residual_count > 0)
        order, size = self.noise.model_rows(squared_distances, seen.repeats, size)
        # Points of one kind must not crowd out those that tell of the objective, or of other discrete values.
        order = _at_most(size // 2, ~seen.is_complete, order)
        if self.box.has_cells:
            in_cell = (seen.x == self.frame.centre)[:, self.box.rounded].all(axis=1)
            order = _at_most(size // 2, in_cell, order)
        return order[:size]

    def _fill_gaps(self, repeats: Floats | None) -> None:
        """An infeasible point may have constraints and no value. The other points predict what it lacks."""
        complete, guesses = self.is_complete, np.zeros_like(self.outputs)
        if complete.any():
            known = self.outputs[complete]
            counts = None if repeats is None else repeats[complete]
            guesses = GaussianProcess(self.z[complete], known, self.frame.kernel, counts).mean(self.z)
            span = np.ptp(known, axis=0)
            guesses = np.clip(guesses, known.min(axis=0) - span, known.max(axis=0) + span)
        self.outputs = np.where(np.isnan(self.outputs), guesses, self.outputs)


def model_size(dimension: int, is_fit: bool) -> int:
    """How many of the nearest points a model of smooth output uses."""
    if is_fit:
        size = FIT_POINTS_PER_VARIABLE * dimension + FIT_SPARE_POINTS
    else:
        size = int(POINTS_PER_COEFFICIENT * (dimension + 1) * (dimension + 2) / 2) + SPARE_POINTS
    return min(size, max(MAX_ROWS, 2 * dimension + BEYOND_THE_AXES))


def _at_most(count: int, of_kind: Mask, order: Ints) -> Ints:
    """The order, with all but the first `count` rows of a kind moved to its end."""
    surplus = of_kind[order] & (of_kind[order].cumsum() > count)
    return np.concatenate([order[~surplus], order[surplus]])
