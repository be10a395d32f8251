"""Slurm's queue as the loop's workers. No call waits for Slurm, so results and Ctrl-C always get through."""

import contextlib
import re
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from asktell.jobs.job import Failure, Job, JobReport, Returned
from asktell.jobs.signals import Signals
from asktell.runner.workers.base import WAIT_SECONDS, Workers
from asktell.runner.workers.slurm import commands, refusals
from asktell.runner.workers.slurm.attempt import Attempt, Lost, Stage
from asktell.runner.workers.slurm.commands import Call, Entry, Listing
from asktell.simulator.simulation import MAX_SUPERVISORS_LOST, Simulation

_MIN_PAUSE, _MAX_PAUSE = 2.0, 30.0  # Between two calls of squeue, or of an sbatch that has to be repeated.
_MIN_LOOK, _MAX_LOOK = 0.2, 5.0  # Between two looks at a run directory.
_LOOKS_IN_A_LIFE = 100  # A result is noticed within this part of its job's age.
_ORDINARY_WAITS = re.compile(r"None|Priority|Resources|Nodes required|WaitingForScheduling|BeginTime")
_OUR_COMMENT = re.compile(r"(\d+-\d+-[0-9a-f-]+)/\d+-\d+")


class _Backoff:
    """Times something ever more seldom, until it is `reset`."""

    def __init__(self) -> None:
        self._last, self._pause = -_MAX_PAUSE, _MIN_PAUSE

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._last + self._pause

    def put_off(self) -> None:
        self._last, self._pause = time.monotonic(), min(1.5 * self._pause, _MAX_PAUSE)

    def reset(self) -> None:
        self._pause = _MIN_PAUSE


