"""What a model says of several noisy objectives, whose told front is made of the luckiest draws."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.core.archive import Archive
from asktell.core.search import FrontEstimate
from asktell.models.surrogate import Surrogate

MAX_ROWS = 250  # The model's time is cubic in them. It takes the latest, since the best were lucky.
MIN_SPARE_ROWS = 5  # Beyond one for each variable.
LEARNING_STEPS = 8


def estimate_front(archive: Archive) -> FrontEstimate | None:
    """The objectives of the latest points that are believed to be feasible, if a model can be fitted."""
    count, dimension = archive.objectives.shape[1], archive.box.dimension
    constraints = archive.constraints
    outputs = archive.objectives if constraints is None else np.hstack([archive.objectives, constraints])
    rows = np.flatnonzero(np.isfinite(outputs).all(axis=1))[-MAX_ROWS:]
    if len(rows) < dimension + MIN_SPARE_ROWS or dimension > constants.MAX_MODEL_DIMENSION:
        return None
    x = archive.x[rows]
    try:
        means, errors = Surrogate(x, outputs[rows], x.mean(axis=0), True, LEARNING_STEPS).predict(x)
    except np.linalg.LinAlgError:
        return None
    feasible = (means[:, count:] <= 0).all(axis=1) & np.isfinite([means, errors]).all(axis=(0, 2))
    return FrontEstimate(archive.ids[rows][feasible], means[feasible, :count], errors[feasible, :count])
