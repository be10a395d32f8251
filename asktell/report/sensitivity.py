"""Which parameters matter: slices through the best point, from a Gaussian process on the stored rows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asktell.core.types import Floats, Mask
from asktell.models.surrogate import Surrogate
from asktell.report.fit_model import MAX_RESIDUALS, FitSurrogate
from asktell.report.limits import beyond, limits_at_best
from asktell.report.results import Parameter, Results

MAX_ROWS = 200  # The model's cost is cubic in them.
MAX_INPUTS = 150
MAX_MODELLED_LIMITS = 3
# Shares of the variance that the model must explain in cross-validation.
GOOD, USABLE = 0.8, 0.5
_MAX_CANDIDATES = 4000
_MAX_CHOICES = 12  # Of a parameter, those met most often.
_MIN_SPACING = 0.02  # Nearer rows would predict each other, and flatter the cross-validation.
_MIN_SPARE_ROWS = 10  # Beyond one for each input. With fewer, cross-validation says little.
_OUTLIER_SPANS = 3
_FOLDS = 5
_LEARNING_STEPS = (0, 12)  # Learning a metric helps with many rows and misleads with few, so both are tried.
_SLICE_POINTS = 41


@dataclass(frozen=True)
class Slice:
    """The model along one parameter, the others being at the best point. The band is ± 2 deviations."""

    places: Floats
    mean: Floats
    low: Floats
    high: Floats
    effect: float

    @classmethod
    def of(cls, places: Floats, mean: Floats, reach: Floats, results: Floats) -> "Slice":
        """The effect is the change in the mean, where the band is within the spread of all the results."""
        known = mean[reach <= max(reach.min(), float(results.max()) - float(results.min()))]
        return cls(places, mean, mean - reach, mean + reach, float(known.max()) - float(known.min()))


@dataclass(frozen=True)
class Response:
    """The model of the objective or of one constraint."""

    name: str
    unit: str
    rows: int
    explained: float  # The cross-validated R² of the ranks.
    typical_error: float  # The median absolute error in cross-validation, in the quantity's unit.
    slices: dict[Parameter, Slice]

    @property
    def is_usable(self) -> bool:
        return self.explained >= USABLE

    @property
    def ranking(self) -> list[Parameter]:
        return sorted(self.slices, key=lambda parameter: -self.slices[parameter].effect)


@dataclass(frozen=True)
class Sensitivity:
    objective: Response
    limits: list[Response]

    def beyond_a_limit(self, results: Results, parameter: Parameter) -> tuple[Mask, Mask]:
        """The stretches of a slice on which a usable model expects a limit to break.

        First come those of which it is sure in part, and then the others.
        """
        places = self.objective.slices[parameter].places
        broken, suspect = np.zeros((2, len(places)), bool)
        for limit in (each for each in self.limits if each.is_usable):
            line = limit.slices[parameter]
            band = line.low - limit.typical_error, line.mean, line.high + limit.typical_error
            below, expected, above = beyond(results, limit.name, np.array(band)) > 0
            is_sure = below & expected & above
            stretch = np.cumsum(~expected) if parameter.is_ordered else np.arange(len(places))
            broken |= expected & np.isin(stretch, stretch[is_sure])
            suspect |= expected
        return broken, suspect & ~broken


def sensitivity_of(results: Results) -> Sensitivity | str:
    """The models, or a sentence on why there are none."""
    if results.best_row is None or np.isnan(results.values[results.best_row]):
        return "There is no result to model yet."
    encoding = _Encoding(results)
    rows = _spread_rows(results, encoding)
    rows = rows[(_capped(results.values[rows]) == results.values[rows]) | (rows == results.best_row)]
    inputs = encoding.of_rows(rows)
    if inputs.shape[1] > MAX_INPUTS:
        return (
            f"There are too many parameters to model: the limit is {MAX_INPUTS}, counting each choice as one."
        )
    if len(rows) < (needed := inputs.shape[1] * _FOLDS // (_FOLDS - 1) + _MIN_SPARE_ROWS):
        return f"A model needs {needed} results at clearly different points, and has {len(rows)}."
    if np.ptp(results.values[rows]) == 0:
        return "The results are all the same, so no parameter is seen to matter."
    binding = [each.name for each in limits_at_best(results) if each.state in ("active", "broken")]
    quantities = [(results.objective, results.unit("value"), results.values[rows])]
    for name in binding[:MAX_MODELLED_LIMITS]:
        if np.isfinite(measured := results.constraints[name][rows]).all() and np.ptp(measured) > 0:
            quantities.append((name, results.unit(name), measured))

    outputs = np.column_stack([_capped(values) for _, _, values in quantities])
    data = _Data(inputs, outputs, _residuals(results, rows), results.reading.noisy)
    trials = (_cross_validate(data, steps) for steps in _LEARNING_STEPS)
    trial = max(trials, key=lambda each: _explained(outputs[:, 0], each.predicted[:, 0]))
    model = data.model(slice(None), trial.steps)
    slices: list[dict[Parameter, Slice]] = [{} for _ in quantities]
    for parameter, (places, points) in encoding.of_slices().items():
        means, deviations = map(np.nan_to_num, model.predict(points))
        if not data.noisy:
            # A model smooths rough output, and so could have the best point break a limit that it meets.
            at_best = np.abs(points - inputs[0]).sum(axis=1).argmin()
            means[:, 1:] = means[:, 1:] - means[at_best, 1:] + outputs[0, 1:]
        reaches = 2 * trial.widening * deviations
        for own, mean, reach, values in zip(slices, means.T, reaches.T, outputs.T, strict=True):
            own[parameter] = Slice.of(places, mean, reach, values)
    responses = []
    for (name, unit, values), predicted, own in zip(quantities, trial.predicted.T, slices, strict=True):
        error = float(np.quantile(np.abs(predicted - values), 0.5, method="higher"))
        responses.append(Response(name, unit, len(rows), _explained(values, predicted), error, own))
    return Sensitivity(responses[0], responses[1:])


class _Data(NamedTuple):
    """What is modelled. The first row is the best point's, and the first output the objective."""

    inputs: Floats
    outputs: Floats
    residuals: Floats | None
    noisy: bool

    def model(self, rows: Mask | slice, steps: int) -> Surrogate | FitSurrogate:
        x, outputs, centre = self.inputs[rows], self.outputs[rows], self.inputs[0]
        if self.residuals is None:
            return Surrogate(x, outputs, centre, self.noisy, steps)
        return FitSurrogate(x, self.residuals[rows], outputs[:, 1:], centre, self.noisy, steps)


