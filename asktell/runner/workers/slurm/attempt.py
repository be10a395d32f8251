"""One attempt as a Slurm job: what is known of it, and what follows from that.

The claim is written by the driver alone, and the record in the run directory by the supervisor alone. The
claim names the directory before `sbatch` is called, and the job's comment names both, so a job whose id was
never stored is still found.

Only the record can show a success. Slurm is asked whether a job is still there, and
for its verdict, which can overrule the record.
"""

import contextlib
import math
import os
import shutil
import time
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any, cast

from asktell.jobs.job import Failure, Job, JobReport
from asktell.runner.workers.slurm import commands, verdicts
from asktell.runner.workers.slurm.commands import Entry
from asktell.runner.workers.slurm.verdicts import LIMITS, NO_FAULT
from asktell.simulator import endings, supervisor
from asktell.simulator.simulation import Simulation, end_strays, not_set_up, record_in, with_circumstances
from asktell.storage.study.claims import Claim

_LISTINGS_TO_VANISH = 2  # One may have overtaken the submission, or come from a controller that is starting.
_VERDICT_SECONDS = 30.0  # How long a recorded ending waits for Slurm's verdict. Then the logs decide.
_FILE_SYSTEM_SECONDS = 90.0  # NFS may show a file a minute late.


class Stage(Enum):
    NEW = auto()  # Its claim has not been read, perhaps because a killed driver's `sbatch` still holds it.
    TO_SUBMIT = auto()
    SUBMITTING = auto()
    SUBMITTED = auto()  # Or it may have been, if there is no id.


class Lost(Exception):
    """The job has ended with no verdict on its point. `report` is the one to give if that keeps happening."""

    def __init__(self, words: str, report: JobReport | None = None) -> None:
        super().__init__(words)
        self.report = report


