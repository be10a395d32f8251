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

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        return {"lb": np.asarray(self.low).tolist(), "ub": np.asarray(self.high).tolist()}

    def __call__(self, x: Floats, params: dict[str, Any] | None) -> Floats:
        measured = self.quantity(x.copy() if params is None or self.needs_array else dict(params))
        return excess(float_array("A constraint's result", measured).ravel(), self.low, self.high)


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
    if hasattr(constraint, "fun"):
        return ScipyConstraint(constraint.fun, low, high)
    if not hasattr(constraint, "A"):
        return ScipyConstraint(np.asarray, low, high, needs_array=True)
    if constraint.A.shape[-1] != dimension:
        raise InvalidValue(
            f"A LinearConstraint has {constraint.A.shape[-1]} columns, for {dimension} variables."
        )
    return ScipyConstraint(constraint.A.dot, low, high, needs_array=True)