def _residuals(results: Results, rows: np.ndarray) -> Floats | None:
    """The residuals of these rows, if all of them have some."""
    if results.residuals is None or len(results.residuals) > MAX_RESIDUALS:
        return None
    found = [results.reading.row(int(id)).residuals for id in results.ids[rows]]
    are_alike = all(each is not None and len(each) == len(results.residuals) for each in found)
    return np.array(found) if are_alike else None


class _Trial(NamedTuple):
    steps: int
    predicted: Floats
    widening: Floats  # For each output, what makes the model's deviations cover its errors.


def _cross_validate(data: _Data, steps: int) -> _Trial:
    """Predict each fold from the others. Leave-one-out would keep the learnt metric, which can fit noise."""
    inputs, outputs, _, noisy = data
    predicted, deviations = np.empty_like(outputs), np.empty_like(outputs)
    for fold in range(_FOLDS):
        held = np.arange(len(inputs)) % _FOLDS == fold
        model = data.model(~held, steps)
        predicted[held], deviations[held] = map(np.nan_to_num, model.predict(inputs[held]))
    ratios = np.divide(np.abs(predicted - outputs), deviations, np.zeros_like(outputs), where=deviations > 0)
    # Nine in ten normal errors lie within 1.645 deviations. Noise is no error of the model's.
    widening = np.maximum(np.quantile(ratios, 0.9, axis=0, method="lower") / 1.645, 1.0)
    return _Trial(steps, predicted, np.ones_like(widening) if noisy else widening)