class Attempt:
    def __init__(self, job: Job, simulator: Simulation) -> None:
        self.job, self.stage = job, Stage.NEW
        self.claim, self._runs = cast(Path, job.claim), cast(Path, job.runs)
        self.id: str | None = None
        self.submitted_at = time.monotonic()
        self._simulator = simulator
        self._notes: dict[str, Any] = {}
        self._state = verdicts.UNKNOWN  # As it was last listed.
        self._has_ended = False
        self._absences = 0
        self._recorded_at = self._ended_at = math.inf

    @property
    def directory(self) -> Path:
        return self._runs / self._notes["directory"]

    @property
    def comment(self) -> str:
        return commands.comment_for(self.claim, self.directory)

    @property
    def awaits_slurm(self) -> bool:
        """Whether only another listing is needed to settle it."""
        return not self._has_ended and (self.id is None or self._absences > 0 or self._recorded_at < math.inf)

    def take_up(self) -> JobReport | None:
        """Go on from where an earlier driver left the attempt, or else make its run directory."""
        try:
            with contextlib.closing(Claim(self.claim)) as claim:
                if not claim.try_acquire():
                    return None
                self._notes = claim.notes()
                if endings.is_collectable(self._notes):  # It ran before the study file had [slurm].
                    return self._report(self._notes)
                if self._may_have_a_job():
                    self.id, self.stage = self._notes["slurm_job"], Stage.SUBMITTED
                    return None
                end_strays(self._notes, self._runs)
                claim.note(
                    for_slurm=self._simulator.prepare(self.job, self._runs, claim).name, slurm_job=None
                )
                os.fsync(claim.file.fileno())
                self._notes, self.stage = claim.notes(), Stage.TO_SUBMIT
        except (OSError, ValueError) as error:
            return not_set_up(self.job, error)
        return None

    def submit(self, name: str, options: Sequence[str]) -> commands.Call:
        order = self._simulator.order(self.job, self.directory, self.claim)
        with contextlib.closing(Claim(self.claim)) as claim:
            claim.try_acquire()  # Our successor must wait for this sbatch, should we be killed.
            self.stage = Stage.SUBMITTING
            return commands.sbatch(order, name, self.comment, options, claim.file)

    def note_submission(self, id: str | None) -> None:
        """Without an id, the next listings show whether there is a job."""
        self.stage, self.submitted_at, self._absences = Stage.SUBMITTED, time.monotonic(), 0
        if id is not None:
            self._store(id)

    def refuse(self, failure: Failure) -> JobReport:
        """No job was made, so nothing is left of the attempt."""
        self._note(for_slurm=None)
        shutil.rmtree(self.directory, ignore_errors=True)
        return JobReport.failed(self.job, failure, worker=self._notes["worker"])

    def see(self, entries: Sequence[Entry]) -> None:
        """Take in its own entries of a listing that began after the submission."""
        self._absences = 0 if entries else self._absences + 1
        if entries and self.id is None:
            self._store(entries[0].id)
        if self._has_ended or 0 < self._absences < _LISTINGS_TO_VANISH:
            return
        if verdicts.may_still_run(entries):
            self._state = verdicts.listed_state(entries, self.id)
        elif (ran_as := record_in(self.directory).get("slurm_job", self.id)) is None:
            self.stage = Stage.TO_SUBMIT
        else:
            if entries or self._state != "PREEMPTED":  # That stays true once Slurm has forgotten the job.
                self._state = verdicts.listed_state(entries, ran_as)
            self._has_ended, self._ended_at = True, time.monotonic()

    def result(self) -> JobReport | None:
        """The attempt's report, or None while it is not known. Raises `Lost` if it has to be made again."""
        record, now = record_in(self.directory), time.monotonic()
        if "ending" in record:
            self._recorded_at = min(self._recorded_at, now)
        elif self._state == "COMPLETED" and now < self._ended_at + _FILE_SYSTEM_SECONDS:
            return None
        if not self._has_ended and now < self._recorded_at + _VERDICT_SECONDS:
            return None
        notes = self._notes | record
        state = verdicts.final_state(self.directory, notes["slurm_job"], self._state)
        if verdicts.ending_stands(self.directory, record, state, self._simulator.exit_codes):
            return self._report(notes)
        return self._cut_short(notes, state, has_begun=bool(record))

    def _cut_short(self, notes: dict[str, Any], state: str, has_begun: bool) -> JobReport:
        """What a job has come to that has no ending, or one that Slurm contradicts."""
        id = notes["slurm_job"]
        log = verdicts.end_of_log(self.directory, id)
        detail = f"{endings.logs_of(self.directory)}\nSlurm's log of job {id}:\n{log}".strip()
        if state in LIMITS:
            failure = Failure(f"Slurm ended the job at its {LIMITS[state]}", detail)
            return with_circumstances(JobReport.failed(self.job, failure), self.directory, notes)
        self._note(for_slurm=None)
        if state in NO_FAULT:
            raise Lost(f"Slurm job {id} {NO_FAULT[state]}")
        how = f"ended as {state}" if state else "vanished"
        if has_begun:
            failure = Failure(f"its Slurm job {how} with no result, again and again", detail)
        else:
            cause = log.rpartition("\n")[2] or "Do the nodes see the study under the same path?"
            failure = Failure(f"Slurm job {id} {how} before its simulation began. {cause}", fatal=True)
        report = with_circumstances(JobReport.failed(self.job, failure), self.directory, notes)
        raise Lost(f"Slurm job {id} {how} with no result", report)

    def _may_have_a_job(self) -> bool:
        """False also if the job ended in a way that stops a run, since the user has resumed it."""
        if "directory" not in self._notes or self._notes.get("for_slurm") != self._notes["directory"]:
            return False
        ending = record_in(self.directory).get("ending", self._notes["ending"])
        return self.directory.is_dir() and ending not in (supervisor.NOT_STARTED, supervisor.DISK_FULL)

    def _report(self, notes: dict[str, Any]) -> JobReport:
        for name in self._simulator.result_files():
            with contextlib.suppress(OSError):  # As in `record_in`.
                os.listdir((self.directory / name).parent)
        self._simulator.note_lack_of_room(self.directory, notes, self._note)
        return self._simulator.report(self.job, self.directory, notes)

    def _store(self, id: str) -> None:
        self.id = self._notes["slurm_job"] = id
        self._note(slurm_job=id)

    def _note(self, **facts: Any) -> None:
        # A note that is lost to a full disk only makes a resumed driver ask Slurm.
        with contextlib.suppress(OSError), contextlib.closing(Claim(self.claim)) as claim:
            claim.note(**facts)
