"""Constraints that need no evaluation: SciPy's forms of them, their values, and checking them first.

A point that breaks a constraint which is checked first is never evaluated, and so costs nothing.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from asktell.core.checks import float_array
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.limits import Limits, apply_limits, excess
from asktell.core.space import Space
from asktell.core.types import Floats

#: From a point to the last few of its constraint values, with NaN for those that are not checked first.
#: A point passes unless one is above 0. One that cannot be worked out is infinite.
Precheck: TypeAlias = Callable[[Floats], Floats]

_TRIES_FOR_A_PASSING_POINT = 1000


@dataclass(frozen=True)
class ScipyConstraint:
    """`low <= quantity(point) <= high`. A linear one needs the array even where the space is a dict."""

    quantity: Callable[[Any], Any]
    low: Any
    high: Any
    needs_array: bool = False
    #: For all its components or for each, whether a point that breaks it must not be evaluated.
    keep_feasible: Any = False
    #: How many components it has, if that is known without a call.
    size: int | None = None

    def measure(self, x: Floats, params: dict[str, Any] | None) -> Floats:
        measured = self.quantity(x.copy() if params is None or self.needs_array else dict(params))
        return float_array("A constraint's result", measured).ravel()

    @property
    def checked_first(self) -> Any:
        """`keep_feasible` where it has an effect. As in SciPy, it has none on an equality."""
        return np.logical_and(self.keep_feasible, np.not_equal(self.low, self.high))


@dataclass(frozen=True)
class ExplicitConstraints:
    """A run's constraints in SciPy's forms. Their values follow any that the objective returns."""

    each: list[ScipyConstraint]
    space: Space

    def __bool__(self) -> bool:
        return bool(self.each)

    def __call__(self, x: Floats) -> Floats:
        """The constraint values of some points, a row for each."""
        return np.array([self._at(row) for row in x])

    def _at(self, x: Floats) -> Floats:
        params = self.space.params(x) if self.space.named else None
        return np.concatenate([excess(one.measure(x, params), one.low, one.high) for one in self.each])

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        return {
            str(place): {"lb": np.asarray(one.low).tolist(), "ub": np.asarray(one.high).tolist()}
            for place, one in enumerate(self.each)
        }

    def precheck(self) -> Precheck | None:
        """The check of the constraints that have `keep_feasible`, if any has."""
        rest = list(itertools.dropwhile(lambda one: not one.checked_first.any(), self.each))
        return _ExplicitPrecheck(rest, self.space) if rest else None


def from_scipy(constraints: Any, dimension: int) -> list[ScipyConstraint]:
    """One or several of SciPy's dicts, `LinearConstraint`, `NonlinearConstraint` and `Bounds`."""
    if constraints is None:
        return []
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return [_one_from_scipy(each, dimension) for each in (constraints if several else [constraints])]


def _one_from_scipy(constraint: Any, dimension: int) -> ScipyConstraint:
    if isinstance(constraint, Mapping):
        kind, fun = str(constraint.get("type")).lower(), constraint.get("fun")
        args = constraint.get("args", ())
        if kind not in ("eq", "ineq") or not callable(fun):
            raise InvalidValue(
                f"The constraint {show(constraint)} needs 'type': 'eq' or 'ineq', and a function as 'fun'."
            )
        return ScipyConstraint(lambda x: fun(x, *args), 0.0, 0.0 if kind == "eq" else np.inf)
    if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
        raise InvalidType(
            f"{show(constraint)} is not a constraint. Give SciPy's NonlinearConstraint, LinearConstraint, "
            "Bounds or dict, or have the objective return (value, constraint_values)."
        )
    low = float_array("A constraint's lb", constraint.lb)
    high = float_array("A constraint's ub", constraint.ub)
    if np.any(low > high):
        raise InvalidValue(f"A constraint's lb {show(constraint.lb)} is above its ub {show(constraint.ub)}.")
    keep = np.asarray(getattr(constraint, "keep_feasible", False), dtype=bool)
    if keep.size > 1 and low.size > 1 and keep.shape != low.shape:
        raise InvalidValue(
            f"A constraint's keep_feasible has {keep.size} entries, for {low.size} limits. "
            "Give one for each, or a single True."
        )
    if hasattr(constraint, "fun"):
        size = max(low.size, high.size)
        return ScipyConstraint(constraint.fun, low, high, False, keep, size if size > 1 else None)
    if not hasattr(constraint, "A"):
        return ScipyConstraint(np.asarray, low, high, True, keep, dimension)
    if constraint.A.shape[-1] != dimension:
        raise InvalidValue(
            f"A LinearConstraint has {constraint.A.shape[-1]} columns, for {dimension} variables."
        )
    return ScipyConstraint(constraint.A.dot, low, high, True, keep, constraint.A.shape[0])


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
