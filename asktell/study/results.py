"""Writing the rows of `evaluations` and `failures`."""

import json
import math
from typing import Any

from asktell.core import ranking
from asktell.jobs.job import Job, Report
from asktell.jobs.limits import Limits, apply_limits
from asktell.storage.study.database import Database

_FINISH = """UPDATE evaluations SET status = ?, value = ?, constraints = ?, violation = ?, info = ?,
    reason = ?, attempts = ?, started = ?, finished = ?, worker = ?, directory = ? WHERE id = ?"""


def insert_pending(database: Database, id: int, params: dict[str, Any], key: bytes) -> None:
    statement = "INSERT INTO evaluations (id, status, parameters, point) VALUES (?, 'pending', ?, ?)"
    database.write(statement, id, json.dumps(params), key)


def write_results(database: Database, job: Job, report: Report, limits: Limits) -> list[bool]:
    """Fill in the job's rows. Returns which of them are `ok`."""
    scores = ranking.score(report.values, apply_limits(limits, report.constraints))
    succeeded: list[bool] = ranking.succeeded(scores).tolist()
    for row, (id, ok) in enumerate(zip(job.ids.tolist(), succeeded, strict=True)):
        value, measured = float(report.values[row]), None
        if report.constraints is not None:
            names = limits or (f"c{column}" for column in range(report.constraints.shape[1]))
            numbers = [None if math.isnan(each) else each for each in report.constraints[row].tolist()]
            measured = json.dumps(dict(zip(names, numbers, strict=True)))
        reason = None if ok else report.failure.reason if report.failure else _lack(value)
        database.write(
            _FINISH,
            "ok" if ok else "failed",
            value if ok and math.isfinite(value) else None,
            measured,
            float(ranking.violation(scores[row])) if ok else None,
            json.dumps(report.info[row]) if report.info and report.info[row] else None,
            reason,
            job.attempt,
            *_circumstances(report),
            id,
        )
        if reason is not None:
            _insert_failure(database, id, job, report, reason)
    return succeeded


def write_failed_attempt(database: Database, job: Job, report: Report) -> None:
    for id in job.ids.tolist():
        database.write("UPDATE evaluations SET attempts = ? WHERE id = ?", job.attempt, id)
        _insert_failure(database, id, job, report, report.failure.reason if report.failure else "")


def _insert_failure(database: Database, id: int, job: Job, report: Report, reason: str) -> None:
    detail = report.failure.detail if report.failure else ""
    statement = "INSERT INTO failures VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    database.write(statement, id, job.attempt, *_circumstances(report), reason, detail)


def _circumstances(report: Report) -> tuple[Any, ...]:
    return report.started, report.finished, report.worker, report.directory and f"runs/{report.directory}"


def _lack(value: float) -> str:
    if math.isfinite(value):
        return "a constraint is NaN"
    return "no value" if math.isnan(value) else f"the value is {value}"
