"""One attempt at a simulation: a fresh directory, the program under its keeper, and what it wrote."""

import contextlib
import errno
import json
import math
import os
import re
import signal
import socket
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.core.space import Space
from asktell.runner.claims import Claim, stop_file, this_worker
from asktell.runner.constraints import Limits, apply_limits
from asktell.runner.jobs import Failure, Job, Report
from asktell.simulator import keeper
from asktell.simulator.inputs import PARAMS, Inputs
from asktell.simulator.logs import STDERR, STDOUT, last_line, tail
from asktell.simulator.readers import Reader, Unreadable

_NURSERY = keeper.Nursery()
_UNREAD = ".unread.json"  # Marks a simulation that ended well, but whose result was not found.
_MAX_KEEPERS_LOST = 3
# How a shell, `env` or the dynamic linker ends if it cannot run a program. A simulator's own 127 is not that.
_NOT_STARTED = re.compile(r"exit code 12[67]: .*(not found|No such file|denied|cannot exec|shared librar)")
_FROM_OUTSIDE = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL and SIGTERM.


@dataclass
class Simulator:
    """An external program as an evaluator of jobs, on any machine that sees the study's directory."""

    space: Space
    inputs: Inputs
    objective: Reader
    constraints: Mapping[str, Reader]
    outputs: Mapping[str, Reader]
    limits: Limits
    timeout: float | None

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        return self.inputs.describe() | self._describe_readers()

    def _describe_readers(self) -> dict[str, Any]:
        return {
            "objective": asdict(self.objective),
            "constraints": {name: asdict(reader) for name, reader in self.constraints.items()},
            "outputs": {name: asdict(reader) for name, reader in self.outputs.items()},
        }

    def __call__(self, job: Job) -> Report | None:
        """Run the job's simulation, or collect the one that an earlier driver or worker started."""
        if job.claim is None or job.runs is None or not job.claim.parent.is_dir():
            raise InvalidValue(
                f"The worker on {socket.gethostname()} cannot see the study's directory. "
                "Keep the study on a file system that all workers share, under the same path."
            )
        if job.attempt > 1 and (report := self._read_again(job, job.runs)):
            return report
        with Claim(job.claim) as claim:
            if not _is_collectable(claim.notes()):
                _end_strays(claim.notes(), job.runs)
                if stop_file(job.claim).exists():
                    return None
                try:
                    self._launch(job, job.runs, claim)
                except (OSError, ValueError) as error:
                    reason = f"could not set up the simulation: {error}"
                    return Report.failed(job, Failure(reason, fatal=True))
            notes = claim.notes()
            if notes["ending"] is None:  # The run was stopped, or the keeper was killed.
                _end_strays(notes, job.runs)
                claim.note(lost=notes.get("lost", 0) + (not stop_file(job.claim).exists()))
                if claim.notes()["lost"] < _MAX_KEEPERS_LOST:
                    return None
        return _with_circumstances(self._report(job, job.runs / notes["directory"], notes), notes)

    def _read_again(self, job: Job, runs: Path) -> Report | None:
        """The result of the last attempt, if that ran well and the reader that failed is now mended."""
        directory = runs / job.directory_name(job.attempt - 1)
        with contextlib.suppress(OSError, ValueError, KeyError, Unreadable):
            then, now = json.loads((directory / _UNREAD).read_text()), self._setting(job)
            if then["inputs"] == now["inputs"] and then["readers"] != now["readers"]:
                return _with_circumstances(self._read(directory), then["notes"])
        return None

    def _setting(self, job: Job) -> dict[str, Any]:
        return {"inputs": [self.inputs.describe(), job.x.tolist()], "readers": self._describe_readers()}

    def _launch(self, job: Job, runs: Path, claim: Claim) -> None:
        params = self.space.params(job.x[0])
        directory = job.fresh_directory(runs)
        claim.note(ending=None, directory=directory.name, started=time.time(), worker=this_worker())
        self.inputs.write(directory, params)
        for reader in (self.objective, *self.constraints.values(), *self.outputs.values()):
            if reader.file not in (PARAMS, *self.inputs.templates):
                (directory / reader.file).unlink(missing_ok=True)  # An old result may be among the copies.
        order = keeper.Order(
            command=self.inputs.arguments(params),
            environment=os.environ | {"PWD": str(directory)},
            directory=str(directory),
            stdout=STDOUT,
            stderr=STDERR,
            timeout=self.timeout or math.inf,
            claim=str(claim.path),
            stop_file=str(stop_file(claim.path)),
        )
        _NURSERY.carry_out(order, claim.file.fileno())

    def _report(self, job: Job, directory: Path, notes: dict[str, Any]) -> Report:
        try:
            if failure := self._failure_of(directory, notes):
                return Report.failed(job, failure)
            return self._read(directory)
        except (Unreadable, OSError) as error:
            with contextlib.suppress(OSError):
                if isinstance(error, Unreadable):
                    (directory / _UNREAD).write_text(json.dumps(self._setting(job) | {"notes": notes}))
            return Report.failed(job, Failure(str(error), _logs(directory)))

    def _failure_of(self, directory: Path, notes: dict[str, Any]) -> Failure | None:
        ending, code = notes["ending"], notes.get("code", 0)
        if ending is None:
            return Failure("the simulation was killed again and again", _logs(directory), killed=True)
        if ending == keeper.TIMED_OUT:
            return Failure.timed_out(notes["timeout"], _logs(directory))
        if ending == keeper.NOT_STARTED:
            hint = " A script needs a first line such as #!/bin/sh." if code == errno.ENOEXEC else ""
            return Failure(f"Cannot start {notes['program']}: {os.strerror(code)}.{hint}", fatal=True)
        if code == 0:
            return None
        how = f"exit code {code}" if code > 0 else f"killed by signal {-code} ({signal.strsignal(-code)})"
        words = last_line(directory / STDERR) or last_line(directory / STDOUT)
        reason = f"{how}: {words}" if words else how
        return Failure(
            reason, _logs(directory), fatal=bool(_NOT_STARTED.match(reason)), killed=_was_killed(code)
        )

    def _read(self, directory: Path) -> Report:
        measured = [reader.number(directory) for reader in self.constraints.values()]
        constraints = np.array([measured]) if measured else None
        try:
            value = self.objective.number(directory)
        except Unreadable:
            excess = apply_limits(self.limits, constraints)
            if excess is None or not (excess > 0).any():
                raise
            value = math.nan  # A point that breaks a limit needs no value.
        outputs = dict.fromkeys(self.outputs)
        for name, reader in self.outputs.items():
            with contextlib.suppress(Unreadable):
                outputs[name] = reader.anything(directory)
        return Report(np.array([value]), constraints, [outputs])


