"""What the stored rows say about a study, in sentences. They need no model and no Matplotlib."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from asktell.report import failures, fit, trade_off
from asktell.report.limits import Limit, limits_at_best, on_bounds
from asktell.report.results import Results
from asktell.report.trend import evaluations_for_a_trend, evaluations_since_change, is_still_spread, trend_of
from asktell.report.wording import amount, listed, shortened
from asktell.runner.progress import counted
from asktell.study.reading import Reading


def summarise(reading: Reading, summary: dict[str, Any]) -> list[str]:
    """The findings for `status`, one a line. `summary` is the reading's own."""
    results = Results(reading, summary)
    return [sentence for sentences in findings(results).values() for sentence in sentences]


def findings(results: Results) -> dict[str, list[str]]:
    """The sentences on each topic that has any."""
    topics = {
        "Progress": _progress,
        "Limits": _limits,
        "Bounds": _bounds,
        "Noise": _noise,
        "Fit": _fit,
        "Failures": _failures,
    }
    if len(results.front_rows):
        of_the_front = {"Limits": trade_off.limits, "Bounds": trade_off.bounds, "Noise": trade_off.noise}
        topics = {"Front": trade_off.extent} | topics | of_the_front
    with np.errstate(over="ignore"):  # Values may be as large as floats can be.
        found = {topic: list(sentences(results)) for topic, sentences in topics.items()}
    return {topic: sentences for topic, sentences in found.items() if sentences}


def _progress(results: Results) -> Iterator[str]:
    if results.best is None:
        return
    if results.reading.progress["exhausted"]:
        yield "The search has found no new point to try, so a larger budget would not help."
        return
    if (since := evaluations_since_change(results)) is not None and since < evaluations_for_a_trend(results):
        ran = f"Only {counted(since, 'evaluation')}" if since else "No evaluation"
        yield f"{ran} ran after the study was changed, so the result may be far from the best."
        if results.summary["evaluations"] >= results.summary["budget"]:
            yield "Raise the budget and run again."
        return
    if len(results.front_rows):
        yield from trade_off.progress(results)
        return
    if (trend := trend_of(results)) is None:
        yield "There are too few recent results to tell whether the search has levelled off."
        return
    recent = f"the last {trend.window} evaluations"
    if math.isnan(trend.before):
        found = "result" if trend.of_violation else "feasible point"
        yield f"The search is still gaining: the first {found} came within {recent}. Let it go on."
        return
    name, unit = ("violation", "") if trend.of_violation else (results.objective, results.unit("value"))
    subject = f"a typical good {name}" if results.reading.noisy else f"the best {name}"
    subject = "the least violation" if trend.of_violation else subject
    change = f"from {amount(trend.before, digits=4)} to {amount(trend.after, unit, 4)}"
    gain = amount(abs(trend.before - trend.after), unit, 2)
    if trend.is_gaining:
        change = change if f"{trend.before:.4g}" != f"{trend.after:.4g}" else f"by {gain}"
        yield f"The search is still gaining: {recent} moved {subject} {change}. More are likely to help."
    elif results.reading.noisy:
        yield f"The search has levelled off: {recent} gained nothing that stands out from the noise."
    elif trend.before == trend.after:
        yield f"The search has levelled off: {recent} did not improve {subject}."
    else:
        yield f"The search has levelled off: {recent} improved {subject} by only {gain}."
    if not trend.is_gaining and not results.reading.noisy and is_still_spread(results, trend.window):
        yield "Its latest points are spread widely, so a longer run may still find a better one."


def _limits(results: Results) -> Iterator[str]:
    def described(limit: Limit) -> str:
        value = amount(limit.value, results.unit(limit.name), 4)
        excess = f", by {abs((limit.value or 0) - limit.limit):.2g}" * (limit.state == "broken")
        return f"{limit.name} = {value} ({limit.side} {limit.limit:g}{excess})"

    limits = limits_at_best(results)
    broken, active = ([described(each) for each in limits if each.state == s] for s in ("broken", "active"))
    if broken:
        yield f"The nearest point still breaks {listed(broken)}. Check that the limits can be met together."
    if active:
        verb, them = ("limit is", "it") if len(active) == 1 else ("limits are", "them")
        yield f"{len(active)} {verb} active: {listed(active)}. Easing {them} may allow a better result."
    elif limits and all(each.state == "slack" for each in limits):
        yield "No limit is active: the best point meets each with room to spare."


