"""Slurm's commands, which may take long or never answer, and what their answers mean."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

from asktell import system
from asktell.core.errors import InvalidValue
from asktell.runner.workers.slurm import environment, refusals
from asktell.simulator import supervisor

_SBATCH_SECONDS = 180.0  # On a full queue, sbatch itself keeps trying for two minutes.
_SQUEUE_SECONDS = 60.0
_SCANCEL_SECONDS = 15.0
_WAIT_SECONDS = 0.02
_MAX_ERROR_BYTES = 1 << 20
_MAX_MESSAGE_CHARACTERS = 2000
# With a suffix and no width, `squeue` cuts no field short. A site may put anything into the comment.
_FIELDS = "JobID:|,State:|,PreemptTime:|,Reason:|,Comment:"


class Entry(NamedTuple):
    """A job as `squeue` lists it. In a federation, each cluster that knows the job has an entry."""

    id: str
    state: str
    preempt_time: str
    reason: str
    comment: str

    @property
    def was_preempted(self) -> bool:
        return any(map(str.isdigit, self.preempt_time))


class Listing:
    """What `squeue` has printed."""

    def __init__(self, output: str) -> None:
        size = len(Entry._fields)
        lines = (line.split("|", size - 1) for line in output.splitlines())
        self.entries = [Entry(*map(str.strip, fields)) for fields in lines if len(fields) == size]
        self._named: defaultdict[str | None, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            self._named[entry.id].append(entry)
            self._named[entry.comment].append(entry)

    def entries_of(self, comment: str, id: str | None) -> list[Entry]:
        """An attempt's entries. Its id may be unknown, and a site may rewrite its comment."""
        return self._named[comment] or self._named[id]


class Call:
    """A command under way. It outlives a driver that is killed, and holds the lock on `locked` meanwhile."""

    def __init__(
        self, arguments: Sequence[str], seconds: float, script: str = "", locked: IO[bytes] | None = None
    ) -> None:
        self.started = time.monotonic()
        self._program, self._seconds = arguments[0], seconds
        self.has_timed_out = False
        self._trouble = ""
        self._process: subprocess.Popen[bytes] | None = None
        self._output, self._errors = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        try:
            with tempfile.TemporaryFile() as stdin:  # Through a pipe, a kill could cut the script short.
                stdin.write(os.fsencode(script))
                stdin.seek(0)
                self._process = subprocess.Popen(
                    arguments,
                    stdin=stdin,
                    stdout=self._output,
                    stderr=self._errors,
                    env=environment.for_commands(os.environ),
                    pass_fds=[locked.fileno()] if locked else [],
                    start_new_session=True,
                )
        except OSError as error:
            self._trouble = f"Cannot run {self._program}: {error.strerror}"

    def is_over(self) -> bool:
        if self._process is None or self._process.poll() is not None:
            return True
        if time.monotonic() > self.started + self._seconds:
            self.has_timed_out = True
            self._trouble = f"{self._program} gave no answer within {self._seconds:g} s"
            self.kill()
        return False

    def wait(self) -> None:
        while not self.is_over():
            time.sleep(_WAIT_SECONDS)

    def kill(self) -> None:
        if self._process is not None and self._process.poll() is None:
            system.end_trees(self._process.pid)  # A site's command may be a script around the real one.

    @property
    def has_succeeded(self) -> bool:
        return self._process is not None and self._process.returncode == 0 and not self._trouble

    @property
    def was_killed(self) -> bool:
        return self._process is not None and (self._process.returncode or 0) < 0

    @property
    def output(self) -> str:
        self._output.seek(0)
        return self._output.read().decode(errors="replace")

    @property
    def errors(self) -> str:
        """What it has printed as errors so far."""
        return os.pread(self._errors.fileno(), _MAX_ERROR_BYTES, 0).decode(errors="replace")

    @property
    def complaint(self) -> str:
        """The end of its errors, on one line."""
        words = re.sub(rf"^{self._program}: (error: )?", "", self.errors, flags=re.MULTILINE)
        lines = [self._trouble, *words[-_MAX_MESSAGE_CHARACTERS:].splitlines()]
        return "; ".join(line.strip() for line in lines if line.strip())

    def close(self) -> None:
        self._output.close()
        self._errors.close()


def refuse_without_slurm() -> None:
    for program in ("sbatch", "squeue", "scancel"):
        if shutil.which(program) is None:
            raise InvalidValue(
                f"The study file has [slurm], but {program} is not on the PATH. Run this where you submit "
                "jobs, or take [slurm] out to simulate on this machine."
            )


def job_name(study: Path) -> str:
    """The name of all jobs of the study in this directory. No other study has it, not even a copy."""
    return f"asktell-{hashlib.blake2b(os.fsencode(study.resolve()), digest_size=5).hexdigest()}"


def comment_for(claim: Path, directory: Path) -> str:
    return f"{claim.name}/{directory.name}"


def sbatch(
    order: supervisor.Order, name: str, comment: str, options: Sequence[str], claim: IO[bytes]
) -> Call:
    # JSON has no line end, so nothing in the order can end the document or become a directive.
    start = shlex.join([*supervisor.COMMAND, supervisor.AS_SLURM_JOB])
    script = f"#!/bin/sh\nexec {start} <<'END'\n{json.dumps(order)}\nEND\n"
    log = log_of(Path(order.directory.replace("%", "%%")), "%j")
    ours = [f"--job-name={name}", f"--comment={comment}", f"--chdir={order.directory}", f"--output={log}"]
    return Call(["sbatch", "--parsable", "--no-requeue", *ours, *options], _SBATCH_SECONDS, script, claim)


def id_from(submission: Call) -> str | None:
    if not submission.has_succeeded and refusals.has_failed(submission.errors):
        return None  # Whatever number it has printed is a site's.
    ids = re.findall(r"^(?:Submitted batch job )?(\d+)(?:;.*)?$", submission.output, re.MULTILINE)
    return ids[-1] if ids else None


def log_of(directory: Path, id: str) -> Path:
    """Where Slurm and the supervisor write. The simulator has logs of its own."""
    return directory / f"slurm-{id}.out"


def squeue(name: str) -> Call:
    """List the user's jobs of this name, in the whole federation. Those that have ended show for minutes."""
    which = ["--me", f"--name={name}", "--all", "--states=all", "--sibling"]
    return Call(["squeue", *which, "--noheader", f"--Format={_FIELDS}"], _SQUEUE_SECONDS)


def scancel(name: str, ids: Sequence[str] = ()) -> Call:
    """Cancel the user's jobs of this name: those with these ids, or else all."""
    return Call(["scancel", f"--user={os.getuid()}", f"--name={name}", *ids], _SCANCEL_SECONDS)