def _with_circumstances(report: Report, notes: dict[str, Any]) -> Report:
    report.started, report.finished = notes["started"], notes.get("finished", time.time())
    report.worker, report.directory = notes["worker"], notes["directory"]
    return report


def _was_killed(code: int) -> bool:
    return -code in _FROM_OUTSIDE or code - 128 in _FROM_OUTSIDE


def _is_collectable(notes: dict[str, Any]) -> bool:
    """A simulation that was killed along with its driver has not failed, and must run again."""
    ending = notes.get("ending")
    return ending == keeper.TIMED_OUT or (ending == keeper.EXITED and not _was_killed(notes["code"]))


def _end_strays(notes: dict[str, Any], runs: Path) -> None:
    """End a simulator that has lost its keeper, since nobody could learn whether it succeeded."""
    if notes.get("ending") is not None or "session" not in notes:
        return
    import psutil

    directory = (runs / notes["directory"]).resolve()
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            # By now the number may be another session's; the directory shows that it is not.
            if os.getsid(pid) == notes["session"] and Path(psutil.Process(pid).cwd()).is_relative_to(
                directory
            ):
                keeper.end_trees(notes["session"])


def _logs(directory: Path) -> str:
    ends = {name: tail(directory / name) for name in (STDOUT, STDERR) if (directory / name).is_file()}
    return "\n".join(f"The end of {name}:\n{text}" for name, text in ends.items() if text)
