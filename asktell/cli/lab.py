"""`asktell ask`, `tell` and `add`, for lab work and job arrays. Each waits its turn, and is atomic."""

import contextlib
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from asktell.cli import cells, study_file
from asktell.cli.sheets import Row, Sheet
from asktell.cli.study_file import StudyFile
from asktell.core import ranking
from asktell.core.checks import whole_number
from asktell.core.errors import show
from asktell.core.variables import Choice, Integer, Variable
from asktell.jobs.job import Job, Report
from asktell.jobs.limits import apply_limits
from asktell.simulator.text import may_be_thousands, parse_number
from asktell.study.opening import open_study
from asktell.study.problem import Problem
from asktell.study.study import Study

MAX_ASKED = 100_000


def ask(study: Path, n: int, force: bool = False) -> None:
    """Print new points to evaluate, as CSV."""
    file, n = study_file.load(study), whole_number("-n", n, 0, MAX_ASKED)
    space = file.opt._space
    with _open(file) as opened:
        has_reached = opened.has_reached(file.settings.target)
        job = opened.ask(0 if has_reached else n)
        opened.save(now=True)
        if len(job) < n:
            spent = f"The budget of {opened.budget} is told or pending. Raise it in {study} for more."
            cause = "The target was reached." if has_reached else opened.exhausted or spent
            print(f"Only {len(job)} of {n} points. {cause}", file=sys.stderr)
    choices = {name: each.values for name, each in _variables(file).items() if isinstance(each, Choice)}
    rows = ({"id": id} | space.params(x) for id, x in zip(job.ids.tolist(), job.x, strict=True))
    cells.print_table(["id", *space.names], rows, choices)


def tell(study: Path, file: str, replace: bool = False) -> None:
    """Give the results of points that were asked."""
    described = study_file.load(study)
    sheet = _sheet(described, file, ["id"], numeric=[])
    ids = _ids(sheet)
    reports = [_report(described, sheet, row) for row in sheet.rows]
    with _open(described) as opened:
        pending = opened.opt.pending
        place_of = {id: place for place, id in enumerate(pending.ids.tolist())}
        for id, row in ids.items():
            if id not in place_of:
                known = opened.database.read("SELECT 1 FROM evaluations WHERE id = ?", id)
                cause = "was already told" if known else "was never asked"
                raise sheet.refusal(row, f"Id {id} {cause}. Remove the row, or give its result with add.")
        for id, report in zip(ids, reports, strict=True):
            opened.tell(Job(pending.ids, pending.x)[[place_of[id]]], report)
        _save(opened, "Told", described, reports)


def add(study: Path, file: str) -> None:
    """Give points that were evaluated elsewhere. They cost no budget."""
    described = study_file.load(study)
    variables = _variables(described)
    numeric = [name for name, each in variables.items() if not isinstance(each, Choice)]
    sheet = _sheet(described, file, list(variables), numeric)
    points = [[_coordinate(sheet, row, *each) for each in variables.items()] for row in sheet.rows]
    reports = [_report(described, sheet, row) for row in sheet.rows]
    with _open(described) as opened:
        for point, report in zip(points, reports, strict=True):
            opened.add(np.array([point]), report)
        _save(opened, "Added", described, reports)


def _open(file: StudyFile) -> contextlib.AbstractContextManager[Study]:
    file.opt.asynchronous = True
    problem = Problem(file.limits, noisy=file.settings.noisy, target=file.settings.target)
    return open_study(file.directory, file.opt, problem, brief=True)


def _variables(file: StudyFile) -> dict[str, Variable]:
    return dict(zip(file.opt._space.names, file.opt._space.variables, strict=True))


def _sheet(file: StudyFile, name: str, keys: list[str], numeric: list[str]) -> Sheet:
    sheet = Sheet(name, [*keys, "value", *file.constraints], [*file.outputs, "status"])
    # An export's pending rows have no value, and that does not mean that they failed.
    sheet.rows = [row for row in sheet.rows if row.cells.get("status") != "pending" or row.cells["value"]]
    sheet.learn_decimal_mark([*numeric, "value", *file.constraints])
    return sheet


def _ids(sheet: Sheet) -> dict[int, Row]:
    ids: dict[int, Row] = {}
    for row in sheet.rows:
        number = sheet.number(row, "id")
        if not (0 <= number < 2**53 and number == int(number)):
            raise sheet.refusal(row, f"id is {show(row.cells['id'])}, which is not an id that ask printed.")
        if (first := ids.setdefault(int(number), row)) is not row:
            raise sheet.refusal(row, f"Id {int(number)} is in row {first.number} too. Keep one of the two.")
    return ids


def _coordinate(sheet: Sheet, row: Row, name: str, variable: Variable) -> float:
    if isinstance(variable, Choice):
        return float(sheet.choice(row, name, variable.values))
    number, is_whole = sheet.number(row, name), isinstance(variable, Integer)
    if not variable.low <= number <= variable.high or (is_whole and number != int(number)):
        kind = f"a {'whole ' * is_whole}number from {variable.low} to {variable.high}"
        raise sheet.refusal(row, f"{name} is {show(row.cells[name])}, but must be {kind}.")
    return number


def _report(file: StudyFile, sheet: Sheet, row: Row) -> Report:
    value, *measured = (sheet.result(row, name) for name in ("value", *file.constraints))
    for name in file.constraints:
        if math.isfinite(value) and not row.cells[name].strip():  # A failure would throw the value away.
            raise sheet.refusal(
                row, f"{name} is empty. Fill it in, or write nan if it could not be measured."
            )
    outputs = {name: _output(row.cells[name]) for name in file.outputs if row.cells.get(name)}
    return Report(np.array([value]), np.array([measured]) if measured else None, [outputs])


def _output(cell: str) -> Any:
    number = parse_number(cell if may_be_thousands(cell, ",") else cell.replace(",", "."))
    return number if number is not None and math.isfinite(number) else cells.from_text(cell.strip())


def _save(opened: Study, verb: str, file: StudyFile, reports: list[Report]) -> None:
    opened.save(now=True)
    scores = (ranking.score(each.values, apply_limits(file.limits, each.constraints)) for each in reports)
    failed = sum(not ranking.succeeded(each[0]) for each in scores)
    print(
        f"{verb} {len(reports)} result{'s' * (len(reports) != 1)}, {failed} of them failed. "
        f"{opened.opt.evaluations} of {opened.budget} evaluations are done.",
        file=sys.stderr,
    )