def _capped(values: Floats) -> Floats:
    """The values, with those far beyond the rest brought in: one penalty would be all that a model learns."""
    low, high = np.quantile(values, 0.05, method="higher"), np.quantile(values, 0.95, method="lower")
    reach = _OUTLIER_SPANS * (high - low)
    return values.clip(low - reach, high + reach) if reach > 0 else values


def _explained(values: Floats, predicted: Floats) -> float:
    """R² of the ranks, since a few huge values would decide that of the values."""
    levels, counts = np.unique(values, return_counts=True)
    ranks = counts.cumsum() - counts / 2
    actual, expected = (np.interp(each / 2, levels / 2, ranks) for each in (values, predicted))
    return float(1 - np.mean((expected - actual) ** 2) / actual.var())


class _Encoding:
    """Points as the model's inputs: a share of the range, or an indicator for each unordered choice."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.known = results.inside & ~np.isnan(results.values) & np.isfinite(results.shares).all(axis=1)
        #: The places of each slice. They span what was tried, since a model knows nothing beyond that.
        self.grids: dict[int, Floats] = {}
        for column, parameter in enumerate(results.parameters):
            tried, counts = np.unique(results.places[self.known, column], return_counts=True)
            best = results.places[results.best_row, column]
            if not parameter.is_ordered:
                tried = tried[np.argsort(-counts)[:_MAX_CHOICES]]
            elif len(tried) > 1 and not (parameter.step and len(tried) <= _SLICE_POINTS):
                first, last = parameter.share(tried[[0, -1]])
                tried = parameter.at(np.linspace(first, last, _SLICE_POINTS))
            if len(tried) > 1:
                self.grids[column] = np.union1d(tried, best)

    def inputs(self, places: Floats) -> Floats:
        columns = [np.empty((len(places), 0))]
        for column, grid in self.grids.items():
            parameter, own = self._results.parameters[column], places[:, column, None]
            columns.append(parameter.share(own) if parameter.is_ordered else (own == grid) * math.sqrt(0.5))
        return np.hstack(columns)

    def of_rows(self, rows: np.ndarray) -> Floats:
        return self.inputs(self._results.places[rows])

    def of_slices(self) -> dict[Parameter, tuple[Floats, Floats]]:
        """Each slice's places and inputs."""
        found = {}
        for column, grid in self.grids.items():
            places = np.tile(self._results.places[self._results.best_row], (len(grid), 1))
            places[:, column] = grid
            found[self._results.parameters[column]] = grid, self.inputs(places)
        return found


def _spread_rows(results: Results, encoding: _Encoding) -> np.ndarray:
    """Rows by farthest-point sampling from the best one, weighted so that they lie closer round it."""
    known = np.flatnonzero(encoding.known)
    known = np.union1d(known[:: math.ceil(len(known) / _MAX_CANDIDATES) or 1], [results.best_row or 0])
    inputs = encoding.of_rows(known)
    chosen = [int(np.searchsorted(known, results.best_row or 0))]
    inputs = inputs - inputs[chosen[0]]
    squares = (inputs**2).sum(axis=1)
    gaps, reach = squares, np.sqrt(squares) + 5 * _MIN_SPACING  # The gaps are squared distances.
    while len(chosen) < MAX_ROWS and gaps.max() >= _MIN_SPACING**2:
        chosen.append(int(np.argmax((gaps >= _MIN_SPACING**2) * gaps / reach**1.5)))
        gaps = np.minimum(gaps, squares + squares[chosen[-1]] - 2 * inputs @ inputs[chosen[-1]])
    return known[chosen]
