"""A run that survives anything: each result goes to the optimiser and the database together."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from asktell.core.access import Teller
from asktell.core.evaluations import Evaluations
from asktell.core.optimizer import Optimizer
from asktell.core.outputs import padded
from asktell.core.types import Floats
from asktell.jobs.job import Job, JobReport
from asktell.storage.checkpoint import dumps
from asktell.storage.study import queries, rows
from asktell.storage.study.database import Database
from asktell.storage.study.folder import Folder
from asktell.storage.study.rows import Which
from asktell.study import rebuilding, results
from asktell.study.columns import objective_names
from asktell.study.problem import Problem
from asktell.study.recorder import Recorder
from asktell.study.tried import TriedInStudy

_UNGROUPED_COMMITS = 100  # A run's first results are each committed, however cheap they are.
_GROUP_SECONDS = 1.0
_MAX_UNCOMMITTED = 64  # More results than this share a commit only if they cost next to nothing.


class Study(Recorder):
    """Made by `opening.open_study`."""

    def __init__(self, opt: Optimizer, problem: Problem, folder: Folder, database: Database) -> None:
        self._tried = TriedInStudy(database, Teller(opt), problem.limits)
        super().__init__(
            opt, problem, self._tried, {} if database.is_new else database.get("progress")["notes"]
        )
        self.folder, self.database = folder, database
        #: Remove the run directory of each success but the best, or those of the front.
        self.discards_runs = False
        #: A simulation is dearer than a commit, and its claim holds its output until the row does.
        self.has_simulator = False
        #: The set-up has changed and nothing had succeeded, so the failures say nothing of their points.
        self.was_mended = False
        #: The search was made anew from the rows when the study was opened.
        self.was_rebuilt = False
        self.objective_names = objective_names(database.get("problem"), opt.objectives)
        self._token = database.get("token")
        self._second_chances: set[int] = set()
        self._removable: dict[int, str] = {}
        self._uncommitted: deque[tuple[Job, JobReport]] = deque(maxlen=_MAX_UNCOMMITTED)
        self._commits, self._commit_seconds, self._committed_at = 0, math.inf, time.monotonic()
        self._unsaved_seconds: float | None = None
        self._has_a_value = queries.exists(database, Which.EVALUATED_TO_A_VALUE)
        if self.stopping.needs_a_start:
            latest = int(self.teller.best_results().ids.max(initial=-1))
            since = queries.count(database, Which.EVALUATED, after_id=latest)
            self.stopping.count_from(opt.evaluations - since)

    def interrupt_with(self, check: Callable[[], None]) -> None:
        self._interrupt = self.database.interrupt = check

    def unfinished(self, retry_failed: bool) -> list[Job]:
        for id in self._reject_pending_points():
            rows.cancel(self.database, id, "it breaks a constraint that is checked first")
        pending = self.opt.pending[: max(0, self.budget - self.opt.evaluations)]
        attempts = [queries.attempts(self.database, id) for id in pending.ids.tolist()]
        jobs = _jobs_by_attempt(Job(pending.ids, pending.x), attempts)
        for job in jobs:
            job.retried = job.attempt - 1
        if retry_failed or self.was_mended:
            jobs += self._failed_points()
        if self.discards_runs:
            self._removable = queries.directories(self.database, Which.OK)
        return jobs

    def assign_paths(self, job: Job, detached: bool) -> None:
        job.runs = self.folder.runs
        if detached or self.folder.has_old_claims:
            job.claim = self.folder.claim(job.ids, job.x, job.attempt, self._token)

    def tell(self, job: Job, report: JobReport) -> Evaluations:
        is_second_chance = int(job.ids[0]) in self._second_chances
        if is_second_chance:
            told = self.teller.add(job.x, report.limited(self.limits), ids=job.ids)
        else:
            told = super().tell(job, report)
        if job.runs is not None and report.failure is None and not self.has_simulator:
            self._uncommitted.append((job, report))
        succeeded = self._store(job, report, told)
        if is_second_chance:
            self.teller.correct_counts(failures=-succeeded)
        if self.discards_runs and succeeded == len(job) and report.directory:
            self._removable[int(job.ids[0])] = report.directory
        self._attempt_ended(job, report)
        return told

    def add(self, x: Floats, report: JobReport) -> Evaluations:
        """Store points that were evaluated elsewhere."""
        told = self.teller.add(x, report.limited(self.limits))
        self.note_pending(job := Job(told.ids, told.points, attempt=0))
        self._store(job, report, told)
        return told

    def note_pending(self, job: Job) -> None:
        """Give rows to points that did not come through `ask`."""
        for id, x in zip(job.ids.tolist(), job.x, strict=True):
            self._tried.record_pending(id, x)

    def store_unseen(self, job: Job, report: JobReport) -> None:
        """Store results, under ids of their own, that the optimiser has already or must not be told."""
        self.note_pending(job)
        self._store(job, report, None)
        self._attempt_ended(job, report)

    def replace(self, reports: Mapping[int, JobReport]) -> int:
        """Correct the results of finished rows, or give cancelled ones theirs. Returns how many changed.

        If any did, the search starts anew from the rows. Outputs that a report leaves out are kept.
        """
        changed = 0
        for id, report in reports.items():
            row = rows.get(self.database, id)
            if row.status == "cancelled":  # It was paid for after all.
                self.teller.correct_counts(evaluations=1)
                row.attempts += 1
                rebuilding.place(self.database, row, self.teller.space)
            report.info = [row.info | (report.info[0] if report.info else {})]
            changed += rebuilding.replace_result(
                self.database, row, report, self.limits, self.objective_names
            )
        if changed:
            rebuilding.rebuild(self.database, self.opt, self.limits, self.opt.evaluations)
            self.stopping.count_from(self.opt.evaluations)
        return changed

    def log_retry(self, job: Job, report: JobReport) -> None:
        for row in results.rows_of_attempt(job, report):
            rows.count_attempts(self.database, row.id, job.attempt)
            row.reason = report.failure.reason if report.failure else ""
            rows.log_failure(self.database, row, report.failure.detail if report.failure else "")
        self._attempt_ended(job, report)

    def discard_attempt(self, job: Job, report: JobReport) -> None:
        if report.worker is not None:  # Otherwise we only lost touch, and it may yet be collected.
            self.folder.release_later(job.claim)

    def save(self, now: bool = False) -> None:
        if self.database.is_abandoned:
            return
        if not now and (not self.database.has_changes or self._is_too_cheap_to_commit()):
            return
        self.folder.check_lease()
        started = time.monotonic()
        self.database.put("checkpoint", dumps(self.opt))
        self.database.put("progress", self._progress())
        discarded = self._disown_runs()
        self.database.commit()
        self._uncommitted.clear()
        self._commits, self._committed_at, self._unsaved_seconds = self._commits + 1, time.monotonic(), None
        self._commit_seconds = min(self._commit_seconds, self._committed_at - started)
        self.folder.release()
        for name in discarded:
            self.folder.remove_run(name)

    def keep_uncommitted(self) -> None:
        """Leave a Python objective's uncommitted results in claims, for a resumed run to collect."""
        for job, report in reversed(self._uncommitted):
            self.folder.keep_in_claim(
                self.folder.claim(job.ids, job.x, job.attempt, self._token), report.as_data()
            )

    def stop_workers(self) -> None:
        self.folder.stop_workers()

    def _failed_points(self) -> list[Job]:
        space, inside = self.teller.space, rows.select(self.database, Which.FAILED_INSIDE)
        failed = [row for row in inside if self._screening.passes(space.rows(row.params)[0])]
        self._second_chances = {row.id for row in failed}
        points = Job(np.array([row.id for row in failed]), space.rows([row.params for row in failed]))
        return _jobs_by_attempt(points, [row.attempts for row in failed])

    def _store(self, job: Job, report: JobReport, told: Evaluations | None) -> int:
        """Fill in the job's rows. Returns how many of them are `ok`."""
        attempted = results.rows_of_attempt(job, report)
        finished = results.with_results(attempted, report, self.limits, self.objective_names, told)
        for row in finished:
            if row.value is not None and job.attempt > 0 and not self._has_a_value:
                self._has_a_value = True
                self._rename_explicit_constraints(len(row.constraints))
            rows.update(self.database, row)
            if row.reason is not None:
                rows.log_failure(self.database, row, report.failure.detail if report.failure else "")
        return sum(row.status == "ok" for row in finished)

    def _rename_explicit_constraints(self, count: int) -> None:
        """Only the objective's first value shows how many constraints it returns before the explicit ones."""
        for row in rows.select(self.database, Which.WITH_CONSTRAINTS):
            if len(row.constraints) < count and not self.limits:
                explicit = np.array([list(row.constraints.values())], dtype=float)
                row.constraints = results.by_name(padded(explicit, count)[0], self.limits)
                rows.update(self.database, row)

    def _attempt_ended(self, job: Job, report: JobReport) -> None:
        self.folder.release_later(job.claim)
        self._unsaved_seconds = (self._unsaved_seconds or 0.0) + report.seconds

    def _progress(self) -> dict[str, Any]:
        return {
            "evaluations": self.opt.evaluations,
            "budget": self.budget,
            "exhausted": self.exhausted,
            "conclusion": self.stopping.conclusion,
            "activity": self.teller.activity,
            "noisy": self.opt.noisy,
            "notes": self.notes,
        }

    def _disown_runs(self) -> list[str]:
        """The run directories to remove after this commit."""
        if not self._removable:
            return []
        kept = {best.id} if (best := self.teller.recommendation()) else set()
        if self.opt.objectives > 1:
            kept.update(self.teller.front().evaluations.ids.tolist())
        ids = [id for id in self._removable if id not in kept]
        for id in ids:
            rows.forget_directory(self.database, id)
        return [self._removable.pop(id) for id in ids]

    def _is_too_cheap_to_commit(self) -> bool:
        return (
            not self.has_simulator
            and self._commits > _UNGROUPED_COMMITS
            and self._unsaved_seconds is not None
            and self._unsaved_seconds < self._commit_seconds
            and time.monotonic() < self._committed_at + _GROUP_SECONDS
        )


def _jobs_by_attempt(points: Job, attempts: list[int]) -> list[Job]:
    """Split points into jobs, each for the attempt after those that its points have had."""
    jobs = []
    for count, group in itertools.groupby(range(len(attempts)), key=attempts.__getitem__):
        jobs.append(points[list(group)])
        jobs[-1].attempt = count + 1
    return jobs
