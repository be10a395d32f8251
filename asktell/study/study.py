"""A run that survives anything: each result goes to the optimiser and the database together."""

import itertools
import json
import math
import time
from typing import Any

import numpy as np

from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats
from asktell.jobs.job import Job, Report
from asktell.jobs.limits import Limits, apply_limits
from asktell.storage.study.database import Database
from asktell.storage.study.folder import Folder
from asktell.study import results
from asktell.study.recorder import Recorder
from asktell.study.repeats import Repeats, point_key

_UNGROUPED_COMMITS = 100  # A run's first results are each committed, however cheap they are.
_GROUP_SECONDS = 1.0


class Study(Recorder):
    """Made by `opening.open_study`. `budget` may be less than the optimiser's own."""

    def __init__(
        self, opt: Optimizer, folder: Folder, database: Database, limits: Limits, budget: int, noisy: bool
    ) -> None:
        super().__init__(opt)
        self.folder, self.database, self.limits, self.budget = folder, database, limits, budget
        #: Remove the run directory of each success but the best.
        self.discards_runs = False
        #: Let results that cost less than a commit share one.
        self.groups_commits = True
        #: The value that ends the run, for `status` to know.
        self.target: float | None = None
        #: The set-up has changed and nothing had succeeded, so the failures say nothing of their points.
        self.was_mended = False
        self._token = database.get("token")
        self._repeats = None if noisy else Repeats(opt, database, limits)
        self._second_chances: set[int] = set()
        self._removable: dict[int, str] = {}
        self._commits, self._commit_seconds, self._committed_at = 0, math.inf, time.monotonic()
        self._unsaved_seconds: float | None = None

    @property
    def exhausted(self) -> str | None:
        return self._repeats.exhausted if self._repeats else None

    def unfinished(self, retry_failed: bool) -> list[Job]:
        pending = self.opt.pending[: max(0, self.budget - self.opt.evaluations)]
        query = "SELECT attempts FROM evaluations WHERE id = ?"
        attempts = [self.database.read(query, id)[0][0] for id in pending.ids.tolist()]
        jobs = _jobs_by_attempt(Job(pending.ids, pending.x), attempts)
        for job in jobs:
            job.retried = job.attempt - 1
        if retry_failed or self.was_mended:
            jobs += self._failed_points()
        if self.discards_runs:
            kept = self.database.pages("directory", "status = 'ok' AND directory IS NOT NULL")
            self._removable = {row["id"]: row["directory"] for row in kept}
        return jobs

    def _failed_points(self) -> list[Job]:
        failed = list(self.database.pages("parameters, attempts", "status = 'failed'"))
        self._second_chances = {row["id"] for row in failed}
        x = self.opt._space.rows([json.loads(row["parameters"]) for row in failed])
        points = Job(np.array([row["id"] for row in failed]), x)
        return _jobs_by_attempt(points, [row["attempts"] for row in failed])

    def ask(self, n: int | None) -> Job:
        ids: list[int] = []
        points: list[Floats] = []
        room = max(0, self.budget - self.opt.evaluations - self.opt._ledger.pending)
        # A synchronous step is taken whole even so, or its repeats would depend on where a budget cut it.
        wanted = math.inf if n is None and room else min(n or 0, room)
        while len(ids) < wanted and self.exhausted is None:
            batch = self.opt.ask(int(wanted) - len(ids) if n else None)
            if not len(batch):
                break
            before = len(ids)
            for id, row in zip(batch.ids.tolist(), batch.x, strict=True):
                key = point_key(row)
                if not (self._repeats and self._repeats.answer(id, key)):
                    results.insert_pending(self.database, id, self.opt._space.params(row), key)
                    ids.append(id)
                    points.append(row)
            if self._repeats and len(ids) == before:
                self._repeats.nudge(batch)
        return Job(np.array(ids, dtype=np.int64), np.array(points))[:room]

    def send(self, job: Job, detached: bool) -> None:
        job.runs = self.folder.runs
        if detached or self.folder.has_old_claims:
            job.claim = self.folder.claim(job.ids, job.x, job.attempt, self._token)

    def tell(self, job: Job, report: Report) -> None:
        constraints = apply_limits(self.limits, report.constraints)
        is_second_chance = int(job.ids[0]) in self._second_chances
        if is_second_chance:
            self._amend(job, report.values, constraints)
        else:
            self.opt.tell(self.batch(job), report.values, constraints)
        succeeded = results.write_results(self.database, job, report, self.limits)
        if is_second_chance:
            self.opt._ledger.failures -= sum(succeeded)
        if self.discards_runs and all(succeeded) and report.directory:
            self._removable[int(job.ids[0])] = report.directory
        self._attempt_ended(job, report)

    def _amend(self, job: Job, values: Floats, constraints: Floats | None) -> None:
        """Give the optimiser new results of points that it knows as failed. They keep their old ids."""
        old_ids = dict(zip(self.opt.add(job.x, values, constraints).tolist(), job.ids.tolist(), strict=True))
        if best := self.opt._ledger.best:
            best.id = old_ids.get(best.id, best.id)

    def add(self, x: Floats, report: Report) -> None:
        """Store points that were evaluated elsewhere."""
        ids = self.opt.add(x, report.values, apply_limits(self.limits, report.constraints))
        for id, row in zip(ids.tolist(), x, strict=True):
            results.insert_pending(self.database, id, self.opt._space.params(row), point_key(row))
        results.write_results(self.database, Job(ids, x, attempt=0), report, self.limits)

    def log_retry(self, job: Job, report: Report) -> None:
        results.write_failed_attempt(self.database, job, report)
        self._attempt_ended(job, report)

    def forget(self, job: Job, report: Report) -> None:
        if (
            report.worker is not None
        ):  # Otherwise we only lost touch, and the simulation may yet be collected.
            self.folder.release_later(job.claim)

    def _attempt_ended(self, job: Job, report: Report) -> None:
        self.folder.release_later(job.claim)
        self._unsaved_seconds = (self._unsaved_seconds or 0.0) + report.seconds

    def save(self, now: bool = False) -> None:
        if not now and (not self.database.has_changes or self._is_too_cheap_to_commit()):
            return
        started = time.monotonic()
        self.database.put("checkpoint", self.opt._dumps())
        self.database.put("progress", self._progress())
        discarded = self._disown_runs()
        self.database.commit()
        self._commits, self._committed_at, self._unsaved_seconds = self._commits + 1, time.monotonic(), None
        self._commit_seconds = min(self._commit_seconds, self._committed_at - started)
        self.folder.release()
        for name in discarded:
            self.folder.remove_run(name)

    def _progress(self) -> dict[str, Any]:
        return {
            "evaluations": self.opt.evaluations,
            "budget": self.budget,
            "target": self.target,
            "dead_end": self.exhausted,
            "activity": self.opt._activity,
        }

    def _disown_runs(self) -> list[str]:
        """The run directories to remove after this commit."""
        best = self.best
        ids = [id for id in self._removable if best is None or id != best.id]
        for id in ids:
            self.database.write("UPDATE evaluations SET directory = NULL WHERE id = ?", id)
        return [self._removable.pop(id) for id in ids]

    def _is_too_cheap_to_commit(self) -> bool:
        return (
            self.groups_commits
            and self._commits > _UNGROUPED_COMMITS
            and self._unsaved_seconds is not None
            and self._unsaved_seconds < self._commit_seconds
            and time.monotonic() < self._committed_at + _GROUP_SECONDS
        )

    def stop_workers(self) -> None:
        self.folder.stop_workers()


def _jobs_by_attempt(points: Job, attempts: list[int]) -> list[Job]:
    """Split points into jobs, each for the attempt after those that its points have had."""
    jobs = []
    for count, group in itertools.groupby(range(len(points)), key=attempts.__getitem__):
        jobs.append(points[list(group)])
        jobs[-1].attempt = count + 1
    return jobs
