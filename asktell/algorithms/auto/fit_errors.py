"""The covariance of a fit's parameters, from the residuals that the run has already seen.

Every length here is taken from the evaluated points, and none from the bounds. A user who gives bounds a
thousand times too wide gets the same errors.
"""

from typing import NamedTuple

import numpy as np

from asktell.algorithms.auto.policy import can_model
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.core.archive import Archive
from asktell.core.box import Box
from asktell.core.types import Floats, Ints, Mask
from asktell.models.surrogate import Surrogate
from asktell.models.threads import serial_algebra

SAME_POINT = 1e-6  # As a share of the points' spread. Closer points add only rounding errors to a slope.
SPREAD_QUANTILE = 0.9  # Of the moves along an axis, so that a few far points do not set that spread.
LEARNING_STEPS, MAX_ROWS = 12, 120  # Of each model, whose time grows as the cube of its rows.
MIN_POINTS_PER_TERM = 3  # For each term of a linear model. With fewer, a model cannot judge its own error.
UNSEEN = 3.0  # A slope of fewer standard errors of the model may be none at all.
LOST_IN_ROUNDING = 1e-6  # As a share of the steepest slope. The model's algebra cannot resolve a smaller one.
UNSEEN_SHARE = 0.02  # A parameter with more than this share in such a direction is not determined.
PRECISE = 1e-3  # A model with a smaller relative error in every slope needs no rival.
WIDTH_PENALTY = 0.25  # A wide model understates its error, which so counts times this power of its width.
RULED_OUT = 9.0  # A rise of the sum of squares by so many variances of a residual: three standard errors.
ROWS_PER_VARIABLE = 3  # With many variables, the widest model takes so many points for each.
WIDE_SHRINK = 4  # Neighbourhoods beyond that size shrink by this factor, since each costs a fit.


class _Slopes(NamedTuple):
    """What one model says of the residuals at the best point."""

    inverse_curvature: Floats  # (JᵀJ)⁻¹, with an infinite diagonal for what is not determined.
    sum_of_squares: float
    undetermined: int
    doubt: float  # The model's relative error in the least certain of the slopes that it sees.
    width: float  # The geometric mean of the sides of the box that its points span.


def fit_covariance(archive: Archive, row: int, noisy: bool) -> Floats | None:
    """s² (JᵀJ)⁻¹ over the unit box at a row of the archive, as `scipy.optimize.curve_fit` has it.

    The residuals have no slope along a choice, so it is held at its value, and its variance is 0. So is
    a variable with steps, if the data leave no doubt about its step.
    """
    seen, box, centre = Observations(archive), archive.box, archive.x[row]
    if not seen.residual_count or not can_model(box.dimension):
        return None
    whole = seen.is_complete & (seen.x == centre)[:, box.choices].all(axis=1)
    x, residuals = seen.x[whole], seen.outputs[whole, : seen.residual_count]
    if not (is_centre := (x == centre).all(axis=1)).any():
        return None
    best = int(is_centre.argmax())
    residuals = residuals / (np.abs(residuals[best]).max() or 1.0)
    with serial_algebra(), np.errstate(over="ignore"):
        covariance = _covariance_given(box.choices, x, residuals, best, noisy)
        settled = _has_no_rival_step(box, x, residuals, best)
        if covariance is not None:
            # The search may not have tried to make up for a step with the other parameters. The model does.
            half_steps = np.abs(box.snap(x[[best]], 1.0) - box.snap(x[[best]], -1.0))[0] / 4
            settled &= (covariance.diagonal() < half_steps**2) | np.isinf(covariance.diagonal())
        if settled.any():
            covariance = _covariance_given(box.choices | settled, x, residuals, best, noisy)
    return covariance


def _has_no_rival_step(box: Box, x: Floats, residuals: Floats, best: int) -> Mask:
    """The stepped axes on which a neighbouring value was tried, and every other one fitted clearly worse."""
    sums, freedom = (residuals**2).sum(axis=1), max(residuals.shape[1] - box.dimension, 1)
    steps = np.abs(box.cell_of(x) - box.cell_of(x[[best]]))
    rivals = sums <= sums[best] * (1 + RULED_OUT / freedom)
    return (steps == 1).any(axis=0) & ~steps[rivals].any(axis=0)


