"""What the model says of the result under noise: the best point, its value, and the error of that."""

import numpy as np

from asktell.algorithms.auto.noise import Noise
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.search import Context, Estimate
from asktell.models.frame import Frame
from asktell.models.mean_response import MeanResponse, error_of_ties, mean_response
from asktell.models.threads import serial_algebra

CAUTION = 1.0  # Standard errors that count against a point, so that a well-known one beats a lucky one.
MIN_SPARE_POINTS = 5  # Beyond one for each variable. With fewer, a model cannot tell the noise.
CHECKED_POINTS = 6  # Their results test the estimate. Among more, a narrow dip of the model goes unseen.


def best_estimate(context: Context, frames: list[Frame]) -> Estimate | None:
    """The evaluated point of a `noisy` run that the models in these frames believe to be the best."""
    archive, found = context.archive, []
    assert archive is not None
    with serial_algebra():
        seen = Observations(archive)
        if np.count_nonzero(seen.is_complete) >= context.dimension + MIN_SPARE_POINTS:
            found = [each for frame in frames if (each := _estimate_in(frame, seen, archive, Noise(context)))]
    return min(found, key=_cautious_rank) if found else _sample_estimate(archive)


def _cautious_rank(estimate: Estimate) -> tuple[float, float]:
    return estimate.violation or 0.0, estimate.value + CAUTION * estimate.error


def _estimate_in(frame: Frame, seen: Observations, archive: Archive, noise: Noise) -> Estimate | None:
    try:
        model = LocalModel(seen, frame, archive.box, None, noise)
        response = mean_response(model.process, model.z, model.outputs, seen.repeats[model.rows])
    except np.linalg.LinAlgError:
        return None
    merit = Merit(seen.residual_count, seen.constraint_count)
    means, errors = response.means * model.units, response.errors * model.units
    values, value_errors = merit.objective(means), errors[:, 0]
    if merit.is_fit:  # To second order, since the first vanishes where the residuals do.
        residuals, spreads = means[:, : merit.split], errors[:, : merit.split]
        value_errors = np.sqrt((4 * residuals**2 * spreads**2 + 2 * spreads**4).sum(axis=1))
    violations = np.maximum(merit.constraints(means), 0.0).sum(axis=1)
    row = np.lexsort([values + CAUTION * value_errors, violations, ~model.is_complete])[0]
    # Squaring turns the errors of a fit's residuals into a bias, which may go either way.
    bias, doubt = (
        (0.0, (spreads[row] ** 2).sum()) if merit.is_fit else _local_bias(model, response, seen, row)
    )
    value, error = values[row] + bias, np.hypot(value_errors[row], doubt)
    error = np.maximum(error, error_of_ties(archive.objectives[:, 0], value, seen.repeats[model.rows].sum()))
    if not np.isfinite([value, error, violations[row]]).all():
        return None
    violation = float(violations[row]) if seen.constraint_count else None
    return Estimate(int(seen.ids[model.rows[row]]), float(value), float(error), violation)


def _local_bias(
    model: LocalModel, response: MeanResponse, seen: Observations, row: int
) -> tuple[float, float]:
    """How far the results nearest to a row lie above the model on average, and the standard error of that.

    A model's own error assumes that the model is right. But its minimum is where it errs on the low side,
    as where a quadratic dips below a flat floor between steep walls.
    """
    distances = np.linalg.norm(model.z - model.z[row], axis=1)
    near = np.lexsort([distances, ~model.is_complete])[:CHECKED_POINTS]
    misses = (model.outputs - response.means)[near, 0]
    shares = response.weights[near, 0] ** 2 / (response.weights[near, 0] ** 2).sum()
    noise = response.noise[0] / np.sqrt(seen.repeats[model.rows[near]])
    doubt = max(np.linalg.norm(shares * misses), np.linalg.norm(shares * noise))
    return float(shares @ misses * model.units[0]), float(doubt * model.units[0])


def _sample_estimate(archive: Archive) -> Estimate | None:
    """With no model: the best mean of a point that was evaluated more than once, if there is such a point."""
    feasible = np.flatnonzero(ranking.feasible(archive.scores))
    _, group, counts = np.unique(archive.x[feasible], axis=0, return_inverse=True, return_counts=True)
    found = []
    with np.errstate(all="ignore"):
        for rows in (feasible[group.ravel() == each] for each in np.flatnonzero(counts > 1)):
            values = archive.objectives[rows, 0]
            mean, error = float(values.mean()), values.std(ddof=1) / np.sqrt(len(rows))
            error = np.maximum(error, error_of_ties(archive.objectives[:, 0], mean, len(rows)))
            found.append(Estimate(int(archive.ids[rows[0]]), mean, float(error)))
    return min(found, key=_cautious_rank, default=None)
