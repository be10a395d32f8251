"""A model of finished evaluations, for those who want predictions and not a search."""

import numpy as np

from asktell.core.types import Floats
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.threads import serial_algebra
from asktell.models.warping import input_slopes

LEARNING_STEPS = 25
DIFFERENCE = 0.05  # Of the points' typical distance. A shorter one would be lost in rounding.
LARGEST = 1e50  # In an output's typical deviations. Larger values would overflow when squared.


class Surrogate:
    """`auto`'s Gaussian process, fitted to finite `outputs` (n, m) at points `x` (n, d) of the unit box.

    It is most accurate near `centre`. It needs more than d + 1 points, and its time grows as n³:
    about a second for 300.
    """

    def __init__(
        self, x: Floats, outputs: Floats, centre: Floats, noisy: bool = False, steps: int = LEARNING_STEPS
    ) -> None:
        self.frame = Frame(centre, 1.0)
        repeats, shares = np.ones(len(x)) if noisy else None, np.full(outputs.shape[1], 1 / outputs.shape[1])
        with serial_algebra():
            self.units = units_of(outputs)
            outputs = in_units(outputs, self.units)
            self.process = GaussianProcess(self.frame.to_local(x), outputs, self.frame.kernel, repeats)
            for _ in range(steps):
                self.frame.learn(self.process, shares, noisy)
                self.process = GaussianProcess(self.frame.to_local(x), outputs, self.frame.kernel, repeats)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Each output's mean and standard deviation, without its noise, at up to some hundred points."""
        with serial_algebra():
            z = self.frame.to_local(x)
            return self.process.mean(z) * self.units, self.process.std(z) * self.units

    def jacobian(self) -> Floats:
        """The outputs' derivatives by the axes of the unit box, at the centre."""
        local = self.process.expand(np.zeros(len(self.frame.centre))).jacobian
        return local * self.units[:, None] @ self._local_axes()

    def slope_errors(self, directions: Floats) -> Floats:
        """For each row of `directions`, the standard error of each output's slope along it at the centre."""
        moves = directions @ self._local_axes().T
        lengths = DIFFERENCE * self.process.scale / np.linalg.norm(moves, axis=1)[:, None]
        errors = self.process.std_of_differences(lengths * moves, -lengths * moves)
        return errors * self.units / (2 * lengths)

    def _local_axes(self) -> Floats:
        """The derivative of the local coordinates by the unit box's, at the centre."""
        return self.frame.inverse_shape / self.frame.radius * input_slopes(self.frame.centre, self.frame.skew)


def units_of(outputs: Floats) -> Floats:
    """For each column, a power of two near its typical deviation. NaN is passed over.

    Dividing by it is exact, so that nothing after it hangs on the user's units.
    """
    halves, columns = outputs / 2, np.arange(outputs.shape[1])  # A difference of halves cannot overflow.
    middle = np.maximum((~np.isnan(halves)).sum(axis=0) - 1, 0) // 2
    deviations = np.sort(np.abs(halves - np.sort(halves, axis=0)[middle, columns]), axis=0)
    typical, largest = deviations[middle, columns], np.fmax.reduce(deviations, axis=0)
    sizes = np.select([typical > 0, largest > 0], [typical, largest], np.fmax.reduce(np.abs(halves), axis=0))
    return np.ldexp(0.5, np.frexp(np.where(sizes > 0, sizes, 1.0))[1])


def in_units(outputs: Floats, units: Floats) -> Floats:
    return np.clip(outputs / units, -LARGEST, LARGEST)
