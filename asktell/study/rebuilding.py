"""Going on from a study's rows with a new search: after a change of space, method, limits or results.

The old search cannot: its population and its best point were chosen under what has changed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from asktell.core.access import Rebuilder, View
from asktell.core.errors import AskTellError, InvalidValue
from asktell.core.evaluations import Evaluations
from asktell.core.limits import Limits
from asktell.core.optimizer import Optimizer
from asktell.core.outputs import MODELLED_VECTORS, usual_widths
from asktell.core.space import Space
from asktell.jobs import refusals
from asktell.jobs.job import Failure, JobReport
from asktell.storage.study import damaged, queries, rows
from asktell.storage.study.database import Database
from asktell.storage.study.rows import Row, Which
from asktell.study import results
from asktell.study.columns import objective_names
from asktell.study.problem import Problem


def history_of(database: Database, opt: Optimizer, limits: Limits) -> Evaluations:
    """The finished rows inside the space, as the optimiser's record."""
    finished = list(filter(results.is_whole, rows.select(database, Which.FINISHED_INSIDE)))
    return results.record_of_rows(finished, View(opt), limits)


def rebuild(database: Database, opt: Optimizer, limits: Limits, evaluations: int) -> None:
    """Have `opt` go on from the rows, of which `evaluations` count against the budget."""
    pending = list(rows.select(database, Which.PENDING))
    opt.extend(max(0, evaluations + len(pending) - opt.budget))
    Rebuilder(opt).rebuild(
        history_of(database, opt, limits),
        ([row.id for row in pending], [row.params for row in pending]),
        evaluations=evaluations,
        failures=queries.count(database, Which.EVALUATED_AND_FAILED),
        next_id=database.last_id() + 1,
    )


def place_all(database: Database, space: Space) -> None:
    """Sort the rows into those inside a changed space and those outside, whose pending ones are cancelled."""
    for row in rows.select(database, vectors=False):
        is_inside = place(database, row, space)
        if row.status == "cancelled" or (row.status == "pending" and not is_inside):
            rows.cancel(database, row.id, row.reason or "it lay outside the changed space")


def place(database: Database, row: Row, space: Space) -> bool:
    """Note where a row lies in the space. False if it is outside."""
    try:
        x = space.rows(row.params)[0]
    except AskTellError:
        x = None
    rows.place(database, row.id, x)
    return x is not None


def recompute_all(database: Database, problem: Problem, before: dict[str, Any], objective_count: int) -> None:
    """Work the finished rows out again, and judge them, under a problem that was described as `before`."""
    finished = [row for row in rows.select(database, Which.FINISHED) if row.reason != damaged.REASON]
    reports = problem.recompute(finished, before) if problem.recompute else [None] * len(finished)
    names = objective_names(database.get("problem"), objective_count)
    has_new_limits = before["limits"] != problem.describe()["limits"]
    for row, report in zip(finished, _with_usual_lengths(reports), strict=True):
        if report is None and has_new_limits and row.status == "ok":
            report = _as_measured(row, problem.limits)
        if report is not None:
            replace_result(database, row, report, problem.limits, names)


def replace_result(database: Database, row: Row, report: JobReport, limits: Limits, names: list[str]) -> bool:
    """Give a row another result. True if a measurement changes, and the study then remembers the old ones."""
    (new,) = results.with_results([row], report, limits, names)
    has_changed = row.status == "cancelled" or _measurements(new) != _measurements(row)
    if has_changed and row.status != "cancelled":
        rows.keep_old_result(database, row.id)
    if row.status == new.status == "failed" and report.failure is None:
        new = replace(new, reason=row.reason)
    rows.update(database, new)
    if new.reason not in (None, row.reason):
        rows.log_failure(database, new, report.failure.detail if report.failure else "")
    return has_changed


def _with_usual_lengths(reports: Sequence[JobReport | None]) -> Iterator[JobReport | None]:
    """The reports, of which those fail whose vectors have another length than most."""
    usual = usual_widths([report.outputs for report in reports if report is not None])
    for report in reports:
        reason = report and report.outputs.odd_length(usual)
        yield refusals.refused(report, Failure(reason)) if report and reason else report


def _as_measured(row: Row, limits: Limits) -> JobReport:
    """A quantity that has lost its limits is kept as an output, and an output may gain some."""
    numbers = {name: each for name, each in row.info.items() if type(each) in (int, float)}
    measured = numbers | row.constraints
    for name in limits:
        if row.value is not None and name not in measured:
            raise InvalidValue(f"The stored results have no measure of {name!r}. Use a new directory.")
    outputs = {name: each for name, each in (row.constraints | row.info).items() if name not in limits}
    return results.report_of_row(replace(row, constraints=measured, info=outputs), limits)


def _measurements(row: Row) -> tuple[Any, ...]:
    return (
        row.status,
        None if row.objectives else row.value,
        row.objectives | row.constraints | row.info,
        {name: vector.tobytes() for name, vector in row.vectors(MODELLED_VECTORS).items()},
    )
