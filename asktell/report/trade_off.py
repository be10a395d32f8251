"""What the rows say of several objectives: how the front has grown, and what changes along it."""

import math
from collections.abc import Iterator

import numpy as np

from asktell.core import pareto
from asktell.core.front import MAX_POINTS
from asktell.core.hypervolume import relative_hypervolume
from asktell.core.types import Floats, Ints
from asktell.report.limits import NEAR_BOUND_SHARE, are_on_limit, is_often_on_a_bound
from asktell.report.results import Parameter, Results
from asktell.report.trend import GAINING_SHARE, recent_window
from asktell.report.wording import amount, listed
from asktell.runner.progress import counted

_MIN_POINTS = 5  # On a smaller front, any pattern may be chance.
_STEADY_SHARE = 0.05  # A parameter stays put if four points in five lie within this share of its range.
_MONOTONE = 0.8  # The rank correlation with an objective from which a parameter is said to follow it.


def hypervolumes(results: Results, counts: Ints) -> Floats:
    """The hypervolume after each of the rising `counts` of evaluations, on the scale of today's front."""
    signs, feasible = np.array([*results.reading.signs.values()]), results.feasible
    objectives, front = results.objectives * signs, results.front_values * signs
    # An objective that is the same all along the front takes its scale from the other points.
    worst = objectives[feasible].max(axis=0, initial=-np.inf)
    worst = np.where(front.max(axis=0) > front.min(axis=0), front[0], np.maximum(worst, front[0]))
    volumes, so_far = [], front[:0]
    for start, stop in zip([0, *counts], counts, strict=False):
        so_far = np.vstack([so_far, objectives[start:stop][feasible[start:stop]]])
        so_far = so_far[pareto.non_dominated(so_far)]
        so_far = so_far[pareto.thin(so_far, MAX_POINTS)]
        volumes.append(relative_hypervolume(so_far, np.vstack([front, worst])))
    return np.array(volumes)


def extent(results: Results) -> Iterator[str]:
    """From the best to the worst of each objective, and what the parameters do on the way."""
    if len(results.front_rows) == 1:
        yield "One point is the best so far in every objective, so no conflict between them has shown."
        return
    spans = []
    for (name, sign), values in zip(results.reading.signs.items(), results.front_values.T, strict=True):
        best, worst = (float(values.min()), float(values.max()))[::sign]
        spans.append(f"{name} from {amount(best, digits=4)} to {amount(worst, results.unit(name), 4)}")
    yield f"From best to worst, the front has {listed(spans)}."
    if len(results.front_rows) >= _MIN_POINTS:
        yield from _changes(results)


def progress(results: Results) -> Iterator[str]:
    if (window := recent_window(results)) is None:
        yield "There are too few recent results to tell whether the front has settled."
        return
    recent = f"the last {window} evaluations"
    before, after = hypervolumes(results, np.array([len(results) - window, len(results)]))
    if after > (1 + GAINING_SHARE) * before:
        change = f"by {after / before - 1:.1%}" if before else "from nothing"
        yield f"The front is still gaining: {recent} raised its hypervolume {change}. Let it go on."
    else:
        yield f"The front has settled: {recent} added less than {GAINING_SHARE:.0%} to its hypervolume."


def limits(results: Results) -> Iterator[str]:
    active, rows = [], results.front_rows
    for name in results.constraints:
        for side, limit in zip(("min", "max"), results.limits(name), strict=True):
            if limit is not None and (count := int(are_on_limit(results, name, limit)[rows].sum())):
                active.append(f"{name} ({side} {limit:g}) at {count}")
    if active:
        where = f"Of the front's {counted(len(rows), 'point')}, some rest on a limit"
        yield f"{where}: {listed(active)}. Easing a limit may move the front there."
    elif results.constraints:
        yield "No limit is active: the whole front meets each with room to spare."


def bounds(results: Results) -> Iterator[str]:
    found = []
    for parameter, shares in _along_the_front(results):
        for side, distances in ("lower", shares), ("upper", 1 - shares):
            # One that hardly matters is inherited by most of a front, though seldom by all of it.
            distance = distances.max() if is_often_on_a_bound(parameter) else np.median(distances)
            if parameter.is_ordered and parameter.levels > 2 and distance <= NEAR_BOUND_SHARE:
                found.append(f"{parameter.name} ({side})")
    if found:
        yield f"On a bound along most of the front: {listed(found)}. Widen that if the design allows."


def noise(results: Results) -> Iterator[str]:
    if results.best and "fun_error" in results.best:
        yield "The front's values are estimates, and not single evaluations."
    elif results.reading.noisy:
        yield "The results are noisy, so luck shapes the front. Repeat a point before you rely on it."


def _along_the_front(results: Results) -> Iterator[tuple[Parameter, Floats]]:
    """Each parameter that may vary, with its places on the front as shares of its range."""
    for parameter, shares in zip(results.parameters, results.shares[results.front_rows].T, strict=True):
        if not parameter.is_fixed:
            yield parameter, shares


def _changes(results: Results) -> Iterator[str]:
    names, steady = list(results.reading.signs), []
    leading = results.front_values.T[: 1 if len(names) == 2 else None]  # Of two, one mirrors the other.
    following: dict[str, list[str]] = {}
    for parameter, shares in _along_the_front(results):
        low, high = np.quantile(shares, [0.1, 0.9], method="nearest")
        if high - low <= _STEADY_SHARE * parameter.is_ordered:
            steady.append(parameter.name)
        elif parameter.is_ordered:
            correlations = np.array([_rank_correlation(shares, values) for values in leading])
            if abs(correlations[closest := int(np.abs(correlations).argmax())]) >= _MONOTONE:
                verb = "rises" if correlations[closest] > 0 else "falls"
                following.setdefault(names[closest], []).append(f"{parameter.name} {verb}")
    for name, changes in following.items():
        yield f"As {name} rises along it, {listed(changes)}."
    if steady:
        yield f"Much the same all along it: {listed(steady)}."


def _rank_correlation(one: Floats, other: Floats) -> float:
    """Spearman's, with tied values at their mean rank. It is 0 if either never varies."""
    a, b = (
        np.searchsorted(ordered := np.sort(each), each) + np.searchsorted(ordered, each, "right") - len(each)
        for each in (one, other)
    )
    return float(a @ b) / (math.sqrt(float(a @ a) * float(b @ b)) or 1.0)
