"""Whether a search has levelled off or is still gaining."""

import math
from dataclasses import dataclass

import numpy as np

from asktell.core.types import Floats
from asktell.report.results import Results

MIN_EVALUATIONS = 20
_RECENT_SHARE = 0.25
# A recent gain counts if it is this share of all the gain so far, or of the value itself,
GAINING_SHARE = 0.01
_NEGLIGIBLE_SHARE = 1e-6  # but not if the value only creeps towards zero.


@dataclass(frozen=True)
class Trend:
    """The best value `before` and `after` the last `window` evaluations. Under noise, a typical good one."""

    window: int
    before: float  # NaN if the first feasible point came within the window.
    after: float
    is_gaining: bool
    of_violation: bool = False


def evaluations_for_a_trend(results: Results) -> int:
    return max(MIN_EVALUATIONS, 2 * sum(not each.is_fixed for each in results.parameters))


def evaluations_since_change(results: Results) -> int | None:
    """How many have run since the study's limits, objective, space or method changed. None if they never did.

    The earlier ones searched for something else, so their lack of progress says nothing.
    """
    if (changed_at := results.reading.progress["notes"].get("changed_at")) is None:
        return None
    return min(max(results.summary["evaluations"] - changed_at, 0), len(results))


def recent_window(results: Results) -> int | None:
    """How many evaluations count as recent. None while there are too few results to tell of a trend."""
    has_result = results.inside & ~results.failed
    count = len(results) if (since := evaluations_since_change(results)) is None else since
    if min(count, has_result.sum()) < evaluations_for_a_trend(results):
        return None
    window = max(math.ceil(_RECENT_SHARE * count), MIN_EVALUATIONS // 2)
    return window if has_result[-window:].any() else None


def trend_of(results: Results) -> Trend | None:
    """The run's recent trend, or None while there are too few results to tell."""
    if (window := recent_window(results)) is None:
        return None
    has_result = results.inside & ~results.failed
    of_violation = not results.feasible.any()
    sign, counted = (1, has_result) if of_violation else (results.sign, results.feasible)
    scores = np.where(counted, sign * (results.violations if of_violation else results.values), np.nan)
    earlier, recent = (part[np.isfinite(part)] for part in (scores[:-window], scores[-window:]))
    if not len(earlier):
        return (
            Trend(window, math.nan, sign * float(recent.min()), True, of_violation) if len(recent) else None
        )
    before, after, noise = float(earlier.min()), float(recent.min(initial=earlier.min())), 0.0
    if results.reading.noisy and len(recent):
        before, after, noise = _typical(earlier[-len(recent) :], recent)
    gain, total = before - after, _quantile(results.opening(scores), 0.25) - after
    is_gaining = gain > max(noise, _NEGLIGIBLE_SHARE * total, GAINING_SHARE * min(total, abs(before)))
    return Trend(window, sign * before, sign * after, is_gaining, of_violation)


def is_still_spread(results: Results, window: int) -> bool:
    """Whether the recent points lie nearly as far from the best as the first ones did."""
    distances = np.linalg.norm(np.nan_to_num(results.shares - results.shares[results.best_row or 0]), axis=1)
    return _quantile(distances[-window:], 0.1) > 0.25 * _quantile(results.opening(distances), 0.5)


def _typical(earlier: Floats, recent: Floats) -> tuple[float, float, float]:
    """The lower quartiles of two windows, since a minimum is luck, and twice their difference's error."""
    deviation = (_quantile(recent, 0.5) - _quantile(recent, 0.1)) / 1.28  # Of a normal, from its good side.
    error = 1.36 * deviation * math.sqrt(1 / len(earlier) + 1 / len(recent))  # That of a normal's quartile.
    return _quantile(earlier, 0.25), _quantile(recent, 0.25), 2 * error


def _quantile(values: Floats, share: float) -> float:
    return float(np.quantile(values, share, method="nearest"))
