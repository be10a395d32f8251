"""What a run has found, in the user's terms."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asktell.core import goals, pareto, ranking
from asktell.core.box import Box
from asktell.core.evaluations import Best, Evaluations
from asktell.core.front import MAX_POINTS
from asktell.core.ledger import Ledger
from asktell.core.space import Space
from asktell.core.types import Floats, Scores

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Population(NamedTuple):
    """The current members, read-only. A missing value is NaN. Several objectives give (n, m) `values`."""

    x: Floats
    values: Floats


class Recommendation(NamedTuple):
    """The evaluated point that a run gives as its answer. `value` has the user's sign, or is NaN."""

    id: int
    x: Floats
    value: float
    error: float  # The standard error of a value that is an estimate, and otherwise NaN.
    violation: float
    max_violation: float
    residuals: Floats | None
    # Of several objectives, `value` and `error` are the first's, and these hold them all.
    values: Floats | None = None
    errors: Floats | None = None

    @property
    def feasible(self) -> bool:
        return self.violation == 0


class FrontPoints(NamedTuple):
    """A run's front, by rising objectives. Where there are `errors`, the objectives are estimates."""

    evaluations: Evaluations
    objectives: Floats
    errors: Floats | None


def population_of(ledger: Ledger, maximize: goals.Maximize) -> Population:
    if not isinstance(maximize, list):
        x, scores = ledger.search.members()
        population = Population(ledger.context.box.to_user(x), _user_values(scores, maximize))
    elif (objectives := ledger.search.member_objectives()) is not None:
        x = ledger.context.box.to_user(ledger.search.members()[0])
        population = Population(x, _user_rows(objectives, maximize))
    else:
        front = front_of(ledger)
        population = Population(front.evaluations.points, _user_rows(front.objectives, maximize))
    for array in population:
        array.setflags(write=False)
    return population


def front_of(ledger: Ledger) -> FrontPoints:
    """By the search's estimates if results are noisy and it has some, and otherwise by the results told."""
    context = ledger.context
    estimate = ledger.search.estimate_front() if context.noisy else None
    if estimate is not None and len(estimate.ids) and context.archive is not None:
        kept = np.flatnonzero(pareto.non_dominated(estimate.objectives))
        kept = kept[pareto.thin(estimate.objectives[kept], MAX_POINTS)]
        kept = kept[np.lexsort(estimate.objectives[kept].T[::-1])]
        rows = np.array([context.archive.row_of(id) for id in estimate.ids[kept]])
        return FrontPoints(
            context.archive.evaluations[rows], estimate.objectives[kept], estimate.errors[kept]
        )
    points = ledger.told_front()
    points = points[np.lexsort(points.objectives.T[::-1])]
    return FrontPoints(points, points.objectives, None)


def recommendation_of(ledger: Ledger, maximize: goals.Maximize) -> Recommendation | None:
    """The search's estimate if results are noisy and it has one, and otherwise the best point ever told."""
    if isinstance(maximize, list):
        return _compromise(ledger, front_of(ledger), maximize)
    best, archive = ledger.best, ledger.context.archive
    if best is None:
        return None
    value, error, violation = float(ranking.value(best.score)), np.nan, None
    estimate = ledger.search.estimate() if ledger.context.noisy else None
    if estimate is not None and archive is not None and (row := archive.row_of(estimate.id)) is not None:
        best = Best(archive.evaluations, row)
        _, value, error, violation = estimate
    residuals = best.evaluation.residuals
    return Recommendation(
        id=best.id,
        x=best.x.copy(),
        value=np.nan if not math.isfinite(value) else float(-value if maximize else value),
        error=float(error),
        violation=_measured_violation(best) if violation is None else max(0.0, float(violation)),
        max_violation=best.max_violation if violation is None else max(0.0, float(violation)),
        residuals=None if residuals is None or np.isnan(residuals).all() else residuals[0].copy(),
    )


