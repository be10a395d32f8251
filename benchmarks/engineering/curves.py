"""Classic curves, after the models of NIST's nonlinear regression sets. The data are drawn, not NIST's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval


class Curve(NamedTuple):
    model: Callable[..., np.ndarray]  # Of the abscissae and then each parameter, as `curve_fit` takes it.
    x: np.ndarray
    truth: tuple[float, ...]
    scatter: float  # The standard deviation of a measurement.
    reach: float  # The bounds lie up to this share of each parameter away from it.

    def measure(self, rng: np.random.Generator) -> np.ndarray:
        return self.model(self.x, *self.truth) + rng.normal(0, self.scatter, len(self.x))

    def bounds(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        below, above = rng.uniform(0.2, 1, (2, len(self.truth))) * self.reach * np.abs(self.truth)
        return self.truth - below, self.truth + above


def saturation(x: np.ndarray, ceiling: float, rate: float) -> np.ndarray:
    return ceiling * (1 - np.exp(-rate * x))


def damped_hyperbola(x: np.ndarray, rate: float, offset: float, slope: float) -> np.ndarray:
    return np.exp(-rate * x) / (offset + slope * x)


def sigmoid(x: np.ndarray, ceiling: float, delay: float, rate: float, shape: float) -> np.ndarray:
    return ceiling / (1 + np.exp(delay - rate * x)) ** (1 / shape)


def rational(x: np.ndarray, *coefficients: float) -> np.ndarray:
    """Two polynomials of one degree. The denominator's constant is 1."""
    middle = len(coefficients) // 2 + 1
    return polyval(x, coefficients[:middle]) / polyval(x, (1, *coefficients[middle:]))


def peaks_on_a_decay(x: np.ndarray, start: float, rate: float, *peaks: float) -> np.ndarray:
    bells = [height * np.exp(-(((x - at) / width) ** 2)) for height, at, width in np.reshape(peaks, (-1, 3))]
    return start * np.exp(-rate * x) + sum(bells)


def cycles(months: np.ndarray, mean: float, *terms: float) -> np.ndarray:
    """A yearly cycle, and others whose periods are to be found."""
    total = mean
    for period, cosine, sine in np.reshape((12, *terms), (-1, 3)):
        phase = 2 * np.pi * months / period
        total = total + cosine * np.cos(phase) + sine * np.sin(phase)
    return total


CURVES = {
    "misra": Curve(saturation, np.linspace(80, 760, 14), (239, 5.5e-4), 0.1, 0.9),
    "chwirut": Curve(damped_hyperbola, np.linspace(0.5, 6, 54), (0.167, 5.17e-3, 0.0122), 1.0, 0.9),
    "ratkowsky": Curve(sigmoid, np.arange(1.0, 16), (700, 5.28, 0.76, 1.28), 10.0, 0.9),
    "kirby": Curve(rational, np.linspace(10, 370, 60), (1.67, -0.139, 2.6e-3, -1.72e-3, 2.17e-5), 0.16, 0.8),
    "thurber": Curve(
        rational, np.linspace(-3, 2.2, 37), (1288, 1491, 583, 75.4, 0.966, 0.398, 0.0497), 3.0, 0.15
    ),
    "gauss": Curve(
        peaks_on_a_decay, np.arange(1.0, 251, 2), (98.8, 0.0105, 100, 67.5, 23.1, 72, 179, 18.4), 2.5, 0.5
    ),
    "enso": Curve(
        cycles, np.arange(1.0, 169), (10.5, 3.08, 0.533, 44.3, -1.62, 0.526, 26.9, 0.212, 1.5), 0.2, 0.4
    ),
}
