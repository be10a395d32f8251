"""The report: first the answer and what to do next, then the evidence."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

from asktell.core import pareto
from asktell.report import fit
from asktell.report.findings import findings
from asktell.report.limits import limits_at_best, on_bounds
from asktell.report.markup import Html, document, place_in_range, table, tag
from asktell.report.plots import draw
from asktell.report.plots.calibration import MAX_CURVES
from asktell.report.plots.drawing import MAX_VECTOR_MARKS, STYLE, Subject
from asktell.report.plots.front import MAX_PAIRED
from asktell.report.plots.model import MAX_SLICES
from asktell.report.sensitivity import GOOD, Response
from asktell.report.wording import amount, listed, shortened
from asktell.runner.extras import import_extra
from asktell.runner.progress import counted
from asktell.study.reading import COUNTS, Reading

_MAX_ROWS = 20
_MAX_DENSE_PANELS = 12  # Panels of thousands of marks take most of a page's time.
_MAX_OPEN_ROWS = 30  # A longer table is folded away.
_SHOWN_POINTS = 8  # Of a front, beside its ends. All of them are in a table that is folded away.
_MAJOR_SHARE, _MINOR_SHARE = 0.5, 0.03  # Of the largest effect of any parameter.


def page(reading: Reading, summary: dict[str, Any]) -> str:
    import_extra("matplotlib", "plot", "The report")
    subject = Subject(reading, summary)
    if len(subject) > MAX_VECTOR_MARKS:
        subject.max_panels = _MAX_DENSE_PANELS
    parts = [tag("p", f"{reading.method}, {_aim(subject)}: {COUNTS.format(**summary)}.", kind="note")]
    for section in _overview, _front, _best_point, _fit, _progress, _what_matters, _failures, _details:
        parts += section(subject)
    return document(reading.directory.resolve().name, parts)


def _aim(subject: Subject) -> str:
    signs = subject.reading.signs if subject.reading.has_front else {subject.objective: subject.sign}
    groups = {
        verb: [name for name in signs if signs[name] == sign]
        for verb, sign in (("minimising", 1), ("maximising", -1))
    }
    return " and ".join(f"{verb} {listed(names)}" for verb, names in groups.items() if names)


def _overview(subject: Subject) -> Iterator[Html]:
    best, unit = subject.best, subject.unit("value")
    if best is None:
        yield tag("p", "No evaluation has succeeded.", kind="answer alert")
    elif not best.get("feasible", True):
        nearest = f" The nearest has {subject.objective} = {amount(best['value'], unit)}."
        yield tag("p", "No point is feasible." + nearest * (best["value"] is not None), kind="answer alert")
    elif subject.reading.has_front:
        yield tag("p", f"The front has {counted(len(subject.front_rows), 'point')}.", kind="answer")
    elif "fun_error" in best:
        estimate = f"{amount(best['value'])} ± {amount(best['fun_error'], unit, 2)}"
        yield tag("p", f"Estimated {subject.objective}: {estimate} (one standard error)", kind="answer")
    else:
        yield tag("p", f"Best {subject.objective}: {amount(best['value'], unit)}", kind="answer")
    topics = findings(subject)
    for each in subject.modelled:
        if not isinstance(found := each.sensitivity, str):
            topics.setdefault("Parameters", []).append(_leaders(found.objective, subject))
    if topics:
        pairs = ((tag("dt", topic), tag("dd", " ".join(said))) for topic, said in topics.items())
        yield tag("dl", *(each for pair in pairs for each in pair))


def _leaders(response: Response, subject: Subject) -> str:
    if not response.is_usable:
        modelled = response.name if subject.reading.has_front else "the results"
        return f"The model of {modelled} is too poor to trust, so it cannot say which parameters matter."
    effects = {each.name: response.slices[each].effect for each in response.ranking}
    largest = max(effects.values())
    major = [name for name, effect in effects.items() if effect >= _MAJOR_SHARE * largest]
    minor = [name for name, effect in effects.items() if effect < _MINOR_SHARE * largest]
    where = f"Round {subject.point}" if response.explained >= GOOD else "By a rough model"
    if len(major) == len(effects) > 1:
        return f"{where}, all parameters have much the same effect on {response.name}."
    hardly = f", and hardly on {listed(minor)}" if minor else ""
    return f"{where}, {response.name} depends most on {listed(major)}{hardly}."


def _front(subject: Subject) -> Iterator[Html]:
    if not (count := len(subject.front_rows)):
        return
    cut = f" (the first {MAX_PAIRED} objectives)" * (len(subject.reading.signs) > MAX_PAIRED)
    yield tag("h2", f"The front{cut}")
    yield _note(
        "No feasible point that was evaluated is better in one objective without being worse in another."
    )
    yield _picture(subject, "front")
    shown = pareto.thin(subject.front_values, _SHOWN_POINTS + 2 * len(subject.reading.signs)).tolist()
    yield _front_table(subject, sorted({*shown, subject.front_rows.tolist().index(subject.best_row)}))
    if len(shown) < count:
        yield tag("details", tag("summary", f"All {count} points"), _front_table(subject, list(range(count))))
    cut = f" (the first {subject.max_panels})" * (len(subject.parameters) > subject.max_panels)
    yield tag("h2", f"The parameters along the front{cut}")
    yield _picture(subject, "parameters")


def _front_table(subject: Subject, places: list[int]) -> Html:
    parameters = [each.name for each in subject.parameters[: subject.max_panels]]
    headings = [
        tag("span", shortened(name, 24), tag("div", shortened(subject.unit(name), 16), kind="note"))
        for name in (*subject.reading.signs, *parameters)
    ]
    rows = []
    for place in places:
        point = subject.summary["front"][place]
        errors = {name: f" ± {error:.2g}" for name, error in point.get("fun_error", {}).items()}
        values = [amount(each, digits=5) + errors.get(name, "") for name, each in point["objectives"].items()]
        mark = " ★" * (subject.front_rows[place] == subject.best_row).item()
        params = (shortened(amount(point["params"][name], digits=4), 24) for name in parameters)
        rows.append([f"{point['id']}{mark}", *(tag("b", each) for each in values), *params])
    return table(["id", *headings], rows)


def _best_point(subject: Subject) -> Iterator[Html]:
    if subject.best is None:
        return
    row = subject.reading.row(subject.best["id"])
    yield tag("h2", subject.point.capitalize() if subject.best.get("feasible", True) else "The nearest point")
    how = ". It is nearest the ideal once each objective is scaled to the front." * bool(
        len(subject.front_rows)
    )
    yield _note(f"id {row.id}" + (f", in {row.directory}" if row.directory else "") + how)
    tables = [_parameter_table(subject, subject.best["params"])]
    if values := subject.best.get("objectives"):
        named = [[shortened(name, 40), amount(each, subject.unit(name))] for name, each in values.items()]
        tables.append(table(["objective", "value"], named))
    limits = [
        [
            shortened(each.name, 40),
            "" if each.value is None else amount(each.value, subject.unit(each.name)),
            f"{each.side} {each.limit:g}",
            tag("span", each.state, kind="" if each.state == "slack" else "alert"),
        ]
        for each in limits_at_best(subject)
    ]
    if limits:
        tables.append(_long_table(["constraint", "value", "limit", ""], limits))
    outputs = [
        [shortened(name, 40), shortened(amount(each, subject.unit(name)), 40)]
        for name, each in row.info.items()
    ]
    if outputs:
        tables.append(_long_table(["output", "value"], outputs))
    yield tag("div", tables[0], tag("div", *tables[1:]), kind="beside")


def _parameter_table(subject: Subject, params: dict[str, Any]) -> Html:
    bounds, errors, held = on_bounds(subject), fit.standard_errors(subject), fit.held_parameters(subject)
    rows = []
    for each in subject.parameters:
        row: list[Any] = [shortened(each.name, 40), shortened(amount(params[each.name], each.unit), 40)]
        notes = [f"on its {bounds[each]} bound"] if each in bounds else []
        if errors:
            error = None if each in held else errors.get(each)
            row.append("" if error is None else "infinite" if math.isinf(error) else f"± {error:.2g}")
            notes += ["not determined"] * (error is not None and fit.is_undetermined(subject, each, error))
        if each.is_fixed or each.choices:
            row += ["", "fixed" if each.is_fixed else f"one of {len(each.choices)}", ""]
        else:
            row += [tag("div", each.ends[0], kind="low"), place_in_range(each.share(params[each.name]))]
            row.append(tag("div", each.ends[1], kind="high"))
        rows.append([*row, tag("span", ", ".join(notes), kind="alert")])
    return _long_table(["parameter", "value", *["standard error"] * bool(errors), "", "range", "", ""], rows)


def _long_table(headings: list[str], rows: list[list[Any]]) -> Html:
    if len(rows) <= _MAX_OPEN_ROWS:
        return table(headings, rows)
    rest = tag("details", tag("summary", f"{len(rows) - _MAX_ROWS} more"), table(headings, rows[_MAX_ROWS:]))
    return tag("div", table(headings, rows[:_MAX_ROWS]), rest)


def _fit(subject: Subject) -> Iterator[Html]:
    if not (curves := fit.curves_of(subject)):
        return
    yield tag("h2", "The fit" + f" (the first {MAX_CURVES} curves)" * (len(curves) > MAX_CURVES))
    yield _note(
        "Residuals should scatter evenly round zero. A trend in them means that the model lacks something."
    )
    yield _picture(subject, "fit")
    if len(fit.correlations(subject)[0]) > 1:
        yield _note("Correlations of the estimates. Near ±1, the data fix only a combination of the two.")
        yield _picture(subject, "correlations")


def _progress(subject: Subject) -> Iterator[Html]:
    if subject.best is not None:
        yield tag("h2", "Convergence")
        yield _picture(subject, "convergence")


def _what_matters(subject: Subject) -> Iterator[Html]:
    if subject.best is None:
        return
    yield tag("h2", "Which parameters matter")
    if not subject.reading.has_front:
        yield from _model(subject)
        return
    for each in subject.modelled:
        yield tag("details", tag("summary", f"For {each.objective}"), *_model(each))


def _model(subject: Subject) -> Iterator[Html]:
    if isinstance(found := subject.sensitivity, str):
        yield tag("p", found)
        return
    yield from map(_verdict, [found.objective, *found.limits])
    cut = f" for the {MAX_SLICES} that matter most" * (len(found.objective.slices) > MAX_SLICES)
    pictures = [
        _note("The change when one parameter moves over the range that was tried, and the others stay."),
        _picture(subject, "ranking"),
        _note(f"Slices through {subject.point}{cut}. They are the model's predictions, not simulations."),
        _picture(subject, "slices"),
    ]
    if found.objective.is_usable:
        yield from pictures
    else:
        yield tag("details", tag("summary", "Show its ranking and slices all the same"), *pictures)


def _verdict(response: Response) -> Html:
    verdict = "good" if response.explained >= GOOD else "rough" if response.is_usable else "too poor to trust"
    share = math.floor(100 * max(0.0, response.explained))
    evidence = (
        f" Cross-validated on {response.rows} evaluations, it explains {share}% of the variation, "
        f"with a typical error of {amount(response.typical_error, response.unit, 2)}."
    )
    claim = tag(
        "b", f"The model of {response.name} is {verdict}.", kind="" if response.is_usable else "alert"
    )
    return tag("p", claim, evidence)


def _failures(subject: Subject) -> Iterator[Html]:
    if not (kinds := subject.reading.failure_kinds()):
        return
    yield tag("h2", "Failures")
    yield _picture(subject, "failures")
    for kind in kinds[:_MAX_ROWS]:
        where = f"The latest is id {kind.id}" + (f", in {kind.directory}." if kind.directory else ".")
        summary = tag("summary", f"{kind.attempts} × {kind.reason}")
        yield tag("details", summary, tag("pre", f"{where}\n{kind.detail}"))


def _details(subject: Subject) -> Iterator[Html]:
    if subject.best is not None and not len(subject.front_rows):
        cut = f" (the first {subject.max_panels})" * (len(subject.parameters) > subject.max_panels)
        yield tag("h2", f"Each parameter against {subject.objective}{cut}")
        yield _picture(subject, "parameters")
    if len(subject):
        yield tag("h2", "Timeline of the workers")
        yield _picture(subject, "timeline")
    if subject.minima and len(subject.minima) > 1:  # A single one would only repeat the best point.
        yield tag("h2", "Distinct minima")
        yield _picture(subject, "minima")
        rows = ([rank, value, *at.values()] for rank, (value, at) in enumerate(subject.minima[:_MAX_ROWS], 1))
        yield table(["", subject.objective, *(each.name for each in subject.parameters)], rows)


def _note(words: str) -> Html:
    return tag("p", words, kind="note")


def _picture(subject: Subject, kind: str) -> Html:
    import matplotlib
    from matplotlib.figure import Figure

    drawing = io.StringIO()
    # The browser sets the text, so it does not matter if Matplotlib's font lacks a letter.
    with matplotlib.rc_context(STYLE | {"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        no_links = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        draw(subject, kind, Figure).savefig(drawing, format="svg", dpi=110, metadata=no_links)
    svg = drawing.getvalue()
    place = list(subject.reading.signs).index(
        subject.column
    )  # Each objective has its own pictures of a model.
    return Html(
        f'<div id="{kind}{place or ""}" role="img" aria-label="{kind} plot">{svg[svg.index("<svg") :]}</div>'
    )
