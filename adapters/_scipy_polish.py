"""The last step of `differential_evolution`: one of SciPy's local searches from the best point.

Such a search cannot be saved. A resumed study runs it again and answers from the values that it has stored.
"""

import functools
import warnings
from typing import Any

import numpy as np
from scipy import optimize

from asktell import _hosts
from asktell._hosts import Floats, InvalidValue, show

from ._scipy_problem import Problem
from ._scipy_run import describe_constraints


class _BudgetSpent(Exception):
    """Ends the local search, which has no exact limit of its own."""


def polish_result(
    result: Any, polish: Any, problem: Problem, journal: _hosts.Journal, room: float, disp: bool
) -> None:
    """Improve `result` in place, with at most `room` evaluations."""
    maxcv = result.get("maxcv", 0.0)
    if problem.integral.all() or room <= 0 or not (maxcv > 0 or np.isfinite(result.fun)):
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
    objective = _Objective(problem, journal, room)
    bounds = optimize.Bounds(
        *(np.where(problem.integral, result.x, end) for end in (problem.low, problem.high))
    )
    try:
        found = polish(objective, result.x.copy(), bounds=bounds, constraints=problem.stated_constraints)
    except _BudgetSpent:
        found = optimize.OptimizeResult(success=False)
    if not isinstance(found, optimize.OptimizeResult):
        raise InvalidValue(
            f"The result from a user defined polishing function is {show(found)}, not an OptimizeResult."
        )
    result.nfev += objective.calls
    start = _rank(problem, result.x, result.fun)
    # A search that failed, or that ended just outside a constraint, has still paid for good points.
    for each in (found, objective.best):
        if each and each.success and np.isfinite(each.fun) and _rank(problem, each.x, each.fun) < start:
            result.update(x=np.array(each.x), fun=each.fun, jac=each.get("jac"))
            result.population[0], result.population_energies[0] = result.x, result.fun
            describe_constraints(result, problem)
            break


class _Objective:
    """The function for the local search, which counts its calls and keeps its best feasible point."""

    def __init__(self, problem: Problem, journal: _hosts.Journal, room: float) -> None:
        self._problem, self._journal, self._room = problem, journal, room
        self.calls = 0
        self.best: Any = None

    def __call__(self, x: Any, *args: Any) -> float:
        if self.calls >= self._room:
            raise _BudgetSpent
        problem, x = self._problem, np.array(x, dtype=float, ndmin=1)
        value = self._journal.aside(
            x, lambda: next(problem.values(x[None], False, args))[1][0], lambda: problem.excesses(x[None])
        )
        self.calls += 1
        if -np.inf < value < (self.best.fun if self.best else np.inf) and _rank(problem, x, value)[0] == 0:
            self.best = optimize.OptimizeResult(x=x, fun=value, success=True)
        return value


def _rank(problem: Problem, x: Floats, value: float) -> tuple[float, float]:
    """A point's violation and its value, which is the order in which points compare."""
    excesses = problem.excesses(x[None])
    if (problem.inside(x) != x).any():
        return np.inf, np.inf
    return 0.0 if excesses is None else np.maximum(excesses, 0).sum(), value
