"""The loop's view of the optimiser: jobs out, reports in. `Study` adds the database to this."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from asktell.core.access import Setup, Teller
from asktell.core.evaluations import Evaluations
from asktell.core.optimizer import Optimizer
from asktell.jobs.job import Job, JobReport
from asktell.study.explicit import judge_known_points, warn_of_further_constraints
from asktell.study.problem import Problem
from asktell.study.screening import Screening
from asktell.study.stopping import Stopping
from asktell.study.tried import Tried, TriedInMemory


class Recorder:
    """Hands out the points that have to be evaluated as jobs, and gives their results to the optimiser.

    `budget` may be less than the optimiser's own. `notes` is the JSON state of screening and stopping.
    """

    def __init__(self, opt: Optimizer, problem: Problem, tried: Tried, notes: dict[str, Any]) -> None:
        self.opt, self.teller = opt, Teller(opt)
        self.budget, self.limits, self.notes = opt.budget, problem.limits, notes
        self.stopping = Stopping(opt, problem.target, problem.patience, notes)
        self.has_explicit_constraints = problem.explicit is not None
        self._precheck = problem.precheck_in(self.teller.space)
        self._screening = Screening(self.teller, tried, self._precheck, notes)
        self._interrupt: Callable[[], None] = lambda: None

    @property
    def exhausted(self) -> str | None:
        """Why no more points can be asked although budget remains."""
        return self._screening.exhausted

    def interrupt_with(self, check: Callable[[], None]) -> None:
        """Have `check` called during anything that may take long, which it can end by raising."""
        self._interrupt = check

    def unfinished(self, retry_failed: bool) -> list[Job]:
        """What an earlier run left to do."""
        self._reject_pending_points()
        pending = self.opt.pending
        return [Job(pending.ids, pending.x)] if len(pending) else []

    def ask(self, n: int | None) -> Job:
        """`n` points to evaluate at most, or the whole of the synchronous step."""
        room = max(0, self.budget - self.opt.evaluations - self.teller.pending_count)
        # A synchronous step is taken whole even so, or its repeats would depend on where a budget cut it.
        wanted = math.inf if n is None and room else min(n or 0, room)
        batches, count = [self.opt.ask(0)], 0
        while count < wanted and self.exhausted is None:
            self._interrupt()
            batch = self.opt.ask(int(wanted) - count if n else None)
            if not len(batch):
                break
            if admitted := self._screening.admit(batch):
                batches.append(batch[admitted])
                count += len(admitted)
        ids, x = np.concatenate([each.ids for each in batches]), np.concatenate([each.x for each in batches])
        return Job(ids, x)[:room]

    def assign_paths(self, job: Job, detached: bool) -> None:
        """Prepare a job that is about to go to a worker."""

    def tell(self, job: Job, report: JobReport) -> Evaluations:
        if report.explicit_only:
            return self.teller.reject(job.ids.tolist(), report.outputs.constraints, free=False)
        if self.has_explicit_constraints and not self.teller.knows_all_constraints:
            warn_of_further_constraints(self.teller, report.outputs)
        return self.teller.tell(job.ids.tolist(), report.limited(self.limits))

    def log_retry(self, job: Job, report: JobReport) -> None:
        """Note a failed attempt that will be followed by another."""

    def discard_attempt(self, job: Job, report: JobReport) -> None:
        """Drop an attempt that says nothing about its point, which stays pending."""

    def save(self, now: bool = False) -> None:
        """Make the results so far safe: `now`, or else unless they are too cheap to be worth it yet."""

    def stop_workers(self) -> None:
        """Tell simulators on any machine to give up."""

    def _reject_pending_points(self) -> list[int]:
        """Check the points that were asked without the check. Returns the ids of those that fail it."""
        if self._precheck is None:
            return []
        return [each.id for each in self.opt.pending if self._screening.rejects(each.id, each.x)]


class MemoryRecorder(Recorder):
    """For a run without a study, which keeps nothing but its optimiser."""

    def __init__(self, opt: Optimizer, problem: Problem) -> None:
        teller = Teller(opt)
        Setup(opt).set_noisy(opt.noisy or problem.noisy)
        judge_known_points(teller, problem.explicit)
        self._tried = TriedInMemory(teller)
        super().__init__(opt, problem, self._tried, {})
        self.stopping.count_from(opt.evaluations)
        may_repeat = not opt.noisy and (teller.space.size < math.inf or teller.added.count > 0)
        self._screens = may_repeat or self._precheck is not None

    def ask(self, n: int | None) -> Job:
        if self._screens:
            return super().ask(n)
        batch = self.opt.ask(n)
        return Job(batch.ids, batch.x)

    def tell(self, job: Job, report: JobReport) -> Evaluations:
        told = super().tell(job, report)
        if not self.opt.noisy:
            self._tried.note_results(told)
        return told
