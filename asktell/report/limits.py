"""What holds the best point in place: active constraints, and parameters on a bound."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from asktell.core.limits import excess
from asktell.report.results import Parameter, Results
from asktell.report.trend import GAINING_SHARE

# A search stops a little short of a limit. It is active if the margin is within this share of the
# first evaluations' usual distance from it, and within the second share of the limit itself.
_ACTIVE_SHARE_OF_SPREAD = 0.02
_ACTIVE_SHARE_OF_LIMIT = 0.05
_ON_BOUND_SHARE = 1e-6
NEAR_BOUND_SHARE = 2e-3
_LEADING_ROWS = 20
_AWAY_FROM_BOUND_SHARE = 0.1  # Of the range. A point so far inside shows what leaving the bound costs.
_FEW_VALUES = 5  # With no more, the best is often an end by mere chance.


@dataclass(frozen=True)
class Limit:
    """A constraint at the best point, against the nearer of its limits."""

    name: str
    value: float | None
    side: Literal["min", "max", "equal to"]
    limit: float
    state: Literal["active", "slack", "broken", "not measured"]


def limits_at_best(results: Results) -> list[Limit]:
    return [] if results.best_row is None else [_limit(results, name) for name in results.constraints]


def beyond(results: Results, name: str, measured: np.ndarray) -> np.ndarray:
    """How far measurements of a constraint lie beyond its limits; negative within them."""
    low, high = np.array(results.limits(name), dtype=float)
    return excess(measured[..., None], low, high).max(axis=-1, initial=-np.inf)


def are_on_limit(results: Results, name: str, limit: float) -> np.ndarray:
    """Which rows come as near to a limit of this constraint as a search would."""
    half_distances = np.abs(results.constraints[name] / 2 - limit / 2)
    first = results.opening(half_distances)
    spread = 2 * float(np.quantile(first, 0.75, method="lower")) if len(first) else 0.0
    tolerance = min(_ACTIVE_SHARE_OF_SPREAD * spread, _ACTIVE_SHARE_OF_LIMIT * abs(limit) or np.inf)
    return half_distances <= tolerance / 2


def _limit(results: Results, name: str) -> Limit:
    measured, (low, high) = results.constraints[name], results.limits(name)
    value = float(measured[results.best_row])
    is_low = high is None or (low is not None and value - low < high - value)
    limit = float((low if is_low else high) or 0.0)
    side: Literal["min", "max", "equal to"] = "equal to" if low == high else "min" if is_low else "max"
    if np.isnan(value):
        return Limit(name, None, side, limit, "not measured")
    broken = beyond(results, name, measured) > 0
    # Under noise the optimiser's estimate decides, and one measurement may lie a little beyond.
    if broken[results.best_row] and not (results.best or {}).get("feasible"):
        return Limit(name, value, side, limit, "broken")
    is_active = low == high or (are_on_limit(results, name, limit) | broken)[results.best_row]
    return Limit(name, value, side, limit, "active" if is_active or _blocks(results, broken) else "slack")


def _blocks(results: Results, broken: np.ndarray) -> bool:
    """Whether a better point next to the best breaks the limit. With steps, a wide margin can still bind."""
    best = results.best_row
    objectives = results.objectives * [*results.reading.signs.values()]
    are_better = (objectives <= objectives[best]).all(axis=1) & (objectives < objectives[best]).any(axis=1)
    rows = np.flatnonzero(broken & are_better)
    steps = np.array([each.step * each.is_ordered for each in results.parameters])
    one_step = np.abs(results.places[rows] - results.places[best]) <= 1.5 * steps

    return bool(one_step.all(axis=1).any())


def on_bounds(results: Results) -> dict[Parameter, Literal["lower", "upper"]]:
    """The parameters of the best point that rest on a bound, or that the search cannot tell from one.

    Those that hardly matter are left out, since a wider range would gain nothing.
    """
    found: dict[Parameter, Literal["lower", "upper"]] = {}
    if results.best_row is None:
        return found
    scores = np.where(results.feasible, results.sign * results.values, np.inf)
    leading = scores.argsort(kind="stable")[: min(_LEADING_ROWS, results.feasible.sum())]
    for parameter, shares in zip(results.parameters, results.shares.T, strict=True):
        if not parameter.is_ordered or parameter.levels < 3:
            continue
        share = shares[results.best_row]
        scatter = np.ptp(shares[leading]) if len(leading) else 0.0
        reach = 0.0 if parameter.step else np.clip(scatter, _ON_BOUND_SHARE, NEAR_BOUND_SHARE)
        if min(share, 1 - share) <= reach and not _hardly_matters(results, parameter, shares):
            found[parameter] = "lower" if share < 0.5 else "upper"
    return found


def is_often_on_a_bound(parameter: Parameter) -> bool:
    """Whether a search may well end on one of its bounds for no good reason."""
    return bool(parameter.choices) or parameter.levels <= _FEW_VALUES


def _hardly_matters(results: Results, parameter: Parameter, shares: np.ndarray) -> bool:
    """Whether a feasible point well away from the best one's bound is as good, but for a negligible gain."""
    away = results.feasible & (np.abs(shares - shares[results.best_row]) >= _AWAY_FROM_BOUND_SHARE)
    if not away.any() or results.best is None or results.best["value"] is None:
        return False
    scores = np.where(results.feasible, results.sign * results.values, np.nan)
    best = results.sign * results.best["value"]
    all_gain = float(np.quantile(results.opening(scores), 0.5, method="lower")) - best
    # Wild first values would make any loss look small, so it must be small beside the value itself too.
    scale = all_gain if is_often_on_a_bound(parameter) else min(all_gain, abs(best))
    return bool(scores[away].min() - best <= GAINING_SHARE * max(scale, 0.0))