def _covariance_given(held: Mask, x: Floats, residuals: Floats, best: int, noisy: bool) -> Floats | None:
    """The covariance with the `held` axes at the values of row `best`. None if too few points share those."""
    covariance, free = np.zeros((len(held), len(held))), np.flatnonzero(~held)
    if not len(free):
        return covariance
    offsets = x - x[best]
    alike = ~offsets[:, held].any(axis=1)
    offsets, gaps = offsets[alike][:, free], np.linalg.norm(residuals[alike] - residuals[best], axis=1)
    if (model := _best_slopes(offsets, residuals[alike], _neighbourhoods(offsets, gaps), noisy)) is None:
        return None
    if (freedom := residuals.shape[1] - len(free)) <= 0:
        covariance[np.ix_(free, free)] = np.inf
        return covariance
    block = model.inverse_curvature
    block[np.isfinite(block)] *= model.sum_of_squares / freedom
    covariance[np.ix_(free, free)] = block
    return covariance


def _best_slopes(
    offsets: Floats, residuals: Floats, neighbourhoods: list[Ints], noisy: bool
) -> _Slopes | None:
    """Those of the neighbourhood that shows them best.

    Far points mislead a model where the residuals level off, and near ones where they are rounded or noisy.
    """
    models = []
    for rows in neighbourhoods:
        if model := _slopes(offsets[rows], residuals[rows], noisy):
            if not model.undetermined and model.doubt < PRECISE:
                return model
            models.append(model)
    return min(
        models, key=lambda each: (each.undetermined, each.doubt * each.width**WIDTH_PENALTY), default=None
    )


def _neighbourhoods(offsets: Floats, gaps: Floats) -> list[Ints]:
    """Ever wider sets of rows round the best point, which is the first of each.

    A row is near if both its distance and the gap between its residuals and the best ones are small. An axis
    is measured by how far it moved in the rows with the smallest `gaps`.
    """
    dimension = offsets.shape[1]
    size, least = max(MAX_ROWS, ROWS_PER_VARIABLE * dimension), MIN_POINTS_PER_TERM * (dimension + 1)
    moves = np.abs(offsets[gaps.argsort(kind="stable")])
    lengths = np.array([np.median(each[each > 0][:least]) if each.any() else 1.0 for each in moves.T])
    distances = np.linalg.norm(offsets / lengths, axis=1)
    order = np.lexsort([distances, np.maximum(_ranks(distances), _ranks(gaps))])
    spreads = np.array(
        [np.quantile(each[each > 0], SPREAD_QUANTILE) if each.any() else 1.0 for each in moves.T]
    )
    cells = np.round(offsets[order] / (SAME_POINT * spreads))
    order = order[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
    counts = [len(order)] if len(order) > dimension else []
    while counts and counts[-1] // 2 >= least:
        counts.append(max(counts[-1] // WIDE_SHRINK, size) if counts[-1] > size else counts[-1] // 2)
    # Of more rows than a model can take, it gets an even sample.
    return [order[np.linspace(0, count - 1, min(count, size)).round().astype(int)] for count in counts[::-1]]


def _ranks(values: Floats) -> Ints:
    return np.searchsorted(np.sort(values), values)


def _slopes(offsets: Floats, residuals: Floats, noisy: bool) -> _Slopes | None:
    """Model the residuals in the box that these points span, and differentiate at the first."""
    low, sides = offsets.min(axis=0), np.ptp(offsets, axis=0)
    sides = np.where(sides > 0, sides, 1.0)
    x = (offsets - low) / sides
    try:
        surrogate = Surrogate(x, residuals, x[0], noisy, LEARNING_STEPS)
        _, sizes, directions = np.linalg.svd(surrogate.jacobian(), full_matrices=False)
    except np.linalg.LinAlgError:
        return None
    doubts = np.linalg.norm(surrogate.slope_errors(directions), axis=1)
    # A model of few points is less sure of its own error, as in Student's t.
    margin = UNSEEN * (1 + MIN_POINTS_PER_TERM * (x.shape[1] + 1) / len(x))
    is_seen = sizes > np.maximum(margin * doubts, LOST_IN_ROUNDING * sizes[0])
    scaled = directions[is_seen] * sides / sizes[is_seen, None]
    inverse_curvature = scaled.T @ scaled
    (loose,) = (np.linalg.norm(directions[~is_seen], axis=0) > UNSEEN_SHARE).nonzero()
    inverse_curvature[loose, loose] = np.inf
    at_best = surrogate.predict(x[:1])[0][0] if noisy else residuals[0]
    doubt = float((doubts[is_seen] / sizes[is_seen]).max(initial=0.0))
    return _Slopes(
        inverse_curvature, float(at_best @ at_best), len(loose), doubt, np.exp(np.log(sides).mean())
    )