def result_of(ledger: Ledger, space: Space, maximize: goals.Maximize) -> "OptimizeResult":
    """What `Optimizer.result` returns. Fields that do not apply to the run are left out."""
    from scipy.optimize import OptimizeResult

    if isinstance(maximize, list):
        point = _compromise(ledger, front := front_of(ledger), maximize)
    else:
        point = recommendation_of(ledger, maximize)
    result = OptimizeResult(x=None, fun=np.nan, params=None, id=None, maxcv=np.nan, success=False)
    result.update(nfev=ledger.context.spent, nit=ledger.generation, nfailed=ledger.failures)
    result.message = _message(ledger, point)
    if point is not None:
        result.update(x=point.x, params=space.params(point.x), id=point.id, fun=point.value)
        result.update(maxcv=point.max_violation, success=point.feasible)
    if isinstance(maximize, list):
        unknown = np.full(len(maximize), np.nan)
        result.update(fun=point.values if point else unknown, front=_listed(front, space, maximize))
        if ledger.context.noisy:
            result.fun_error = point.errors if point else unknown.copy()
        return result
    if ledger.context.noisy:
        result.fun_error = np.nan if point is None else point.error
    if ledger.context.residual_count is not None:
        result.update(residuals=point and point.residuals, covariance=None, stderr=None)
        if point is not None and (covariance := ledger.search.fit_covariance()) is not None:
            result.covariance, result.stderr = _in_user_units(covariance, space.box, point.x)
    if (minima := ledger.search.minima()) is not None:
        unit, scores = minima
        order = scores.argsort(kind="stable")
        points, values = space.box.to_user(unit[order]), _user_values(scores[order], maximize).tolist()
        result.minima = [
            OptimizeResult(x=x, params=space.params(x), fun=fun)
            for x, fun in zip(points, values, strict=True)
        ]
    return result


def _compromise(ledger: Ledger, front: FrontPoints, maximize: list[bool]) -> Recommendation | None:
    """The front's point nearest the ideal, or while there is no front, the least infeasible point."""
    errors = np.full(len(maximize), np.nan)
    if len(front.objectives):
        row = pareto.compromise(front.objectives)
        best, objectives, violation = Best(front.evaluations, row), front.objectives[row], 0.0
        errors = errors if front.errors is None else front.errors[row].copy()
    elif ledger.best is not None:
        best = ledger.best
        objectives, violation = best.evaluation.objectives[0], _measured_violation(best)
    else:
        return None
    values = _user_rows(objectives, maximize)
    return Recommendation(
        id=best.id,
        x=best.x.copy(),
        value=float(values[0]),
        error=float(errors[0]),
        violation=violation,
        max_violation=best.max_violation if violation else 0.0,
        residuals=None,
        values=values,
        errors=errors,
    )


def _listed(front: FrontPoints, space: Space, maximize: list[bool]) -> list["OptimizeResult"]:
    from scipy.optimize import OptimizeResult

    ids, values = front.evaluations.ids.tolist(), _user_rows(front.objectives, maximize)
    points = [
        OptimizeResult(id=id, x=x, params=space.params(x), fun=fun)
        for id, x, fun in zip(ids, front.evaluations.points, values, strict=True)
    ]
    if front.errors is not None:
        for point, errors in zip(points, front.errors, strict=True):
            point.fun_error = errors
    return points


def _user_rows(objectives: Floats, maximize: list[bool]) -> Floats:
    return np.where(np.isfinite(objectives), objectives * goals.signs(maximize), np.nan)


def _user_values(scores: Scores, maximize: bool) -> Floats:
    values = ranking.value(scores)
    return np.where(np.isfinite(values), -values if maximize else values, np.nan)


def _in_user_units(unit_covariance: Floats, box: Box, x: Floats) -> tuple[Floats, Floats]:
    """A covariance over the unit box as one over `x`, to first order, and the standard errors.

    A fixed variable has none.
    """
    covariance, stderr, slopes = np.zeros((len(x), len(x))), np.zeros(len(x)), box.slopes(x)
    (moving,) = (box.low < box.high).nonzero()
    axes, slopes, unit_covariance = box.axes[moving], slopes[moving], unit_covariance[np.ix_(moving, moving)]
    with np.errstate(over="ignore"):
        covariance[np.ix_(axes, axes)] = unit_covariance * slopes[:, None] * slopes
        # Not from `covariance`, whose squares can leave the range of floats.
        stderr[axes] = np.sqrt(np.maximum(unit_covariance.diagonal(), 0.0)) * slopes
    return covariance, stderr


def _measured_violation(best: Best) -> float:
    if best.evaluation.constraints is None:  # Release 1 kept only the score.
        return float(ranking.violation(best.score))
    return float(best.evaluation.violations[0])


def _message(ledger: Ledger, point: Recommendation | None) -> str:
    spent, budget = ledger.context.spent, ledger.context.budget
    if point is None:
        return f"All {spent} evaluations failed." if spent else "No result has been told yet."
    if not point.feasible:
        return f"No feasible point in {spent} evaluations. The least violation is {point.violation:.6g}."
    return f"Used {spent} of {budget} evaluations."
