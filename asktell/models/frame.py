"""The coordinates in which a response is modelled, and how they are learnt."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel
from asktell.models.likelihood import LikelihoodGradient, likelihood_gradient
from asktell.models.warping import input_slopes, unwarp_inputs, warp_inputs

MIN_FREEDOM_TO_LEARN = 3  # Points beyond those that the linear part takes.
MAX_LOG_CHANGE, MAX_SKEW_CHANGE = 0.3, 0.3  # In one step, so that one odd point cannot upset the frame.
METRIC_RATE = 0.02  # About a third of a natural gradient's step. A whole one would follow single points.
MIN_METRIC_INFORMATION = 0.2  # It damps the step where points are few.
MAX_METRIC_CHANGE = 0.15  # Of the logarithm of an axis in one step.
NOISY_DECAY = 0.03  # Of the shape towards a ball, at each step. Without it the metric learns the noise.
MAX_ELONGATION = 1e3  # The longest axis over the shortest.
MIN_CURVATURE = 1e-3  # As a share of the largest. It bounds what one step of whitening can do.
SKEW_PRIOR = (
    0.05  # The precision of a Gaussian prior that holds each axis linear unless the data say otherwise.
)
MAX_SKEW = 7.0  # Three decades.
NO_SKEW = 1e-9  # The warp's formulas divide by the skew.
WIDTHS, QUADRATICS, CORES = (0.3, 8.0), (1e-2, 1e4), (0.05, 3.0)  # Beyond these, nothing more changes.
# Added to the counts that stand for the Fisher information, so that few data make no large step.
PRIOR_POINTS, PRIOR_VARIABLES = 5, 3
QUADRATIC_RATE, CORE_RATE = 2, 4  # The steps of these two, relative to that of the width.


class Frame(State, tag="frame"):
    """An ellipsoid round `centre` in the warped unit box, which is the unit ball of the local coordinates.

    Its shape is the metric of the Gaussian process, and follows the likelihood's gradient. For a quadratic
    that whitens the Hessian, as CMA-ES does, so a badly scaled problem soon looks well scaled.
    """

    def __init__(self, centre: Floats, radius: float) -> None:
        self.centre, self.radius = centre.copy(), radius
        self.shape, self.inverse_shape = np.eye(len(centre)), np.eye(len(centre))  # Their determinant is 1.
        self.skew = np.full(len(centre), NO_SKEW)
        self.kernel = Kernel()

    @property
    def basis(self) -> Floats:
        """The local axes in the warped box, as columns."""
        return self.radius * self.shape

    @property
    def extents(self) -> Floats:
        """How far the ellipsoid reaches along each axis of the warped box."""
        return self.radius * np.sqrt((self.shape * self.shape).sum(axis=1))

    def warped(self, x: Floats) -> Floats:
        return warp_inputs(x, self.skew)

    def unwarped(self, warped: Floats) -> Floats:
        return unwarp_inputs(warped, self.skew)

    def to_local(self, x: Floats) -> Floats:
        return (self.warped(x) - self.warped(self.centre)) @ (self.inverse_shape.T / self.radius)

    def to_unit(self, z: Floats) -> Floats:
        """Local coordinates as points of the unit box. Those outside it are moved onto its faces."""
        return self.unwarped(self.warped(self.centre) + z @ self.basis.T)

    def learn(self, process: GaussianProcess, shares: Floats, is_noisy: bool = False) -> None:
        """Take one step up the likelihood of a process that was fitted in this frame, with its kernel."""
        if process.freedom < MIN_FREEDOM_TO_LEARN:
            return
        gradient = likelihood_gradient(process, shares)
        if all(np.isfinite(part).all() for part in gradient):
            self._learn_kernel(gradient, process.freedom)
            stretch = self._learn_skew(gradient, process.points * process.scale)
            self._learn_shape(gradient, process.freedom, stretch, NOISY_DECAY * is_noisy)

    def _learn_kernel(self, gradient: LikelihoodGradient, freedom: int) -> None:
        """Step each of the kernel's parameters by its gradient over about its Fisher information."""
        kernel, dimension = self.kernel, len(self.centre)
        kernel.width = _scaled(kernel.width, gradient.width / (freedom + PRIOR_POINTS), WIDTHS)
        kernel.quadratic = _scaled(
            kernel.quadratic, QUADRATIC_RATE * gradient.quadratic / (dimension + PRIOR_VARIABLES), QUADRATICS
        )
        kernel.core = _scaled(kernel.core, CORE_RATE * gradient.core / (freedom + PRIOR_POINTS), CORES)

    def _learn_skew(self, gradient: LikelihoodGradient, points: Floats) -> Floats:
        """Bend the axes about the centre. Returns how much that stretches each of them there."""
        offsets, by_offsets = points @ self.basis.T, gradient.points @ self.inverse_shape / self.radius
        slopes = input_slopes(self.centre, self.skew)
        by_curvature = -0.5 * (by_offsets * offsets**2).sum(axis=0) / slopes
        by_skew = by_curvature * np.exp(self.skew) / (1 + np.expm1(self.skew) * self.centre) ** 2
        change = np.clip(by_skew - SKEW_PRIOR * self.skew, -MAX_SKEW_CHANGE, MAX_SKEW_CHANGE)
        skew = np.clip(self.skew + change, -MAX_SKEW, MAX_SKEW)
        self.skew = np.where(np.abs(skew) < NO_SKEW, NO_SKEW, skew)
        return input_slopes(self.centre, self.skew) / slopes

    def _learn_shape(self, gradient: LikelihoodGradient, freedom: int, stretch: Floats, decay: float) -> None:
        dimension = len(self.centre)
        exponents, axes = np.linalg.eigh((gradient.metric + gradient.metric.T) / 2)
        information = freedom / dimension**2 + MIN_METRIC_INFORMATION
        exponents = METRIC_RATE * (exponents - exponents.mean()) / information
        factors = np.exp(-np.clip(exponents, -MAX_METRIC_CHANGE, MAX_METRIC_CHANGE))
        self._set_shape(stretch[:, None] * self.shape @ (axes * factors) @ axes.T, decay)
        self.radius *= float(np.exp(np.log(stretch).mean()))

    def whiten(self, hessian: Floats, rate: float) -> None:
        """Go this share of the way to the shape that makes a local, positive Hessian a ball."""
        curvatures, axes = np.linalg.eigh(hessian)
        curvatures = np.abs(curvatures) + MIN_CURVATURE * np.abs(curvatures).max() + 1e-100
        self._set_shape(self.shape @ (axes * curvatures ** (-rate / 2)) @ axes.T, 0.0)

    def _set_shape(self, shape: Floats, decay: float) -> None:
        left, lengths, right = np.linalg.svd(shape)
        lengths = np.minimum(lengths, MAX_ELONGATION * lengths[-1]) ** (1 - decay)
        lengths /= np.exp(np.log(lengths).mean())
        self.shape, self.inverse_shape = (left * lengths) @ right, (right.T / lengths) @ left.T


def _scaled(value: float, log_change: float, limits: tuple[float, float]) -> float:
    factor = float(np.exp(min(max(log_change, -MAX_LOG_CHANGE), MAX_LOG_CHANGE)))
    return min(max(value * factor, limits[0]), limits[1])