def _bounds(results: Results) -> Iterator[str]:
    found = []
    for parameter, side in on_bounds(results).items():
        end = parameter.ends[side == "upper"]
        bound = amount(parameter.choices[int(end)] if parameter.choices else end, parameter.unit)
        found.append(f"{parameter.name} ({side}, {bound})")
    if found:
        verb, them = ("parameter rests", "it") if len(found) == 1 else ("parameters rest", "them")
        yield f"{len(found)} {verb} on a bound: {listed(found)}. Widen {them} if the design allows."


def _noise(results: Results) -> Iterator[str]:
    if not results.reading.noisy or results.best is None or not results.feasible.any():
        return
    luckiest = amount(float(results.best_so_far[-1]), results.unit("value"), 4)
    if "fun_error" in results.best:
        yield f"The result is an estimate. The luckiest single evaluation gave {luckiest}: do not quote that."
    else:
        yield "The results are noisy, and the best is one lucky evaluation. Repeat it before you rely on it."


def _fit(results: Results) -> Iterator[str]:
    if (residuals := results.residuals) is None:
        return
    typical, worst = np.hypot.reduce(np.abs(residuals)) / math.sqrt(len(residuals)), np.abs(residuals).max()
    yield f"The root mean square of the residuals is {typical:.3g}, and the largest is {worst:.3g}."
    if not (errors := fit.standard_errors(results)):
        cause = "yet" if results.reading.method == "auto" else "from this method; auto gives them"
        yield f"There are no standard errors {cause}."
        return
    if (held := fit.held_parameters(results)) and len(held) < len(errors):
        values = [f"{each.name} = {(results.best or {})['params'][each.name]}" for each in held]
        yield f"The standard errors take {listed(values)} as given."
    if loose := [each.name for each, error in errors.items() if fit.is_undetermined(results, each, error)]:
        them = "it" if len(loose) == 1 else "them"
        yield f"The data do not determine {listed(loose)}. Fix {them}, or measure more."
    if pairs := [f"{a} with {b} ({r:+.3f})" for a, b, r in fit.strong_pairs(results)]:
        yield f"Strongly correlated, so that one can make up for the other: {listed(pairs)}."


def _failures(results: Results) -> Iterator[str]:
    if not (count := int(results.failed.sum())):
        return
    reason = _because(failures.commonest_reason(results, results.failed))
    if results.failed.all():
        yield f"Every evaluation has failed, so look at the set-up before the parameters.{reason}"
        return
    if streak := failures.longest_streak(results):
        yield (
            f"{streak.stop - streak.start} of the {count} failures came in a row, from id "
            f"{results.ids[streak.start]:.0f} on, so the cause may be the machine and not the parameters."
        )
    regions, rest = failures.failure_regions(results)
    for region in regions:
        where = " and ".join(_condition(results, each) for each in region.conditions)
        counts = f"{region.failed} of {region.evaluated} evaluations failed there"
        yield f"Failures gather where {where}: {counts}.{_because(region.reason)}"
    if regions and rest.any():
        yield f"Elsewhere, {(rest & results.failed).sum()} of {rest.sum()} failed."
    elif not regions:
        pattern = "too few to show a pattern" if count < failures.MIN_FAILURES else "in no clear region"
        yield f"{count} of {len(results)} evaluations failed, {pattern}.{reason}"


def _because(reason: str) -> str:
    return f" Commonest reason: {shortened(reason, 120).rstrip('.')}." if reason else ""


def _condition(results: Results, condition: failures.Condition) -> str:
    parameter, relation = results.parameters[condition.column], condition.relation
    if relation == "=":
        return f"{parameter.name} = {parameter.choices[int(condition.place)]}"
    if not parameter.step:
        return f"{parameter.name} {relation} {amount(condition.place, parameter.unit, 12)}"
    within = results.places[condition.holds(results.places), condition.column]
    nearest = float(within.min() if relation == ">" else within.max())
    if not parameter.choices:
        return f"{parameter.name} {relation}= {amount(nearest, parameter.unit, 15)}"
    direction = "later" if relation == ">" else "earlier"
    return f"{parameter.name} is {parameter.choices[int(nearest)]} or {direction} in its list"
