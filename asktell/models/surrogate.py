"""A model of finished evaluations, for those who want predictions and not a search."""

import numpy as np

from asktell.core.types import Floats
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.threads import serial_algebra

LEARNING_STEPS = 25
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
                self.frame.learn(self.process, shares)
                self.process = GaussianProcess(self.frame.to_local(x), outputs, self.frame.kernel, repeats)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Each output's mean and standard deviation, without its noise, at up to some hundred points."""
        with serial_algebra():
            z = self.frame.to_local(x)
            return self.process.mean(z) * self.units, self.process.std(z) * self.units

    def left_out(self) -> Floats:
        """Each row's outputs as predicted from the other rows, in the frame that all of them gave."""
        with serial_algebra():
            return self.process.left_out() * self.units


def units_of(outputs: Floats) -> Floats:
    """For each column, a power of two near its typical deviation. NaN is passed over.

    Dividing by it is exact, so that nothing after it hangs on the user's units.
    """
    halves, columns = outputs / 2, np.arange(outputs.shape[1])  # A difference of halves cannot overflow.
    middle = np.maximum((~np.isnan(halves)).sum(axis=0) - 1, 0) // 2
    deviations = np.sort(np.abs(halves - np.sort(halves, axis=0)[middle, columns]), axis=0)
    typical, largest = deviations[middle, columns], np.fmax.reduce(deviations, axis=0)
    sizes = np.where(
        typical > 0, typical, np.where(largest > 0, largest, np.fmax.reduce(np.abs(halves), axis=0))
    )
    return np.ldexp(0.5, np.frexp(np.where(sizes > 0, sizes, 1.0))[1])


def in_units(outputs: Floats, units: Floats) -> Floats:
    return np.clip(outputs / units, -LARGEST, LARGEST)
