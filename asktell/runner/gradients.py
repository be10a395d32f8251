"""Telling a gradient from constraints, where an objective written for SciPy returns `(value, vector)`.

A gradient predicts the change in value between two points by the trapezoidal rule: closely over a short
difference, and exactly for a quadratic. Constraints may do so by chance in one place, as `1 - x` does for
`sum(x)` at 0, so a refusal takes two places. The differences are evaluated like any other point of the run.
"""

import math
import warnings
from typing import Any

import numpy as np

from asktell.core.access import Teller
from asktell.core.errors import InvalidValue
from asktell.core.types import Floats
from asktell.jobs.job import Job, JobReport

_STEP = 1e-5  # Of each range: long enough for single precision, and short enough for a wavy function.
# Relative errors of a prediction: exact, as good as a gradient's, and too poor even for a rough gradient.
_EXACT, _CLOSE, _POOR = 1e-9, 0.01, 0.5
_ROUNDING = 100  # A change of so many units in the last place may be rounding alone.
_PLACES = 2
_CURE = "For a value and its gradient, pass jac=True. For a value and constraints, return an asktell.Outcome."


class GradientCheck:
    """Looks at the results that may hold a gradient. `notes` is JSON data that a study keeps."""

    def __init__(self, teller: Teller, notes: dict[str, Any]) -> None:
        self._teller, self._notes = teller, notes
        self._is_needed = False

    def review(self, job: Job, report: JobReport) -> None:
        """Take account of a result that has been told. Raises once the vectors prove to be gradients."""
        self._is_needed = True
        blank: dict[str, Any] = {"first": None, "ends": [], "results": [], "errors": [], "exact": 0}
        state = self._notes.setdefault("gradient", blank)
        values, vectors = report.outputs.values, report.outputs.constraints
        if self._are_constraints(state) or vectors is None:
            return
        for id, x, value, vector in zip(job.ids, job.x, values, vectors, strict=True):
            result = [x.tolist(), float(value), vector[: len(x)].tolist()]
            if np.isfinite([value, *vector]).all():
                self._note(state, id, result)
        if state["exact"] >= _PLACES or sum(error < _CLOSE for error in state["errors"]) >= _PLACES:
            raise InvalidValue(
                "The objective must return a scalar value, but returns its gradient too, which would be "
                f"read as constraints. {_CURE} A study that holds such results needs a new directory."
            )

    def warn_if_undecided(self) -> None:
        if self._is_needed and not self._are_constraints(self._notes["gradient"]):
            warnings.warn(
                "The objective returned a value and one number for each variable, which were read as "
                f"constraints. If they are its gradient, the result is wrong. {_CURE}",
                RuntimeWarning,
                stacklevel=1,
            )

    def _are_constraints(self, state: dict[str, Any]) -> bool:
        return any(error > _POOR for error in state["errors"])

    def _note(self, state: dict[str, Any], id: int, result: list[Any]) -> None:
        x = result[0]
        if state["first"] is None:
            # Taking the earliest point keeps a synchronous run independent of its workers.
            if (self._teller.opt.pending.ids > id).all():
                state["first"], state["results"] = result, [result]
                state["ends"] = self._suggest([self._beside(np.array(x))])
        elif x in state["ends"]:
            state["ends"].remove(x)
            state["results"].append(result)
            if not state["ends"]:
                self._end_difference(state)
        elif np.not_equal(x, state["first"][0]).all():  # A step along one axis tests only one entry.
            state["exact"] += _prediction_error(state["first"], result) < _EXACT

    def _end_difference(self, state: dict[str, Any]) -> None:
        state["errors"].append(_prediction_error(*state["results"]))
        if len(state["errors"]) < _PLACES and not self._are_constraints(state):
            box = self._teller.space.box
            elsewhere = box.to_user(np.random.default_rng(0).uniform(0.2, 0.8, (1, box.dimension)))[0]
            state["results"], state["ends"] = [], self._suggest([elsewhere, self._beside(elsewhere)])

    def _beside(self, x: Floats) -> Floats:
        """A point a short way towards the middle of the box, by another share along each axis."""
        box = self._teller.space.box
        unit, shares = box.to_unit(x[None]), np.random.default_rng(1).uniform(0.5, 1, box.dimension)
        return box.to_user(unit + np.copysign(_STEP * shares, 0.5 - unit))[0]

    def _suggest(self, points: list[Floats]) -> list[list[float]]:
        if self._teller.opt.noisy or self._teller.space.size < math.inf:  # No short difference says anything.
            return []
        self._teller.suggest(np.array(points))
        return [x.tolist() for x in points]


def _prediction_error(one: list[Any], other: list[Any]) -> float:
    """How far the vectors miss the change in value, relative to the larger of it and their prediction."""
    (x, value, vector), (other_x, other_value, other_vector) = one, other
    with np.errstate(all="ignore"):
        low, high = sorted((np.array([vector, other_vector]) @ np.subtract(other_x, x)).tolist())
    predicted, change = (low + high) / 2, other_value - value
    if abs(change) <= _ROUNDING * math.ulp(value) or not math.isfinite(predicted - change):
        return _POOR  # That shows nothing either way.
    error = abs(predicted - change) / max(abs(predicted), abs(change))
    return min(error, _POOR) if low <= change <= high else error  # A gradient may turn on the way.
