"""What a model says of several noisy objectives, whose told front is made of the luckiest draws."""

import numpy as np

from asktell.algorithms.auto.policy import can_model
from asktell.core import pareto, ranking
from asktell.core.archive import Archive
from asktell.core.search import FrontEstimate
from asktell.core.types import Floats, Ints
from asktell.models.mean_response import error_of_ties, mean_response
from asktell.models.surrogate import Surrogate, in_units
from asktell.models.threads import serial_algebra

MAX_ROWS = 250  # The model's time is cubic in them. It takes the latest, since the best were lucky.
MAX_EARLIER_ROWS = 50  # It adds those that luck does not explain,
MAX_LUCK = 4.0  # which are ahead of the latest by so many standard deviations of the noise.
MIN_SPARE_ROWS = 5  # Beyond one for each variable.
LEARNING_STEPS = 8
SIGNIFICANT = 2.0  # Standard errors of a correlation.
MAX_CORRELATION = 0.95  # Some of a residual is always noise.


def estimate_front(archive: Archive) -> FrontEstimate | None:
    """The objectives of the modelled points that are believed to be feasible, if a model can be fitted."""
    dimension, constraints = archive.box.dimension, archive.constraints
    outputs = archive.objectives if constraints is None else np.hstack([archive.objectives, constraints])
    whole = np.flatnonzero(np.isfinite(outputs).all(axis=1))
    earlier, latest = whole[:-MAX_ROWS], whole[-MAX_ROWS:]
    if len(latest) < dimension + MIN_SPARE_ROWS or not can_model(dimension):
        return None
    try:
        estimate, noise = _modelled(archive, outputs, latest)
        if len(ahead := _rows_ahead(archive, earlier, estimate.objectives, noise)):
            estimate, _ = _modelled(archive, outputs, np.concatenate([ahead, latest]))
    except np.linalg.LinAlgError:
        return None
    return estimate


def _modelled(archive: Archive, outputs: Floats, rows: Ints) -> tuple[FrontEstimate, Floats]:
    """The estimate from these rows, and the standard deviation of each objective's noise."""
    x, count = archive.x[rows], archive.objectives.shape[1]
    surrogate = Surrogate(x, outputs[rows], x.mean(axis=0), True, LEARNING_STEPS)
    units = surrogate.units
    with serial_algebra():
        z, repeats = surrogate.frame.to_local(x), np.ones(len(x))
        response = mean_response(surrogate.process, z, in_units(outputs[rows], units), repeats)
        means, errors = _with_local_bias(x, outputs[rows], response.means * units, response.errors * units)
        for column, results in enumerate(archive.objectives.T):
            least = [error_of_ties(results, mean, len(x)) for mean in means[:, column]]
            errors[:, column] = np.maximum(errors[:, column], least)
    feasible = (means[:, count:] <= 0).all(axis=1) & np.isfinite([means, errors]).all(axis=(0, 2))
    estimate = FrontEstimate(archive.ids[rows][feasible], means[feasible, :count], errors[feasible, :count])
    return estimate, (response.noise * units)[:count]


def _with_local_bias(x: Floats, outputs: Floats, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The model's means and errors, corrected for ripples or steps that it has taken for noise.

    Those show as a correlation between the residuals of nearest neighbours. It is the share of a residual's
    variance that is bias, and the bias's best linear predictor from the pair follows from it.
    """
    from scipy.spatial.distance import cdist

    distances = cdist(x, x, "sqeuclidean")
    np.fill_diagonal(distances, np.inf)
    with np.errstate(all="ignore"):
        size = np.abs(outputs - means).max(axis=0)  # Squares in the user's units may overflow.
        residuals = (outputs - means) / size
        nearest, variance = residuals[distances.argmin(axis=1)], np.square(residuals).mean(axis=0)
        share = np.minimum((residuals * nearest).mean(axis=0) / variance, MAX_CORRELATION)
        is_biased, weight = share > SIGNIFICANT / np.sqrt(len(x)), share / (1 + share)
        bias, doubt = weight * (residuals + nearest) * size, np.sqrt(weight * (1 - share) * variance) * size
        return np.where(is_biased, means + bias, means), np.where(is_biased, np.hypot(errors, doubt), errors)


def _rows_ahead(archive: Archive, rows: Ints, estimates: Floats, noise: Floats) -> Ints:
    """The rows that no estimate would dominate even if they had been very lucky."""
    rows = rows[ranking.feasible(archive.scores[rows])]
    with np.errstate(over="ignore"):
        rows = rows[~pareto.covers(estimates, archive.objectives[rows] + MAX_LUCK * noise).any(axis=0)]
    return rows[pareto.survivors(archive.objectives[rows], MAX_EARLIER_ROWS)]
