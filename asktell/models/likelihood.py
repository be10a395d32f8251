"""The gradient of a Gaussian process's log likelihood (Rasmussen and Williams 2006, eq. 5.9)."""

from typing import NamedTuple

import numpy as np

from asktell.core.types import Floats
from asktell.models.gaussian_process import GaussianProcess


class LikelihoodGradient(NamedTuple):
    """The derivatives by the logarithms of the kernel's three parameters, and by the coordinates."""

    width: float
    quadratic: float
    core: float
    metric: Floats  # (d, d): by E, where each point z becomes (I + E) z.
    points: Floats  # (n, d): by each point's own coordinates.


def likelihood_gradient(process: GaussianProcess, shares: Floats) -> LikelihoodGradient:
    """The gradient of the outputs' mean log likelihood, each weighted by its share."""
    kernel, z, squares = process.kernel, process.points, process.squares
    weighted = process.coefficients * (shares / process.variances)
    inverse = (process.contrasts * (process.precisions @ shares)) @ process.contrasts.T
    by_gram = weighted @ process.coefficients.T - inverse  # Twice the gradient by the kernel's matrix.

    products = z @ z.T
    distances = np.maximum(squares[:, None] + squares - 2 * products, 0)
    radial, slopes, _ = kernel.radial_with_derivatives(distances)
    pulls = by_gram * slopes
    by_radial = 2 * (pulls.sum(axis=1)[:, None] * z - pulls @ z)
    by_quadratic = 2 * kernel.quadratic * ((by_gram * products) @ z + (by_gram @ squares)[:, None] * z)
    # A linear map leaves the span of the trend as it is, but moving single points does not.
    by_trend = weighted @ process.trend[1:].T + inverse @ (process.gram @ process.linear_fit[1:].T)

    by_noise = (weighted * process.coefficients) @ process.nuggets
    by_noise -= process.contrasts**2 @ (process.precisions @ (shares * process.nuggets))
    core = kernel.core**2
    noise_by_core = 2 * (1 / (core + 1) - squares / (core + squares)) / process.weights**2
    return LikelihoodGradient(
        width=float(2 * (by_gram * radial).sum() - (by_radial * z).sum()),
        quadratic=float((by_quadratic * z).sum() / 4),
        core=float(by_noise @ noise_by_core),
        metric=z.T @ (by_radial + by_quadratic),
        points=(by_radial + by_quadratic + by_trend) / process.scale,
    )
