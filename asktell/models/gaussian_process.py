"""One Gaussian process for all the outputs of a simulator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asktell.core.types import Floats
from asktell.models.kernel import Kernel
from asktell.models.warping import OutputWarp, candidate_warps

NUGGETS = np.logspace(-13, 1, 29)  # The noise variances to choose from, relative to the kernel.
RANK_TOLERANCE = 1e-9  # Points that spread less along a direction, relative to the widest, do not span it.
MIN_FREEDOM_TO_WARP = 3  # With fewer points beyond the linear part, the likelihood cannot judge a warp.
MAX_WARPED_NUMBERS = 12_000  # Points times outputs. Trying warps on more would take most of the time.
# Priors, in units of twice the log likelihood:
LINEAR_WARP_BONUS = 2.0  # A warp must earn its extra parameter.
EXACTNESS_BONUS = 0.15  # For each factor e less noise, unless the output is known to be noisy.


class Expansion(NamedTuple):
    """The posterior mean to second order at a point. `hessian(c)` is that of the outputs weighted by c."""

    values: Floats
    jacobian: Floats
    hessian: Callable[[Floats], Floats]


class GaussianProcess:
    """Universal kriging (Rasmussen and Williams 2006, section 2.7) of `outputs` (n, m) at `points` (n, d).

    The constant and linear terms have a flat prior, so d + 1 points give the linear interpolant. The outputs
    share the kernel, and so one eigendecomposition. Each picks its own warp, noise and variance by
    restricted maximum likelihood. It is meant to be most accurate near the origin.

    Args:
        repeats: For outputs that are known to be noisy, the number of results that each row is the mean of.
        min_scale: The least distance that the kernel's lengths are relative to. It is usually the median.
        may_warp: Whether an output may be warped.
    """

    def __init__(
        self,
        points: Floats,
        outputs: Floats,
        kernel: Kernel,
        repeats: Floats | None = None,
        min_scale: float = 0,
        may_warp: bool = True,
    ) -> None:
        squares = (points * points).sum(axis=1)
        self.scale = max(float(np.sqrt(np.sort(squares)[len(squares) // 2])), min_scale) or 1.0
        self.points, self.squares, self.kernel = points / self.scale, squares / self.scale**2, kernel
        self.weights = kernel.weights(self.squares) * (1.0 if repeats is None else np.sqrt(repeats))
        self._decompose()
        self._fit(outputs, repeats is not None, may_warp)

    def _decompose(self) -> None:
        """Diagonalise the kernel on the contrasts: the sums of results in which a linear trend cancels."""
        weights = self.weights[:, None]
        self.gram = self.kernel(self.points, self.points)
        left, sizes, right = np.linalg.svd(np.hstack([weights, weights * self.points]))
        self.rank = int((sizes > RANK_TOLERANCE * sizes[0]).sum())
        self.freedom = len(self.points) - self.rank
        self.linear_fit = (right[: self.rank].T / sizes[: self.rank]) @ (left[:, : self.rank] * weights).T
        contrasts = left[:, self.rank :] * weights
        eigenvalues, eigenvectors = np.linalg.eigh(contrasts.T @ self.gram @ contrasts)
        self.eigenvalues, self.contrasts = np.maximum(eigenvalues, 0.0), contrasts @ eigenvectors

    def _fit(self, outputs: Floats, is_noisy: bool, may_warp: bool) -> None:
        """Choose each output's warp and noise from a grid, and solve for its coefficients."""
        (count, width), freedom = outputs.shape, max(self.freedom, 1)
        origin = outputs[self.squares.argmin()]
        deviations = outputs - origin
        sizes = np.sort(np.abs(deviations), axis=0)
        self.typical = sizes[count // 2] + 1e-9 * sizes[-1] + 1e-100
        linear_only = not may_warp or self.freedom < MIN_FREEDOM_TO_WARP or outputs.size > MAX_WARPED_NUMBERS
        warps = candidate_warps(deviations, self.typical, linear_only)
        kinds = len(warps.up) // width
        warped, slopes = warps.apply(np.tile(deviations, kinds))

        projected, spectra = self.contrasts.T @ warped, self.eigenvalues + NUGGETS[:, None]
        variances = (1 / spectra) @ (projected * projected) / freedom + 1e-100
        likelihood = -freedom * (np.log(variances) + 2 * np.log(slopes).mean(axis=0))
        likelihood -= np.log(spectra).sum(axis=1)[:, None]
        likelihood[:, :width] += LINEAR_WARP_BONUS
        if not is_noisy:
            likelihood -= EXACTNESS_BONUS * np.log(NUGGETS)[:, None]
        level, kind = np.divmod(likelihood.reshape(-1, width).argmax(axis=0), kinds)
        chosen = kind * width + np.arange(width)

        self.warp = OutputWarp(origin, warps.up[chosen], warps.down[chosen])
        self.nuggets, self.variances = NUGGETS[level], variances[level, chosen]
        self.precisions = 1 / spectra[level].T
        self.warped = warped[:, chosen]
        self.coefficients = self.contrasts @ (projected[:, chosen] * self.precisions)
        self.denoised = self.warped - self.coefficients * self.nuggets / self.weights[:, None] ** 2
        self.trend = self.linear_fit @ (self.denoised - self.gram @ self.coefficients)

    @property
    def noise(self) -> Floats:
        """The standard deviation of each output's noise at the origin."""
        return np.sqrt(self.variances * self.nuggets) * self.warp.slope / self.kernel.weights(np.zeros(1))

    def fitted(self) -> Floats:
        """The posterior mean at the data's own points."""
        return self.warp.undo(self.denoised)[0]

    def mean(self, points: Floats) -> Floats:
        return self.warp.undo(self._warped_mean(points / self.scale))[0]

    def std(self, points: Floats) -> Floats:
        """The posterior standard deviation of each output, without its noise."""
        prior, leverage, projected = self._covariance_terms(points / self.scale)
        variances = prior.diagonal()[:, None] + leverage.diagonal()[:, None] * self.nuggets
        variances -= projected**2 @ self.precisions
        slopes = self.warp.undo(self._warped_mean(points / self.scale))[1]
        return np.sqrt(np.maximum(variances, 0.0) * self.variances) * slopes

    def std_of_differences(self, first: Floats, second: Floats) -> Floats:
        """The standard deviation of each output's change between pairs of points near the origin."""
        prior, leverage, projected = self._covariance_terms(np.vstack([first, second]) / self.scale)
        pairs = np.hstack([np.eye(len(first)), -np.eye(len(first))])
        variances = (pairs @ prior @ pairs.T).diagonal()[:, None] - (pairs @ projected) ** 2 @ self.precisions
        variances += (pairs @ leverage @ pairs.T).diagonal()[:, None] * self.nuggets
        return np.sqrt(np.maximum(variances, 0.0) * self.variances) * self.warp.slope

    def covariance(self, points: Floats, output: int) -> tuple[Floats, Floats]:
        """One warped output's posterior covariance and noise variances, over its prior variance."""
        points = points / self.scale
        prior, leverage, projected = self._covariance_terms(points)
        nugget = self.nuggets[output]
        covariance = prior + nugget * leverage - (projected * self.precisions[:, output]) @ projected.T
        return covariance, nugget / self.kernel.weights((points * points).sum(axis=1)) ** 2

    def expand(self, point: Floats) -> Expansion:
        """The posterior mean at one point, with its derivatives."""
        z, data, quadratic = point / self.scale, self.points, self.kernel.quadratic
        offsets, products = z - data, data @ z
        radial, first, second = self.kernel.radial_with_derivatives((offsets * offsets).sum(axis=1))
        row = radial + quadratic * (products * products + (z @ z) * self.squares)
        of_polynomial = products[:, None] * data + self.squares[:, None] * z
        row_slopes = first[:, None] * offsets + quadratic * of_polynomial
        jacobian = 2 * self.coefficients.T @ row_slopes + self.trend[1:].T
        values, slopes, bends = self.warp.undo(row @ self.coefficients + self.trend[0] + z @ self.trend[1:])

        def hessian(weights: Floats) -> Floats:
            mixed = self.coefficients @ (weights * slopes)
            matrix = 4 * (offsets.T * (mixed * second)) @ offsets + 2 * quadratic * (data.T * mixed) @ data
            matrix += (jacobian.T * (weights * bends)) @ jacobian
            matrix.flat[:: len(z) + 1] += 2 * mixed @ (first + quadratic * self.squares)
            return matrix / self.scale**2

        return Expansion(values, jacobian * (slopes / self.scale)[:, None], hessian)

    def shift(self, offsets: Floats) -> None:
        """Add a constant to each output's predictions."""
        self.warp = self.warp._replace(origin=self.warp.origin + offsets)

    def _warped_mean(self, z: Floats) -> Floats:
        return self.kernel(z, self.points) @ self.coefficients + self.trend[0] + z @ self.trend[1:]

    def _covariance_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Three covariances of the linear fit's error at `z`: from the kernel, from unit noise, and with the
        contrasts. The posterior covariance is the first two, less what the contrasts explain."""
        cross, linear = self.kernel(z, self.points), self.linear_fit[0] + z @ self.linear_fit[1:]
        remainder = cross - linear @ self.gram
        prior = self.kernel(z, z) - linear @ cross.T - remainder @ linear.T
        return prior, (linear / self.weights**2) @ linear.T, remainder @ self.contrasts
