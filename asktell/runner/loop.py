"""The one loop: ask, save, send out, collect, tell."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from asktell.core.errors import AskTellError, InvalidValue
from asktell.jobs import refusals
from asktell.jobs.callbacks import takes_intermediate_result
from asktell.jobs.job import Failure, Job, JobReport
from asktell.jobs.signals import Signals
from asktell.runner.gradients import GradientCheck
from asktell.runner.progress import Progress
from asktell.runner.settings import Settings
from asktell.runner.workers.base import Workers
from asktell.storage.study.connection import StorageError
from asktell.study.recorder import Recorder

_SIGNAL_SECONDS = 0.5
_OTHER_CONSTRAINTS = (
    " The earlier rows cannot be judged by other constraints, even with force=True. To go on with this "
    "study, return the constraints as before; one that needs no simulation can be added with constraints= "
    "and force=True. Otherwise, start a study in a new directory."
)


class Stopped(AskTellError):
    """Failures stopped the run, and there is no exception of the objective's own to raise."""


class Loop:
    """Runs until the budget is spent or `ending` says why not. What is running then may still finish."""

    def __init__(self, recorder: Recorder, workers: Workers, settings: Settings) -> None:
        self.recorder, self.workers, self.settings = recorder, workers, settings
        self.ending: str | None = None
        self.last_failure: Failure | None = None
        self._opt = recorder.opt
        self._signals = Signals()
        self._progress = Progress(recorder, settings.progress)
        self._queue: deque[Job] = deque()
        self._gradients = GradientCheck(recorder.teller, recorder.notes)
        self._awaiting_constraints: dict[int, tuple[Job, JobReport, Failure]] = {}  # By the job's first id.
        self._jobs_out = self._points_out = self._streak = 0
        self._error: BaseException | None = None
        self._generation = self._opt.generation
        self._callback = settings.callback and _as_scipy_calls(settings.callback)
        self._halt: str | None = None  # An ending that no later result can undo.
        recorder.interrupt_with(self._signals.check)
        self._deadline = time.monotonic() + (math.inf if settings.max_time is None else settings.max_time)

    def run(self) -> None:
        with self._signals, self._progress:
            try:
                self._queue.extend(self.recorder.unfinished(self.settings.retry_failed))
                while self._start_jobs():
                    self._progress.update(self._points_out)
                    self._finish_jobs()
                self.recorder.save(now=True)
            except (KeyboardInterrupt, SystemExit):
                # A signal ends the simulations. Any other error leaves them running, for a resumed run.
                self._abandon()
                raise
            finally:
                self.workers.close()
        if self._error is not None:
            raise self._error
        self._signals.check()
        self._gradients.warn_if_undecided()

    def _start_jobs(self) -> bool:
        """Give every free worker a job. False means that nothing is out and nothing more will be."""
        self.ending = self._reason_to_end()
        free = 0 if self.ending else self.workers.capacity - self._jobs_out
        if free > 0:
            self._ask(free)
        self.recorder.save()  # Results and new points are safe before any worker gets new work.
        while free > 0 and self._queue:
            job = self._take(free)
            self.recorder.assign_paths(job, self.workers.detached)
            self._submit(job)
            free -= 1
        return self._jobs_out > 0

    def _submit(self, job: Job) -> None:
        self.workers.submit(job)
        self._jobs_out, self._points_out = self._jobs_out + 1, self._points_out + len(job)

    def _ask(self, free: int) -> None:
        if self._opt.asynchronous:
            each = (
                max(1, len(self._opt.population.x) // self.workers.capacity) if self.settings.batched else 1
            )
            wanted = free * each - sum(map(len, self._queue))
            job = self.recorder.ask(wanted) if wanted > 0 else None
        else:
            job = None if self._queue or self._jobs_out else self.recorder.ask(None)
        if job:
            self._queue.append(job)

    def _take(self, free: int) -> Job:
        job = self._queue.popleft()
        size = math.ceil(len(job) / free) if self.settings.batched or self.workers.takes_several else 1
        if size == len(job):
            return job
        self._queue.appendleft(job[size:])
        return job[:size]

    def _finish_jobs(self) -> None:
        for job, report in self.workers.collect(self._signals):
            self._points_out -= len(job)
            self._jobs_out = max(0, self._jobs_out - 1)  # One job in process may come back in several parts.
            if job.explicit_only:
                failed_job, failed, failure = self._awaiting_constraints.pop(int(job.ids[0]))
                failed.note_broken_constraints(None if report is None else report.outputs.constraints)
                self._tell_failure(failed_job, failed, failure)
            elif report is None or (report.failure and self._is_being_stopped(report.failure)):
                self._queue.appendleft(job)
            elif report.failure:
                self._fail(job, report, report.failure)
            else:
                self._tell(job, report)
        self._signals.check()
        if self._callback and self._opt.generation != self._generation and not (self._halt or self.ending):
            self._call_back(self._callback)

    def _is_being_stopped(self, failure: Failure) -> bool:
        """A scheduler signals a job's processes in any order, and a failure then is no fault of its point."""
        if failure.killed and not self._signals.received:
            time.sleep(_SIGNAL_SECONDS)
        return self._signals.received is not None

    def _tell(self, job: Job, report: JobReport) -> None:
        try:
            self.recorder.tell(job, report)
        except StorageError:
            raise
        except AskTellError as refusal:  # Such as another number of constraints than before.
            self._refuse(job, report, refusal)
        else:
            self._streak = 0
            if report.may_be_gradient:
                self._check_for_gradient(job, report)

    def _refuse(self, job: Job, report: JobReport, refusal: AskTellError) -> None:
        """Store a result that the optimiser cannot take as a failure, so that it is not paid for again."""
        usual = self.recorder.teller.widths
        if reason := report.outputs.odd_length(usual):  # As where a sweep ends early: this point's fault.
            failure = Failure(reason, error=refusal)
            self._progress.announce(job, report, failure)
            return self._tell_failure(job, refusals.refused(report, failure), failure)
        failure = Failure(str(refusal), error=refusal)
        if job.runs is not None:  # There is a study.
            has_other_constraints = usual["constraints"] and report.outputs.constraints is not None
            kept = f"The result is kept in the row with id {job.ids[0]}, as {refusals.REFUSED}."
            refusal = InvalidValue(f"{refusal} {kept}{_OTHER_CONSTRAINTS if has_other_constraints else ''}")
        self._stop(refusal)
        return self._tell_failure(job, refusals.refused(report, failure), failure)

    def _check_for_gradient(self, job: Job, report: JobReport) -> None:
        try:
            self._gradients.review(job, report)
        except AskTellError as refusal:
            self._stop(refusal)

    def _fail(self, job: Job, report: JobReport, failure: Failure) -> None:
        if refusals.is_refused(report) and self.recorder.teller.best is not None:
            # The objective works at other points. Left pending, this one would stop every resumed run.
            self._stop(failure.error or Stopped(failure.reason))
            return self._tell_failure(job, report, failure)
        if failure.fatal or self._error is not None:  # The point stays pending, and costs no budget.
            self.recorder.discard_attempt(job, report)
            return self._stop(failure.error or Stopped(failure.reason))
        self._progress.announce(job, report, failure)
        if job.retried < self.settings.retries:
            self.recorder.log_retry(job, report)
            return self._queue.appendleft(job.again())
        if self.recorder.has_explicit_constraints and failure.error is None and not report.explicit_only:
            # After a crash or a time-out. A worker measures them, since they may be what crashed or hung.
            self._awaiting_constraints[int(job.ids[0])] = job, report, failure
            return self._submit(Job(job.ids, job.x, explicit_only=True))
        return self._tell_failure(job, report, failure)

    def _tell_failure(self, job: Job, report: JobReport, failure: Failure) -> None:
        self.recorder.tell(job, report)
        self.last_failure = failure
        self._streak += _unexplained_failures(report)
        if self._streak >= (self.settings.max_failures or math.inf):
            cause = f"The run stopped because {self._streak} evaluations in a row failed (see max_failures)."
            if failure.error is None:
                return self._stop(Stopped(f"{cause} The last: {failure.reason}\n{failure.detail}".strip()))
            failure.error.add_note(cause)
            self._stop(failure.error)
        return None

    def _stop(self, error: BaseException) -> None:
        self._error = self._error or error
        self._halt = "An error stopped the run."

    def _call_back(self, callback: Callable[[Any], Any]) -> None:
        self._generation = self._opt.generation
        self.recorder.save()
        result = self._opt.result()
        if result.x is None:
            return
        try:
            wish = self._signals.expose(callback, result)
        except StopIteration:
            wish = True
        except Exception as error:
            wish = False
            self._stop(error)
        self._signals.exposed = False
        if wish is True or wish is np.True_:
            self._halt = "The callback stopped the run."

    def _reason_to_end(self) -> str | None:
        # Where in a step a result comes depends on the workers, which asynchronous=False rules out.
        is_mid_step = self.settings.asynchronous is False and (self._queue or self._jobs_out)
        conclusion = None if is_mid_step else self.recorder.stopping.review()
        if time.monotonic() >= self._deadline and not self._opt.done:
            return self._halt or conclusion or f"The time limit of {self.settings.max_time:g} s has passed."
        return self._halt or conclusion

    def _abandon(self) -> None:
        # A signal handler of the user's may have interrupted an update, which must not be saved.
        is_consistent = self._signals.exposed or self._signals.received
        self._signals.exposed = False
        try:
            if is_consistent:
                self.recorder.save(now=True)
        finally:
            self.recorder.stop_workers()
            self.workers.cancel()


def _unexplained_failures(report: JobReport) -> int:
    """An objective may well fail where an explicit constraint is broken, though the set-up is sound."""
    if report.explicit_only and (constraints := report.outputs.constraints) is not None:
        return int(np.count_nonzero(~(constraints > 0).any(axis=1)))
    return len(report.outputs)


def _as_scipy_calls(callback: Callable[..., Any]) -> Callable[[Any], Any]:
    if takes_intermediate_result(callback):
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)
