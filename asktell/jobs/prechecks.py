"""Constraints that are checked before a point is evaluated, so that breaking one costs nothing."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from asktell.core.space import Space
from asktell.core.types import Floats
from asktell.jobs.constraints import ScipyConstraint
from asktell.jobs.limits import Limits, apply_limits, excess

#: From a point to the last few of its constraint values, with NaN for those that are not checked first.
#: A point passes unless one is above 0. One that cannot be worked out is infinite.
Precheck: TypeAlias = Callable[[Floats], Floats]

_TRIES_FOR_A_PASSING_POINT = 1000


def precheck_of_limits(
    limits: Limits, measure: Callable[[dict[str, Any]], Mapping[str, float]], space: Space
) -> Precheck:
    """The check of those limits whose quantities `measure` works out from the parameters."""

    def precheck(x: Floats) -> Floats:
        known = measure(space.params(x))
        measured = np.array([known.get(name, np.nan) for name in limits], dtype=float)
        marks = np.array([0.0 if name in known else np.nan for name in limits])
        return _only_where_marked(*apply_limits(limits, np.array([measured, marks])))  # type: ignore[misc]

    return precheck


def precheck_of_explicit(constraints: list[ScipyConstraint], space: Space) -> Precheck | None:
    """The check of SciPy's constraints that have `keep_feasible`, if any has."""
    rest = list(itertools.dropwhile(lambda each: not each.checked_first.any(), constraints))
    return _ExplicitPrecheck(rest, space) if rest else None


class _ExplicitPrecheck:
    def __init__(self, constraints: list[ScipyConstraint], space: Space) -> None:
        self._constraints, self._space = constraints, space
        self._is_checked = [bool(each.checked_first.any()) for each in constraints]
        self._blanks: dict[int, Floats] = {}

    def __call__(self, x: Floats) -> Floats:
        return np.concatenate(
            [
                self._check(each, x) if self._is_checked[place] else self._blank(place)
                for place, each in enumerate(self._constraints)
            ]
        )

    def _measure(self, constraint: ScipyConstraint, x: Floats) -> Floats:
        return constraint.measure(x, self._space.params(x) if self._space.named else None)

    def _check(self, constraint: ScipyConstraint, x: Floats) -> Floats:
        measured = self._measure(constraint, x)
        marks = np.where(constraint.checked_first, np.zeros(len(measured)), np.nan)
        return _only_where_marked(*excess(np.array([measured, marks]), constraint.low, constraint.high))

    def _blank(self, place: int) -> Floats:
        """NaN for each value of a constraint that is not checked first, to keep the others in place."""
        if place not in self._blanks:
            constraint = self._constraints[place]
            size = constraint.size or len(self._measure(constraint, self._safest_point()))
            self._blanks[place] = excess(np.full(size, np.nan), constraint.low, constraint.high)
        return self._blanks[place]

    def _safest_point(self) -> Floats:
        """Where to call a function once to learn its size: a point that passes, or the nearest one."""
        box, checked = self._space.box, list(itertools.compress(self._constraints, self._is_checked))
        sample = box.to_user(np.random.default_rng(0).random((_TRIES_FOR_A_PASSING_POINT, box.dimension)))
        violations = np.full(len(sample), np.inf)
        for row, x in enumerate(sample):
            with contextlib.suppress(Exception):
                violations[row] = sum(np.fmax(self._check(each, x), 0).sum() for each in checked)
            if violations[row] == 0:
                break
        return sample[violations.argmin()]


def _only_where_marked(values: Floats, marks: Floats) -> Floats:
    return np.where(np.isnan(marks), np.nan, np.where(np.isnan(values), np.inf, values))
