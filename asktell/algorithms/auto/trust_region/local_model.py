"""The Gaussian process of the points nearest a trust region's centre."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region.discrete import neighbour_distance
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.core.box import Box
from asktell.core.types import Floats, Ints, Mask
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.surrogate import in_units, units_of

MAX_UNIT_DRIFT = 2.0**60  # Outputs are divided by their units only so that their squares cannot overflow.


class LocalModel:
    """Chooses the points, and fits the process to them in the frame's coordinates.

    Attributes:
        rows: Those of the observations that it uses.
        z, outputs: Their local coordinates, and their outputs over `units`, with any gaps filled in.
        is_complete: Marks the rows that had no gaps.
    """

    def __init__(
        self,
        seen: Observations,
        frame: Frame,
        box: Box,
        units: Floats | None,
        noisy: bool,
        is_averaging: bool,
    ) -> None:
        self.frame, self.box = frame, box
        self.all_z = frame.to_local(seen.x)
        self.cell_distance = neighbour_distance(frame, box)
        self.rows = self._nearest(seen, noisy, is_averaging)
        self.z, outputs = self.all_z[self.rows], seen.outputs[self.rows]
        self.is_complete: Mask = ~np.isnan(outputs).any(axis=1)

        self.units = units_of(outputs)
        if seen.residual_count:
            self.units[: seen.residual_count] = self.units[: seen.residual_count].max()
        if units is not None and units.shape == self.units.shape:
            drift = np.maximum(units / self.units, self.units / units).max()
            self.units = units if drift < MAX_UNIT_DRIFT else self.units
        self.outputs = in_units(outputs, self.units)

        repeats = seen.repeats[self.rows] if noisy else None
        if not self.is_complete.all():
            self._fill_gaps(repeats)
        self.process = GaussianProcess(self.z, self.outputs, frame.kernel, repeats, self.cell_distance / 2)

    def _nearest(self, seen: Observations, noisy: bool, is_averaging: bool) -> Ints:
        """The rows to model: enough for a quadratic, and under noise all that lie near."""
        dimension, squares = self.box.dimension, (self.all_z * self.all_z).sum(axis=1)
        size = model_size(dimension, seen.residual_count > 0)
        if noisy or is_averaging:
            largest = constants.MAX_NOISY_MODEL_SIZE if noisy else constants.MAX_MODEL_SIZE
            near = squares < constants.AVERAGING_REACH**2
            size = max(size, min(largest, int(np.count_nonzero(near))))
            # Repeated points tell most, but lie at the region's edge. The answer is among the nearest.
            nearest = squares.argsort(kind="stable")[: int(constants.CENTRAL_SHARE * size)]
            squares = np.where(near & (seen.repeats > 1), -seen.repeats, squares)
            squares[nearest] = -np.inf
        order = squares.argsort(kind="stable")
        # Points of one kind must not crowd out those that tell of the objective, or of other discrete values.
        order = _at_most(size // 2, np.isnan(seen.outputs).any(axis=1), order)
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
        size = constants.FIT_POINTS_PER_VARIABLE * dimension + 6
    else:
        size = int(constants.POINTS_PER_COEFFICIENT * (dimension + 1) * (dimension + 2) / 2) + 8
    return min(size, max(constants.MAX_MODEL_SIZE, 2 * dimension + 10))


def _at_most(count: int, of_kind: Mask, order: Ints) -> Ints:
    """The order, with all but the first `count` rows of a kind moved to its end."""
    surplus = of_kind[order] & (of_kind[order].cumsum() > count)
    return np.concatenate([order[~surplus], order[surplus]])
