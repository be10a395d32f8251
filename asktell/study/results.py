"""Between the optimiser's record of evaluations and the study's rows, in both directions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asktell.core import ranking
from asktell.core.access import View
from asktell.core.evaluations import Evaluations
from asktell.core.limits import Limits
from asktell.core.outputs import MODELLED_VECTORS, Outputs, leading, stacked
from asktell.core.types import Floats
from asktell.jobs.job import Job, JobReport
from asktell.storage.study.rows import Row


def record_of_rows(rows: Sequence[Row], view: View, limits: Limits) -> Evaluations:
    """Finished rows inside the space, as the optimiser's record."""
    # A failed row has a violation only where its explicit constraints steered the search.
    given = [
        np.array([row.constraints.get(name) for name in limits or row.constraints], dtype=float)
        if row.constraints and row.violation is not None
        else None
        for row in rows
    ]
    points, constraints = view.space.rows([row.params for row in rows]), stacked(given, "constraint values")
    vectors = {
        name: stacked([getattr(row, name) if row.status == "ok" else None for row in rows], name)
        for name in MODELLED_VECTORS
    }
    outputs = Outputs(_values_of(rows, view.opt.objectives), constraints, **vectors).limited(limits)
    ids = np.array([row.id for row in rows], dtype=np.int64)
    record = Evaluations(ids, points, outputs.to_minimise(len(rows), view.opt.maximize, {}))
    bare = np.array([each is None for each in given], dtype=bool)  # A value without constraints is feasible.
    record.scores[bare] = ranking.score(record.objectives[bare, 0])
    if record.constraints is not None:  # An added point may have only the explicit ones.
        partly = ~bare & np.isfinite(record.objectives[:, 0]) & np.isnan(record.constraints).any(axis=1)
        known = np.fmax(record.constraints[partly], 0.0)
        record.scores[partly] = ranking.score(record.objectives[partly, 0], known)
    rejected = ~bare & np.array([row.status == "failed" for row in rows], dtype=bool)
    record.rejected = rejected if rejected.any() else None
    return record


def is_whole(row: Row) -> bool:
    """Release 1 kept only the violation of a best point from before the study, which no search can use."""
    return bool(row.constraints) or not row.violation


def rows_of_attempt(job: Job, report: JobReport) -> list[Row]:
    """The job's rows with the circumstances of this attempt, and as yet no result or parameters."""
    return [
        Row(
            id,
            "pending",
            {},
            attempts=job.attempt,
            started=report.started,
            finished=report.finished,
            worker=report.worker,
            directory=report.directory and f"runs/{report.directory}",
        )
        for id in job.ids.tolist()
    ]


def with_results(
    rows: Sequence[Row],
    report: JobReport,
    limits: Limits,
    names: Sequence[str],
    told: Evaluations | None = None,
) -> list[Row]:
    """The rows with a report's results. `told` is their record, if the optimiser has made one.

    `names` are those of the objectives, if there are several. A row's `value` is then the first of them.
    """
    told = _record(report, limits) if told is None else told
    outputs, are_rejected = report.outputs.completed_by(told.outputs), told.rejected is not None
    several = outputs.values if outputs.values.ndim == 2 else None
    values = outputs.values if several is None else leading(several)
    measured = outputs.constraints if limits else told.constraints
    succeeded = (ranking.succeeded(told.scores) & (not are_rejected)).tolist()
    violations = told.violations.tolist()
    finished = []
    for index, (row, value, is_ok) in enumerate(zip(rows, values.tolist(), succeeded, strict=True)):
        # The objectives that a point has were paid for, even if it fails for lack of another.
        is_kept = is_ok or not math.isfinite(value)
        objectives = _objectives_by_name(several[index], names) if several is not None and is_kept else {}
        reason = (
            report.failure.reason if report.failure else None if is_ok else _why_failed(value, objectives)
        )
        finished.append(
            replace(
                row,
                status="ok" if is_ok else "failed",
                value=value if is_ok and math.isfinite(value) else None,
                objectives=objectives,
                constraints={} if measured is None else by_name(measured[index], limits),
                violation=violations[index] if is_ok or are_rejected else None,
                info=report.info[index] if report.info else {},
                reason=reason,
                **outputs.vectors_at(index),
            )
        )
    return finished


def report_of_row(row: Row, limits: Limits) -> JobReport:
    """A stored result as it was reported, with NaN for any of `limits` that it has no measure of."""
    measured = [row.constraints.get(name) for name in limits]
    values = np.array([list(row.objectives.values()) or row.value], dtype=float)
    outputs = Outputs(values, np.array([measured], dtype=float) if measured else None)
    return JobReport(outputs.with_vectors(row.vectors()), [row.info])


def by_name(measured: Floats, limits: Limits) -> dict[str, float | None]:
    """One point's constraints as a row has them. Those of a Python objective go by their places."""
    names = limits or (f"c{column}" for column in range(len(measured)))
    return {
        name: None if math.isnan(each) else each for name, each in zip(names, measured.tolist(), strict=True)
    }


def _objectives_by_name(values: Floats, names: Sequence[str]) -> dict[str, float | None]:
    finite = [each if math.isfinite(each) else None for each in values.tolist()]
    return dict(zip(names, finite, strict=True)) if np.isfinite(values).any() else {}


def _values_of(rows: Sequence[Row], objective_count: int) -> Floats:
    if objective_count == 1:
        return np.array([row.value for row in rows], dtype=float)
    values = [[None] * objective_count if row.value is None else [*row.objectives.values()] for row in rows]
    return np.array(values, dtype=float).reshape(len(rows), objective_count)


def _record(report: JobReport, limits: Limits) -> Evaluations:
    """A record for results whose points may lie outside the space, and so are left out."""
    outputs, count = report.limited(limits), len(report.outputs)
    maximize = [False] * outputs.values.shape[1] if outputs.values.ndim == 2 else False
    return Evaluations(np.arange(count), np.empty((count, 0)), outputs.to_minimise(count, maximize, {}))


def _why_failed(value: float, objectives: dict[str, float | None]) -> str:
    if missing := [name for name, each in objectives.items() if each is None]:
        return f"no value of {', '.join(missing)}"
    if math.isfinite(value):
        return "a constraint is NaN"
    return "no value" if math.isnan(value) else f"the value is {value}"
