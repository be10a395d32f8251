"""`asktell status`, `export` and `report`. They only read, and so work while the study runs."""

import json
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from asktell.cli import cells
from asktell.config import study_file
from asktell.core import pareto
from asktell.core.errors import InvalidValue
from asktell.report.findings import summarise
from asktell.report.wording import amount, titled
from asktell.runner.progress import counted, duration, printable, with_error
from asktell.storage.files import write_atomically
from asktell.storage.study import queries
from asktell.storage.study.database import NoStudy
from asktell.storage.study.folder import is_running
from asktell.storage.study.rows import Which
from asktell.study.columns import TRAILING_COLUMNS
from asktell.study.reading import COUNTS, Reading

_MAX_FAILURE_KINDS = 5
_FRONT_ROWS = 6  # Beside the best and the worst of each objective.


def status(study: Path, as_json: bool) -> None:
    """Show how far the study is, its best point or its front, and why evaluations failed."""
    directory, budget = study_file.locate(study)
    if (reading := _open(study, directory)) is None:
        opt = study_file.load(study).opt
        budget = opt.budget
        empty: dict[str, Any] = {
            "evaluations": 0,
            "failed": 0,
            "pending": 0,
            "budget": budget,
            "done": False,
            "best": None,
        }
        empty |= {"front": []} if opt.objectives > 1 else {}
        print(json.dumps(empty) if as_json else f"{directory}: not started; the budget is {budget}.")
        return
    with closing(reading):
        summary = reading.summary(budget)
        print(
            json.dumps(_finite(summary)) if as_json else printable("\n".join(_status_lines(reading, summary)))
        )


def export(study: Path, front: bool = False) -> None:
    """Print every evaluation as CSV."""
    if (reading := _open(study, study_file.locate(study)[0])) is None:
        file = study_file.load(study)
        _check_for_a_front(front, file.opt.objectives)
        named = (*file.space.names, *file.quantities.values, *file.constraints, *file.outputs)
        cells.print_table(("id", "status", *named, *TRAILING_COLUMNS), [], {})
        return
    with closing(reading):
        _check_for_a_front(front, len(reading.signs))
        columns = reading.columns()
        choices = {name: each["values"] for name, each in reading.variables.items() if "values" in each}
        cells.print_table(list(columns), reading.table(columns, only_front=front), choices)


def report(study: Path, output: Path | None) -> None:
    """Write one HTML page with plots of the study. It opens offline."""
    from asktell.report.page import page

    directory, budget = study_file.locate(study)
    with closing(Reading(directory)) as reading:
        html = page(reading, reading.summary(budget))
    output = output or directory / "report.html"
    write_atomically(output, html.encode(errors="replace"))
    print(output)


def _check_for_a_front(is_wanted: bool, objective_count: int) -> None:
    if is_wanted and objective_count == 1:
        raise InvalidValue(
            "--front is for several objectives, and this study has one. Its best is in status."
        )


def _open(study: Path, directory: Path) -> Reading | None:
    """None for a study file that has not been started."""
    try:
        return Reading(directory)
    except NoStudy:
        if study.is_dir():
            raise
        return None


def _finite(data: Any) -> Any:
    """JSON has no infinity and no NaN, so they become null."""
    if isinstance(data, dict):
        return {key: _finite(each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(each) for each in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _status_lines(reading: Reading, summary: dict[str, Any]) -> Iterator[str]:
    progress = reading.progress
    state = "finished" if summary["done"] else "not running"
    if is_running(reading.directory):
        state = f"running ({progress['activity']})"
    yield f"{reading.directory}: {reading.method}, {state}"
    counts = COUNTS.format(**summary)
    seconds = queries.mean_seconds(reading.database)
    yield counts if seconds is None else f"{counts}; {duration(seconds)} each"
    if outside := queries.count(reading.database, Which.OUTSIDE):
        yield f"{outside} of the rows lie outside the present space. They are kept, but cannot be the best."
    if (ending := progress["conclusion"] or progress["exhausted"]) and summary["evaluations"] < summary[
        "budget"
    ]:
        yield ending
    if summary.get("front"):
        yield from _front_lines(reading, summary["front"])
    yield from _best_lines(reading, summary["best"])
    if findings := summarise(reading, summary):
        yield from ("", *findings)
    yield from _failure_lines(reading)


def _front_lines(reading: Reading, front: list[dict[str, Any]]) -> Iterator[str]:
    values = np.array([list(point["objectives"].values()) for point in front])
    shown = pareto.thin(values, _FRONT_ROWS + 2 * values.shape[1]).tolist()
    some = f". Here are {len(shown)}, and export --front prints all" * (len(shown) < len(front))
    yield f"The front has {counted(len(front), 'point')}{some}:"
    lines = [["id", *(titled(name, reading.labels.get("units", {}).get(name)) for name in reading.signs)]]
    lines += [[str(front[row]["id"]), *map(amount, values[row].tolist())] for row in shown]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield "".join(f"  {cell:>{width}}" for cell, width in zip(line, widths, strict=True))


def _best_lines(reading: Reading, best: dict[str, Any] | None) -> Iterator[str]:
    if best is None:
        yield "No evaluation has succeeded."
        return
    runs = reading.row(best["id"]).directory
    where = f"id {best['id']}" + (f", in {reading.directory / runs}" if runs else "")
    where = f"an estimate; {where}" if "fun_error" in best else where
    if reading.has_front:
        title = "A compromise" if best.get("feasible", True) else "No point is feasible. The nearest has"
        errors = best.get("fun_error", {})
        values = (
            f"{name} = {_value(reading, name, each, errors.get(name))}"
            for name, each in best["objectives"].items()
        )
        yield f"{title}: {', '.join(values)} ({where})"
    else:
        title = (
            "Best value" if best.get("feasible", True) else "No point is feasible. The nearest has the value"
        )
        yield f"{title}: {_value(reading, 'value', best['value'], best.get('fun_error'))} ({where})"
    width = max(map(len, best["params"]))
    for name, value in best["params"].items():
        error = _standard_error(best.get("stderr", {}).get(name))
        yield f"  {name:{width}} = {value}{error}{_unit(reading, name)}"
    for name, limits in reading.limits_in_words(best.get("constraints", {})).items():
        yield f"  constraint {name} = {best['constraints'][name]}{_unit(reading, name)} ({limits})"


def _value(reading: Reading, name: str, value: Any, error: float | None) -> str:
    return f"{value if error is None else with_error(value, error)}{_unit(reading, name)}"


def _unit(reading: Reading, name: str) -> str:
    unit = reading.labels.get("units", {}).get(name)
    return f" {unit}" if unit else ""


def _standard_error(stderr: float | None) -> str:
    """Nothing for a fixed parameter, or where the method gives no error."""
    if not stderr or math.isnan(stderr):
        return ""
    return " (not determined by the data)" if math.isinf(stderr) else f" +- {stderr:.2g}"


def _failure_lines(reading: Reading) -> Iterator[str]:
    if kinds := reading.failure_kinds():
        yield "Failed attempts, retried ones included:"
    for kind in kinds[:_MAX_FAILURE_KINDS]:
        yield f"  {kind.attempts} x {kind.reason}"
        if kind.directory:
            yield f"      the latest is id {kind.id}; its logs are in {reading.directory / kind.directory}"
        else:
            yield f"      the latest is id {kind.id}"
            yield from (f"      | {line}" for line in kind.detail.splitlines()[-4:])
    if rest := kinds[_MAX_FAILURE_KINDS:]:
        yield f"  {sum(kind.attempts for kind in rest)} x {len(rest)} other reasons; see report or export"
