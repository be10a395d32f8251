"""The prior of the Gaussian process: what a response looks like near a point."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats

TAIL = 2.0  # The rational quadratic's α. Smaller values mix in more short length scales.
AMPLITUDE = 0.1  # Times width⁴, so that the curvature that it allows does not depend on the width.


class Kernel(State, tag="kernel"):
    """A quadratic polynomial plus a rational quadratic kernel (Rasmussen and Williams 2006, eq. 4.19).

    The polynomial has a term of its own for curvature that is equal in all directions. Once the coordinates
    are learnt, it carries what earlier points showed of the Hessian, as a quasi-Newton matrix does.

    Attributes:
        width: The length scale.
        quadratic: The variance of the polynomial.
        core: Beyond this distance from the origin, points count as noisier. A small core lets the
            model give up the far points of a response that it cannot fit, and stay exact at the origin.
    """

    def __init__(self) -> None:
        self.width, self.quadratic, self.core = 2.0, 1.0, 1.0

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """The covariance of each row of `a` with each of `b`, up to a constant."""
        products, a_squares, b_squares = a @ b.T, (a * a).sum(axis=1)[:, None], (b * b).sum(axis=1)
        distances = np.maximum(a_squares + b_squares - 2 * products, 0.0)
        return self.radial(distances) + self.quadratic * (products * products + a_squares * b_squares)

    def radial(self, squared_distances: Floats) -> Floats:
        """The rational quadratic, less its value at 0, which would cost digits."""
        spread = 2 * TAIL * self.width**2
        return AMPLITUDE * self.width**4 * np.expm1(-TAIL * np.log1p(squared_distances / spread))

    def radial_with_derivatives(self, squared_distances: Floats) -> tuple[Floats, Floats, Floats]:
        """`radial`, and its first two derivatives by the squared distance."""
        value, shifted = self.radial(squared_distances), 2 * TAIL * self.width**2 + squared_distances
        first = -TAIL * (value + AMPLITUDE * self.width**4) / shifted
        return value, first, -(TAIL + 1) * first / shifted

    def weights(self, squared_norms: Floats) -> Floats:
        """The inverse of the noise's relative size at these squared distances from the origin."""
        return (self.core**2 + 1) / (self.core**2 + squared_norms) / 2
