"""CMA-ES that evaluates only the offspring which a model ranks best."""

import numpy as np

from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.cmaes import CovarianceAdaptation
from asktell.core import ranking
from asktell.core.search import Proposal
from asktell.core.types import Floats
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel
from asktell.models.surrogate import in_units, units_of
from asktell.models.threads import serial_algebra

OFFSPRING_DRAWN = 12  # For each that is evaluated.
MAX_ROWS = 120  # The time of a fit grows as their cube.


class PreselectingCMA(CovarianceAdaptation, tag="auto.preselecting-cma"):
    """Draws several times the offspring that it needs, and keeps the best by the model (Ulmer et al. 2003).

    The model works in the coordinates of CMA-ES. It takes ripples for noise, and so sees the trend.
    """

    def propose(self, wanted: int | None) -> list[Proposal]:
        """One fit serves half a generation, since the best of more offspring is a surer choice."""
        return super().propose(wanted and max(wanted, self.size // 2))

    def draw_steps(self, count: int) -> Floats:
        steps = super().draw_steps(count * OFFSPRING_DRAWN)
        assert self.context.archive is not None
        with serial_algebra():
            seen = Observations(self.context.archive)
            rows = np.flatnonzero(seen.is_complete)
            if len(rows) <= 2 * self.context.dimension + 2:
                return steps[:count]
            z = self._whitened(seen.x[rows])
            nearest = (z * z).sum(axis=1).argsort(kind="stable")[:MAX_ROWS]
            outputs = seen.outputs[rows[nearest]]
            units, repeats = units_of(outputs), np.ones(len(nearest))
            try:
                process = GaussianProcess(z[nearest], in_units(outputs, units), Kernel(), repeats)
            except np.linalg.LinAlgError:
                return steps[:count]
            predicted = process.mean(self._whitened(self.context.box.snap(self.points_at(steps)))) * units
            merit = Merit(seen.residual_count, seen.constraint_count)
            scores = ranking.score(merit.objective(predicted), merit.constraints(predicted))
        return steps[scores.argsort(kind="stable")[:count]]

    def _whitened(self, x: Floats) -> Floats:
        offsets = (x - self.points_at(np.zeros(len(self.mean)))) / self.stretch
        return offsets @ self.basis / (self.sigma * self.axis_lengths)
