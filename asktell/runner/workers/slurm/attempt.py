"""One attempt as a Slurm job: what is known of it, and what follows from that.

The claim is written by the driver alone, and the record in the run directory by the keeper alone. The claim
names the directory before `sbatch` is called, and the job's comment names both, so a job whose id was never
stored is still found. Only the record can show a success. Slurm is asked whether a job is still there, and
why it has ended.
"""

import contextlib
import math
import os
import re
import shutil
import time
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any, cast

from asktell.jobs.job import Failure, Job, Report
from asktell.runner.workers.slurm import commands
from asktell.runner.workers.slurm.commands import ENDED, Entry
from asktell.simulator import endings, keeper
from asktell.simulator.logs import tail
from asktell.simulator.simulation import Simulator, end_strays, not_set_up, record_in, with_circumstances
from asktell.storage.study.claims import Claim

_LISTINGS_TO_VANISH = 2  # One may have overtaken the submission, or come from a controller that is starting.
_VERDICT_SECONDS = 30.0  # How long a failure waits for Slurm to say that it was the cause.
_FILE_SYSTEM_SECONDS = 90.0  # NFS may show a file a minute late.
# A job's state, and the words in its log that say the same once Slurm has forgotten the job.
_SIGNS = {
    "TIMEOUT": "DUE TO TIME LIMIT",
    "OUT_OF_MEMORY": "oom.kill|[Ee]xceeded (job |step )?(virtual )?memory limit",
    "PREEMPTED": "DUE TO PREEMPTION",
    "NODE_FAIL": "DUE TO NODE FAILURE",
}
_LIMITS = {"TIMEOUT": "time limit (see --time)", "OUT_OF_MEMORY": "memory limit (see --mem)"}
_NO_FAULT = {"PREEMPTED": "was preempted", "NODE_FAIL": "lost its node", "BOOT_FAIL": "lost its node"}


class Stage(Enum):
    NEW = auto()  # Its claim has not been read, perhaps because a killed driver's `sbatch` still holds it.
    TO_SUBMIT = auto()
    SUBMITTING = auto()
    SUBMITTED = auto()  # Or it may have been, if there is no id.


class Lost(Exception):
    """The job has ended with no verdict on its point. `report` is the one to give if that keeps happening."""

    def __init__(self, words: str, report: Report | None = None) -> None:
        super().__init__(words)
        self.report = report


class Attempt:
    def __init__(self, job: Job, simulator: Simulator) -> None:
        self.job, self.stage = job, Stage.NEW
        self.claim, self._runs = cast(Path, job.claim), cast(Path, job.runs)
        self.id: str | None = None
        self.submitted_at = time.monotonic()
        self._simulator = simulator
        self._notes: dict[str, Any] = {}
        self._state: str | None = None  # How the job has ended, or "" if it has vanished.
        self._absences = 0
        self._failed_at = self._ended_at = math.inf

    @property
    def directory(self) -> Path:
        return self._runs / self._notes["directory"]

    @property
    def comment(self) -> str:
        return f"{self.claim.name}/{self.directory.name}"

    @property
    def awaits_slurm(self) -> bool:
        """Whether only another listing is needed to settle it."""
        return self._state is None and (self.id is None or self._absences > 0 or self._failed_at < math.inf)

    def take_up(self) -> Report | None:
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

    def refuse(self, failure: Failure) -> Report:
        """No job was made, so nothing is left of the attempt."""
        self._note(for_slurm=None)
        shutil.rmtree(self.directory, ignore_errors=True)
        return Report.failed(self.job, failure, worker=self._notes["worker"])

    def see(self, entries: Sequence[Entry]) -> None:
        """Take in its own entries of a listing that began after the submission."""
        self._absences = 0 if entries else self._absences + 1
        if entries and self.id is None:
            self._store(entries[0].id)
        if any(each.state not in ENDED for each in entries) or 0 < self._absences < _LISTINGS_TO_VANISH:
            return
        ran_as = record_in(self.directory).get("slurm_job", self.id)
        if ran_as is None:
            self.stage = Stage.TO_SUBMIT
        elif self._state is None:
            self._state = next((each.state for each in entries if each.id == ran_as), "")
            self._ended_at = time.monotonic()

    def result(self) -> Report | None:
        """None while it is not known. Raises `Lost` if the attempt has to be made again."""
        record, now = record_in(self.directory), time.monotonic()
        notes, ending = self._notes | record, record.get("ending")
        if ending is not None:
            if ending != keeper.EXITED or record["code"] in self._simulator.exit_codes:
                return self._report(notes)
            self._failed_at = min(self._failed_at, now)
        if self._state is None and now < self._failed_at + _VERDICT_SECONDS:
            return None
        if ending is None and self._state == "COMPLETED" and now < self._ended_at + _FILE_SYSTEM_SECONDS:
            return None
        return self._verdict(notes, has_begun=bool(record))

    def _verdict(self, notes: dict[str, Any], has_begun: bool) -> Report:
        """What a job has come to that did not succeed."""
        id, log = notes["slurm_job"], ""
        with contextlib.suppress(OSError):
            log = tail(commands.log_of(self.directory, id))
        signs = (state for state, words in _SIGNS.items() if re.search(words, log))
        state = self._state if self._state in _LIMITS | _NO_FAULT else next(signs, self._state or "")
        detail = f"{endings.logs_of(self.directory)}\nSlurm's log of job {id}:\n{log}".strip()
        if state in _LIMITS:
            failure = Failure(f"Slurm ended the job at its {_LIMITS[state]}", detail)
            return with_circumstances(Report.failed(self.job, failure), self.directory, notes)
        if state not in _NO_FAULT and notes["ending"] is not None:
            return self._report(notes)
        self._note(for_slurm=None)
        if state in _NO_FAULT:
            raise Lost(f"Slurm job {id} {_NO_FAULT[state]}")
        how = f"ended as {state}" if state else "vanished"
        if has_begun:
            failure = Failure(f"its Slurm job {how} with no result, again and again", detail)
        else:
            cause = log.rpartition("\n")[2] or "Do the nodes see the study under the same path?"
            failure = Failure(f"Slurm job {id} {how} before its simulation began. {cause}", fatal=True)
        report = with_circumstances(Report.failed(self.job, failure), self.directory, notes)
        raise Lost(f"Slurm job {id} {how} with no result", report)

    def _may_have_a_job(self) -> bool:
        """False also if the job ended in a way that stops a run, since the user has resumed it."""
        if "directory" not in self._notes or self._notes.get("for_slurm") != self._notes["directory"]:
            return False
        ending = record_in(self.directory).get("ending", self._notes["ending"])
        return self.directory.is_dir() and ending not in (keeper.NOT_STARTED, keeper.DISK_FULL)

    def _report(self, notes: dict[str, Any]) -> Report:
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
