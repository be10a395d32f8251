"""The last step of `differential_evolution`: one of SciPy's local searches from the best point.

Such a search cannot be saved. A resumed study runs it again and answers from the values that it has stored.

`trust-constr` steps over bounds, and its finite differences over constraints with `keep_feasible` too. So
the search gets the user's functions only through guards.
"""

import copy
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize

from asktell._hosts import Floats, InvalidValue, show
from asktell._hosts.journal import Journal

from ._problem import Problem

_DIFFERENCE_STEP = 1e-7  # SciPy's finite differences stay this near to their point.


class _CannotGoOn(Exception):
    """Ends the local search, which has no exact limit of its own."""


def polish_result(
    result: Any, polish: Any, problem: Problem, journal: Journal, room: float, disp: bool
) -> None:
    """Improve `result` in place, with at most `room` evaluations."""
    maxcv = result.get("maxcv", 0.0)
    is_fixed = problem.integral | (problem.low == problem.high)
    if is_fixed.all() or room <= 0 or not (maxcv > 0 or np.isfinite(result.fun)):
        return
    if problem.is_forbidden(result.x):
        return
    if maxcv > 0:
        warnings.warn(
            "differential evolution didn't find a solution satisfying the constraints, "
            "attempting to polish from the least infeasible solution",
            stacklevel=3,
        )
    if not callable(polish):
        name = "trust-constr" if problem.constraints else "L-BFGS-B"
        polish = functools.partial(optimize.minimize, method=name)
        if disp:
            print(f"Polishing solution with '{name}'")
    bounds = optimize.Bounds(*(np.where(is_fixed, result.x, end) for end in (problem.low, problem.high)))
    objective = _Objective(problem, bounds, journal, room)
    constraints = [_within(bounds, each, len(result.x)) for each in problem.stated_constraints]
    try:
        found = polish(objective, result.x.copy(), bounds=bounds, constraints=constraints)
    except _CannotGoOn:
        found = optimize.OptimizeResult(success=False)
    if not isinstance(found, optimize.OptimizeResult):
        raise InvalidValue(
            f"The result from a user defined polishing function is {show(found)}, not an OptimizeResult."
        )
    result.nfev += objective.calls
    final = objective.as_evaluated(found)
    is_taken = final is not None and _take_if_better(final, result, problem)
    # A search that failed, or that ended off a bound or a constraint, has still paid for good points.
    if (best := objective.best) is not None:
        is_beside = np.allclose(best.x, result.x, rtol=_DIFFERENCE_STEP, atol=_DIFFERENCE_STEP)
        if not (is_taken and is_beside and result.get("maxcv", 0) == 0):  # Else the one with a `jac` stays.
            _take_if_better(best, result, problem)


def _take_if_better(found: Any, result: Any, problem: Problem) -> bool:
    if not (
        np.isfinite(found.fun) and _rank(problem, found.x, found.fun) < _rank(problem, result.x, result.fun)
    ):
        return False
    result.update(x=found.x, fun=found.fun, jac=found.get("jac"))
    result.population[0], result.population_energies[0] = result.x, result.fun
    problem.describe_constraints(result)
    return True


class _Objective:
    """The function for the local search, which counts its calls and keeps its best feasible point.

    A point outside the bounds stands for the nearest one inside. One that is forbidden or fails gets the
    last value again: the search cannot take NaN, and a step without gain makes it take a shorter one.
    """

    def __init__(self, problem: Problem, bounds: Any, journal: Journal, room: float) -> None:
        self._problem, self._bounds, self._journal, self._room = problem, bounds, journal, room
        self._values: dict[bytes, float] = {}
        self._last_value: float | None = None
        self.calls = 0
        self.best: Any = None

    def __call__(self, x: Any, *args: Any) -> float:
        x = _clipped(x, self._bounds)
        if (key := x.tobytes()) not in self._values:  # Many a point outside stands for the same one inside.
            self._values[key] = np.nan if self._problem.is_forbidden(x) else self._evaluate(x, args)
        if np.isfinite(value := self._values[key]):
            self._last_value = value
        if self._last_value is None:
            raise _CannotGoOn
        return self._last_value

    def as_evaluated(self, found: Any) -> Any:
        """The search's result, if it succeeded, with the point and the value that the function really had."""
        if not found.get("success"):
            return None
        x = _clipped(found.x, self._bounds)
        unseen = (
            found.fun if np.array_equal(x, np.ravel(found.x)) else np.nan
        )  # A polish may call func itself.
        return optimize.OptimizeResult(x=x, fun=self._values.get(x.tobytes(), unseen), jac=found.get("jac"))

    def _evaluate(self, x: Floats, args: tuple[Any, ...]) -> float:
        if self.calls >= self._room:
            raise _CannotGoOn
        problem = self._problem
        value = self._journal.value_outside_search(
            x, lambda: next(problem.values(x[None], False, args))[1][0], lambda: problem.excesses(x[None])
        )
        self.calls += 1
        if -np.inf < value < (self.best.fun if self.best else np.inf) and _rank(problem, x, value)[0] == 0:
            self.best = optimize.OptimizeResult(x=x, fun=value)
        return value


def _within(bounds: Any, constraint: Any, dimension: int) -> Any:
    """A constraint in a form that `minimize` takes, whose functions see no point outside the bounds."""
    if isinstance(constraint, optimize.Bounds):
        return optimize.LinearConstraint(
            np.eye(dimension), constraint.lb, constraint.ub, constraint.keep_feasible
        )
    constraint = dict(constraint) if isinstance(constraint, Mapping) else copy.copy(constraint)
    parts = constraint if isinstance(constraint, dict) else vars(constraint)
    for name in parts.keys() & {"fun", "jac", "hess"}:
        if callable(parts[name]):
            parts[name] = functools.partial(_call_within, bounds, parts[name])
    return constraint


def _call_within(bounds: Any, function: Callable[..., Any], x: Any, *args: Any) -> Any:
    if np.iscomplexobj(x):  # The complex step of jac="cs".
        return function(_clipped(x.real, bounds) + 1j * x.imag, *args)
    return function(_clipped(x, bounds), *args)


def _clipped(x: Any, bounds: Any) -> Floats:
    if np.isnan(x).any():
        raise _CannotGoOn
    return np.array(x, dtype=float, ndmin=1).clip(bounds.lb, bounds.ub)


def _rank(problem: Problem, x: Floats, value: float) -> tuple[float, float]:
    """A point's violation and its value, which is the order in which points compare."""
    excesses = problem.excesses(x[None])
    return 0.0 if excesses is None else np.maximum(excesses, 0).sum(), value
