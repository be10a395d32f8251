"""Slurm's commands, which may take long or never answer, and what their answers mean."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

from asktell import system
from asktell.core.errors import InvalidValue
from asktell.simulator import keeper

#: Every other state, such as one of a later Slurm, means that the job may still run.
ENDED = {
    *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "DEADLINE"),
    *("PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "REVOKED"),
}
#: Words of `sbatch` after which it is worth trying again: a limit on queued jobs, or a controller in trouble.
PASSING_TROUBLE = re.compile(
    r"(Max|Grp)Submit|temporarily|queue full|timed out|Unable to contact|Zero Bytes|"
    r"Connection (refused|reset)|Transport endpoint|standby mode|no answer within",
    re.IGNORECASE,
)

_SBATCH_SECONDS = 180.0  # On a full queue, sbatch itself keeps trying for two minutes.
_SQUEUE_SECONDS = 60.0
_SCANCEL_SECONDS = 15.0
_MAX_MESSAGE_BYTES = 2000
# These would filter the jobs that we see and cancel, or undo what `options` refuses.
_UNWANTED = ("SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT=", "SBATCH_ERROR")
_OF_THE_CLUSTER = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


class Entry(NamedTuple):
    """A job as `squeue` lists it."""

    id: str
    state: str
    comment: str
    reason: str


class Call:
    """A command under way. It outlives a driver that is killed, and holds the lock on `locked` meanwhile."""

    def __init__(
        self, arguments: Sequence[str], seconds: float, script: str = "", locked: IO[bytes] | None = None
    ) -> None:
        self.started = time.monotonic()
        self._program, self._seconds = arguments[0], seconds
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
                    env=_environment(),
                    pass_fds=[locked.fileno()] if locked else [],
                    start_new_session=True,
                )
        except OSError as error:
            self._trouble = f"Cannot run {self._program}: {error.strerror}"

    def is_over(self) -> bool:
        if self._process is None or self._process.poll() is not None:
            return True
        if time.monotonic() > self.started + self._seconds:
            self._trouble = f"{self._program} gave no answer within {self._seconds:g} s"
            self.kill()
        return False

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
    def complaint(self) -> str:
        """What it has printed as errors so far, on one line."""
        errors = os.pread(self._errors.fileno(), _MAX_MESSAGE_BYTES, 0).decode(errors="replace")
        words = re.sub(rf"^{self._program}: (error: )?", "", errors, flags=re.MULTILINE)
        return "; ".join(line.strip() for line in [self._trouble, *words.splitlines()] if line.strip())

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


def sbatch(order: keeper.Order, name: str, comment: str, options: Sequence[str], claim: IO[bytes]) -> Call:
    # JSON has no line end, so nothing in the order can end the document or become a directive.
    start = shlex.join([*keeper.COMMAND, keeper.AS_SLURM_JOB])
    script = f"#!/bin/sh\nexec {start} <<'END'\n{json.dumps(order)}\nEND\n"
    log = log_of(Path(order.directory.replace("%", "%%")), "%j")
    ours = [f"--job-name={name}", f"--comment={comment}", f"--chdir={order.directory}", f"--output={log}"]
    return Call(["sbatch", "--parsable", "--no-requeue", *ours, *options], _SBATCH_SECONDS, script, claim)


def id_from(submission: Call) -> str | None:
    ids = re.findall(r"^(?:Submitted batch job )?(\d+)(?:;.*)?$", submission.output, re.MULTILINE)
    return ids[-1] if ids else None


def log_of(directory: Path, id: str) -> Path:
    """Where Slurm and the keeper write. The simulator has logs of its own."""
    return directory / f"slurm-{id}.out"


def squeue(name: str) -> Call:
    """List the user's jobs of this name. Slurm remembers those that have ended for a few minutes."""
    which = ["--me", f"--name={name}", "--all", "--states=all"]
    return Call(["squeue", *which, "--noheader", "--format=%i|%T|%k|%r"], _SQUEUE_SECONDS)


def entries_from(listing: Call) -> list[Entry]:
    lines = (line.strip().split("|", 3) for line in listing.output.splitlines())
    return [Entry(*fields) for fields in lines if len(fields) == len(Entry._fields)]


def scancel(name: str, ids: Sequence[str] = ()) -> Call:
    """Cancel the user's jobs of this name: those with these ids, or else all."""
    return Call(["scancel", f"--user={os.getuid()}", f"--name={name}", *ids], _SCANCEL_SECONDS)


def _environment() -> dict[str, str]:
    """The user's, which the jobs inherit. If the driver is a job itself, its own allocation is left out."""
    unwanted = _UNWANTED + (("SLURM_",) if "SLURM_JOB_ID" in os.environ else ())
    environment = {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_OF_THE_CLUSTER) or not f"{name}=".startswith(unwanted)
    }
    if "SBATCH_CLUSTERS" in environment:
        environment["SLURM_CLUSTERS"] = environment["SBATCH_CLUSTERS"]
    return environment
