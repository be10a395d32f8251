"""Where the failed evaluations lie among the parameters.

Regions are found by sequential covering, as in rule learning: the one-sided condition that best parts
failures from successes by the G-test, narrowed by a second if that is significant too.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from asktell.core.types import Floats, Mask
from asktell.jobs.job import kind_of
from asktell.report.results import Results

MIN_FAILURES = 3
_MAX_REGIONS = 3
_FALSE_ALARMS = 0.01  # The chance of naming a region when failures strike at random.
_MIN_STREAK = 5


@dataclass(frozen=True)
class Condition:
    column: int
    relation: Literal["<", ">", "="]
    place: float

    def holds(self, places: Floats) -> Mask:
        compare = {"<": np.less, ">": np.greater, "=": np.equal}[self.relation]
        return compare(places[:, self.column], self.place)


@dataclass(frozen=True)
class Region:
    conditions: tuple[Condition, ...]
    failed: int
    evaluated: int
    reason: str  # The commonest there.


def longest_streak(results: Results) -> slice | None:
    """Failures in a row that are most of all failures, as when a licence server is down."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], results.failed, [0]])))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if lengths.max(initial=0) < max(_MIN_STREAK, 0.8 * results.failed.sum()):
        return None
    return slice(int(starts[lengths.argmax()]), int(starts[lengths.argmax()] + lengths.max()))


def failure_regions(results: Results) -> tuple[list[Region], Mask]:
    """The regions, each counted without those before it, and the rows that lie in none."""
    regions: list[Region] = []
    left: Mask = np.isnan(results.places).sum(axis=1) == 0
    while len(regions) < _MAX_REGIONS and (first := _best_condition(results, left)):
        conditions, rows = [first], left & first.holds(results.places)
        if second := _best_condition(results, rows):
            conditions, rows = [first, second], rows & second.holds(results.places)
            if (first.column, first.relation) == (second.column, second.relation):
                conditions = [second]
        failed = rows & results.failed
        reason = commonest_reason(results, failed)
        regions.append(Region(tuple(conditions), int(failed.sum()), int(rows.sum()), reason))
        left = left & ~rows
    return regions, left


def commonest_reason(results: Results, rows: Mask) -> str:
    reasons = [results.reasons[row] or "" for row in np.flatnonzero(rows)]
    kinds = list(map(kind_of, reasons))
    return reasons[kinds.index(Counter(kinds).most_common(1)[0][0])]


def _best_condition(results: Results, rows: Mask) -> Condition | None:
    failed = results.failed[rows]
    if failed.sum() < MIN_FAILURES or failed.all():
        return None
    best, best_score = None, 0.0
    for column, parameter in enumerate(results.parameters):
        places, group = np.unique(results.places[rows, column], return_inverse=True)
        if len(places) < 2:
            continue
        counts, failures = np.bincount(group).astype(float), np.bincount(group, failed).astype(float)
        sides: dict[Literal["<", ">", "="], tuple[Floats, Floats]] = {"=": (counts, failures)}
        if parameter.is_ordered:
            below = counts.cumsum()[:-1], failures.cumsum()[:-1]
            sides = {"<": below, ">": (len(failed) - below[0], failed.sum() - below[1])}
        for relation, (count, failures) in sides.items():
            scores = _log_likelihood_ratio(count, failures, len(failed), int(failed.sum()))
            # Bonferroni's correction. Thresholds that are near each other make much the same test.
            tests = len(results.parameters) * (len(places) if relation == "=" else 2 * math.log2(len(places)))
            at = int(scores.argmax())
            if (score := scores[at] + math.log(_FALSE_ALARMS / tests)) > best_score:
                place = places[at] if relation == "=" else _roundest_between(places[at], places[at + 1])
                best, best_score = Condition(column, relation, float(place)), score
    return best


def _log_likelihood_ratio(count: Floats, failures: Floats, total: int, all_failures: int) -> Floats:
    """Half the G statistic of each region against the rest, or 0 unless failures are commoner within it."""

    def log_likelihood(n: Floats, k: Floats) -> Floats:
        both = np.array([k, n - k])
        return (both * np.log(np.maximum(both, 1) / np.maximum(n, 1))).sum(axis=0)

    apart = log_likelihood(count, failures) + log_likelihood(total - count, all_failures - failures)
    ratio = apart - log_likelihood(np.array(total), np.array(all_failures))
    return np.where((failures >= MIN_FAILURES) & (failures * total > all_failures * count), ratio, 0.0)


def _roundest_between(low: float, high: float) -> float:
    middle = low / 2 + high / 2
    rounded = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 17)))
    return next((each for each in rounded if low < each < high), middle)
