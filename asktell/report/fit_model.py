"""A model of a sum of squares by way of its residuals, which are far nearer to linear than it is."""

import numpy as np

from asktell.core.types import Floats
from asktell.models.surrogate import Surrogate

MAX_RESIDUALS = 10_000  # Those of all the modelled rows are in memory at once.
_COMPONENTS = 12


class FitSurrogate:
    """A surrogate whose first output is the sum of squares of `residuals`, and the others `further`.

    It models the residuals' principal components, and the length of what they leave, whose squares have
    the same sum.
    """

    def __init__(
        self, x: Floats, residuals: Floats, further: Floats, centre: Floats, noisy: bool, steps: int
    ) -> None:
        left, sizes, _ = np.linalg.svd(residuals, full_matrices=False)
        components = left * sizes
        if len(sizes) > _COMPONENTS:
            rest = np.linalg.norm(components[:, _COMPONENTS:], axis=1)
            components = np.column_stack([components[:, :_COMPONENTS], rest])
        self._count = components.shape[1]
        self._model = Surrogate(x, np.hstack([components, further]), centre, noisy, steps)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        (mean, further_mean), (deviation, further_deviation) = (
            np.hsplit(each, [self._count]) for each in self._model.predict(x)
        )
        # The square of a normal variable has the variance 4 μ²σ² + 2 σ⁴.
        spread = np.hypot.reduce(deviation * np.hypot(2 * mean, np.sqrt(2) * deviation), axis=1)
        return (
            np.column_stack([(mean**2).sum(axis=1), further_mean]),
            np.column_stack([spread, further_deviation]),
        )
