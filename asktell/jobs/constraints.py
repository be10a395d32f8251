"""Constraints as users state them, turned into values that are feasible where they are <= 0."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell.core.checks import float_array
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.types import Floats
from asktell.jobs.limits import excess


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

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        return {"lb": np.asarray(self.low).tolist(), "ub": np.asarray(self.high).tolist()}

    def __call__(self, x: Floats, params: dict[str, Any] | None) -> Floats:
        return excess(self.measure(x, params), self.low, self.high)

    def measure(self, x: Floats, params: dict[str, Any] | None) -> Floats:
        measured = self.quantity(x.copy() if params is None or self.needs_array else dict(params))
        return float_array("A constraint's result", measured).ravel()

    @property
    def checked_first(self) -> Any:
        """`keep_feasible` where it has an effect. As in SciPy, it has none on an equality."""
        return np.logical_and(self.keep_feasible, np.not_equal(self.low, self.high))


def from_scipy(constraints: Any, dimension: int) -> list[ScipyConstraint]:
    """One or several of SciPy's dicts, `LinearConstraint`, `NonlinearConstraint` and `Bounds`."""
    if constraints is None:
        return []
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return [_one_from_scipy(each, dimension) for each in (constraints if several else [constraints])]


def _one_from_scipy(constraint: Any, dimension: int) -> ScipyConstraint:
    if isinstance(constraint, Mapping):
        kind, fun, args = (
            str(constraint.get("type")).lower(),
            constraint.get("fun"),
            constraint.get("args", ()),
        )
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
    low, high = (
        float_array("A constraint's lb", constraint.lb),
        float_array("A constraint's ub", constraint.ub),
    )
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
