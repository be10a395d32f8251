"""`asktell status`, `export` and `report`. They only read, and so work while the study runs."""

import json
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from asktell.cli import cells, study_file
from asktell.core.internals import Internals
from asktell.report.findings import summarise
from asktell.runner.progress import duration, printable, with_error
from asktell.storage.files import write_atomically
from asktell.storage.study.database import NoStudy
from asktell.storage.study.folder import is_running
from asktell.study.columns import TRAILING_COLUMNS
from asktell.study.reading import COUNTS, Reading

_MAX_FAILURE_KINDS = 5


def status(study: Path, as_json: bool) -> None:
    """Show how far the study is, its best point, and why evaluations failed."""
    directory, budget = study_file.locate(study)
    if (reading := _open(study, directory)) is None:
        budget = study_file.load(study).opt.budget
        empty = {"evaluations": 0, "failed": 0, "pending": 0, "budget": budget, "done": False, "best": None}
        print(json.dumps(empty) if as_json else f"{directory}: not started; the budget is {budget}.")
        return
    with closing(reading):
        summary = reading.summary(budget)
        print(
            json.dumps(_finite(summary)) if as_json else printable("\n".join(_status_lines(reading, summary)))
        )


def export(study: Path) -> None:
    """Print every evaluation as CSV."""
    if (reading := _open(study, study_file.locate(study)[0])) is None:
        file = study_file.load(study)
        named = (*Internals(file.opt).space.names, "value", *file.constraints, *file.outputs)
        cells.print_table(("id", "status", *named, *TRAILING_COLUMNS), [], {})
        return
    with closing(reading):
        columns = reading.columns()
        choices = {name: each["values"] for name, each in reading.variables.items() if "values" in each}
        cells.print_table(list(columns), reading.table(columns), choices)


def report(study: Path, output: Path | None) -> None:
    """Write one HTML page with plots of the study. It opens offline."""
    from asktell.report.page import page

    directory, budget = study_file.locate(study)
    with closing(Reading(directory)) as reading:
        html = page(reading, reading.summary(budget))
    output = output or directory / "report.html"
    write_atomically(output, html.encode(errors="replace"))
    print(output)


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
    seconds = reading.database.read("SELECT avg(finished - started) FROM evaluations")[0][0]
    yield counts if seconds is None else f"{counts}; {duration(seconds)} each"
    if outside := reading.database.count("outside AND status != 'cancelled'"):
        yield f"{outside} of the rows lie outside the present space. They are kept, but cannot be the best."
    if (ending := progress["conclusion"] or progress["exhausted"]) and summary["evaluations"] < summary[
        "budget"
    ]:
        yield ending
    yield from _best_lines(reading, summary["best"])
    if findings := summarise(reading, summary):
        yield from ("", *findings)
    yield from _failure_lines(reading)


def _best_lines(reading: Reading, best: dict[str, Any] | None) -> Iterator[str]:
    if best is None:
        yield "No evaluation has succeeded."
        return
    runs = reading.row(best["id"]).directory
    where = f"id {best['id']}" + (f", in {reading.directory / runs}" if runs else "")
    title = "Best value" if best.get("feasible", True) else "No point is feasible. The nearest has the value"
    value = best["value"]
    if "fun_error" in best:
        value, where = with_error(value, best["fun_error"]), f"an estimate; {where}"
    yield f"{title}: {value}{_unit(reading, 'value')} ({where})"
    width = max(map(len, best["params"]))
    for name, value in best["params"].items():
        error = _standard_error(best.get("stderr", {}).get(name))
        yield f"  {name:{width}} = {value}{error}{_unit(reading, name)}"
    for name, limits in reading.limits_in_words(best.get("constraints", {})).items():
        yield f"  constraint {name} = {best['constraints'][name]}{_unit(reading, name)} ({limits})"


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
        yield f"  {kind.count} x {kind.reason}"
        if kind.directory:
            yield f"      the latest is id {kind.id}; its logs are in {reading.directory / kind.directory}"
        else:
            yield f"      the latest is id {kind.id}"
            yield from (f"      | {line}" for line in kind.detail.splitlines()[-4:])
    if rest := kinds[_MAX_FAILURE_KINDS:]:
        yield f"  {sum(kind.count for kind in rest)} x {len(rest)} other reasons; see report or export"