class SlurmQueue(Workers):
    """All jobs of the study in `directory` have one `name`."""

    def __init__(self, simulator: Simulation, options: Sequence[str], size: int, directory: Path) -> None:
        commands.refuse_without_slurm()
        self.name, self.parallel = commands.job_name(directory), size > 1
        self._simulator, self._options, self._size = simulator, options, size
        self._attempts: dict[Attempt, float] = {}  # With the time of the next look at each.
        self._returned: list[Returned] = []
        self._losses: Counter[Path] = Counter()
        self._submission: tuple[Attempt, Call] | None = None
        self._listing: Call | None = None
        self._cancelling: Call | None = None
        self._submitting, self._polling = _Backoff(), _Backoff()
        self._said: set[str] = set()

    @property
    def capacity(self) -> int:
        return self._size

    def submit(self, job: Job) -> None:
        self._attempts[Attempt(job, self._simulator)] = 0.0

    def collect(self, signals: Signals) -> list[Returned]:
        for attempt in [each for each, due in self._attempts.items() if due <= time.monotonic()]:
            if not signals.received:
                self._look_at(attempt)
        if not signals.received:
            self._go_on_submitting()
            self._go_on_polling()
        if not self._returned:
            time.sleep(WAIT_SECONDS / 5 if self._submission or self._listing else WAIT_SECONDS)
        returned, self._returned = self._returned, []
        return returned

    def cancel(self) -> None:
        """By name, which also reaches a job whose id is not known yet."""
        if self._submission:
            self._submission[1].kill()
        with contextlib.closing(commands.scancel(self.name)) as call:
            call.wait()
            if not call.has_succeeded:
                self._say(f"Could not cancel the jobs ({call.complaint}). Try: scancel --name={self.name}")

    def close(self) -> None:
        """The jobs go on, and so does a submission."""
        if self._listing:
            self._listing.kill()
        for call in (self._listing, self._cancelling, self._submission and self._submission[1]):
            if call:
                call.close()

    def _look_at(self, attempt: Attempt) -> None:
        age, awaited = time.monotonic() - attempt.submitted_at, attempt.awaits_slurm
        self._attempts[attempt] = time.monotonic() + min(max(age / _LOOKS_IN_A_LIFE, _MIN_LOOK), _MAX_LOOK)
        try:
            report = attempt.take_up() if attempt.stage is Stage.NEW else None
            if attempt.stage is Stage.SUBMITTED:
                report = attempt.result()
        except Lost as loss:
            return self._note_loss(attempt, loss)
        if report is not None:
            self._return(attempt, report)
        elif attempt.awaits_slurm and not awaited:
            self._polling.reset()
        return None

    def _note_loss(self, attempt: Attempt, loss: Lost) -> None:
        self._losses[attempt.claim] += loss.report is not None
        if self._losses[attempt.claim] >= MAX_SUPERVISORS_LOST:
            self._return(attempt, loss.report)
        else:
            warnings.warn(f"{loss}, so id {attempt.job.ids[0]} runs again.", stacklevel=1)
            self._return(attempt, None)

    def _return(self, attempt: Attempt, report: JobReport | None) -> None:
        del self._attempts[attempt]
        self._submitting.reset()  # A full queue has room now.
        if report is not None:
            del self._losses[attempt.claim]
        self._returned.append((attempt.job, report))

    def _at(self, stage: Stage) -> list[Attempt]:
        return [each for each in self._attempts if each.stage is stage]

    def _go_on_submitting(self) -> None:
        """One at a time, so that a refusal or a full queue is met once and not for each worker."""
        if self._submission:
            attempt, call = self._submission
            if not call.is_over():
                if refusals.will_pass(call.errors):  # It is trying again by itself.
                    self._say_that_we_wait(call)
                return
            self._submission = None
            with contextlib.closing(call):
                self._finish_submission(attempt, call)
        if self._submitting.is_due and (waiting := self._at(Stage.TO_SUBMIT)):
            self._submission = waiting[0], waiting[0].submit(self.name, self._options)

    def _finish_submission(self, attempt: Attempt, call: Call) -> None:
        if (id := commands.id_from(call)) is not None:
            attempt.note_submission(id)
            self._submitting.reset()
            self._polling.reset()
        elif call.was_killed or call.has_timed_out or refusals.will_pass(call.errors):
            attempt.note_submission(None)  # The answer may be all that was lost.
            self._submitting.put_off()
            self._say_that_we_wait(call)
        else:
            words = call.complaint or "sbatch printed no job id"
            failure = Failure(f"Slurm refused the job: {words}", fatal=True)
            for each in (attempt, *self._at(Stage.TO_SUBMIT)):
                self._return(each, each.refuse(failure))
            if self._at(Stage.SUBMITTED):
                self._say(f"{failure.reason}. The run stops once its other jobs have ended.")

    def _go_on_polling(self) -> None:
        if self._listing is None:
            if self._polling.is_due and self._at(Stage.SUBMITTED):
                self._listing = commands.squeue(self.name)
        elif self._listing.is_over():
            with contextlib.closing(self._listing) as call:
                self._listing = None
                self._polling.put_off()
                if call.has_succeeded:
                    self._take_in(Listing(call.output), call.started)
                else:
                    self._say(f"squeue failed ({call.complaint}). The jobs go on, and results are collected.")

    def _take_in(self, listing: Listing, listed_at: float) -> None:
        for entry in listing.entries:
            if entry.state == "PENDING" and not _ORDINARY_WAITS.match(entry.reason):
                self._say(f"A job waits in Slurm's queue for this reason: {entry.reason}")
        for attempt in self._at(Stage.SUBMITTED):
            if attempt.submitted_at < listed_at:  # An older listing cannot have its job.
                attempt.see(listing.entries_of(attempt.comment, attempt.id))
                self._attempts[attempt] = 0.0
                if attempt.id is not None and attempt.awaits_slurm:
                    self._polling.reset()
        self._cancel_leftovers(listing.entries)

    def _cancel_leftovers(self, entries: list[Entry]) -> None:
        """Jobs whose claims are gone, as after `--force`. Those that run see that for themselves."""
        if not self._attempts or (self._cancelling and not self._cancelling.is_over()):
            return
        active = next(iter(self._attempts)).claim.parent
        waiting = (
            (each.id, _OUR_COMMENT.fullmatch(each.comment)) for each in entries if each.state == "PENDING"
        )
        if ids := [id for id, comment in waiting if comment and not (active / comment[1]).exists()]:
            if self._cancelling:
                self._cancelling.close()
            self._cancelling = commands.scancel(self.name, ids)

    def _say_that_we_wait(self, submission: Call) -> None:
        cause = refusals.cause_in(submission.errors) if refusals.will_pass(submission.errors) else None
        self._say(
            f"Waiting until Slurm takes more jobs: {cause or submission.complaint or 'sbatch was killed'}"
        )

    def _say(self, message: str) -> None:
        """Each thing once."""
        if (kind := re.sub(r"\d+", "", message)) not in self._said:
            self._said.add(kind)
            warnings.warn(message, stacklevel=1)
