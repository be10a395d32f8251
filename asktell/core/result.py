"""What a run has found, in the user's terms."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asktell.core import ranking
from asktell.core.ledger import Ledger
from asktell.core.space import Space
from asktell.core.types import Floats, Scores

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Population(NamedTuple):
    """The current members, read-only. A member without a value has NaN."""

    x: Floats
    values: Floats


def population_of(ledger: Ledger, maximize: bool) -> Population:
    x, scores = ledger.search.members()
    population = Population(ledger.context.box.to_user(x), _user_values(scores, maximize))
    for array in population:
        array.setflags(write=False)
    return population


def result_of(ledger: Ledger, space: Space, maximize: bool) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    result = OptimizeResult(x=None, fun=np.nan, params=None, id=None, maxcv=np.nan, success=False)
    result.update(nfev=ledger.context.spent, nit=ledger.search.generation, nfailed=ledger.failures)
    result.message = _message(ledger)
    if best := ledger.best:
        result.update(x=best.x.copy(), params=space.params(best.x), id=best.id, maxcv=best.max_violation)
        result.fun = float(_user_values(np.array(best.score), maximize))
        result.success = bool(ranking.feasible(best.score))
    if (minima := ledger.search.minima()) is not None:
        unit, scores = minima
        order = scores.argsort(kind="stable")
        points, values = space.box.to_user(unit[order]), _user_values(scores[order], maximize).tolist()
        result.minima = [
            OptimizeResult(x=x, params=space.params(x), fun=fun)
            for x, fun in zip(points, values, strict=True)
        ]
    return result


def _user_values(scores: Scores, maximize: bool) -> Floats:
    values = ranking.value(scores)
    return np.where(np.isfinite(values), -values if maximize else values, np.nan)


def _message(ledger: Ledger) -> str:
    spent, budget = ledger.context.spent, ledger.context.budget
    if ledger.best is None:
        return f"All {spent} evaluations failed." if spent else "No result has been told yet."
    if not ranking.feasible(ledger.best.score):
        least = ranking.violation(ledger.best.score)
        return f"No feasible point in {spent} evaluations. The least violation is {least:.6g}."
    return f"Used {spent} of {budget} evaluations."
