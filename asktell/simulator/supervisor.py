"""Supervisors: small processes that each start one simulation, end it if need be, and note how it ended.

A supervisor needs no driver, so the time-out is enforced and the exit code is kept even if the driver is
killed. On the driver's or a worker's machine it holds the attempt's claim, and notes there. As a Slurm job it
writes a record in the run directory. It imports only those parts of asktell that need no NumPy (see
`start_keeper`).
"""

import contextlib
import errno
import json
import math
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any, NamedTuple

from asktell import system
from asktell.simulator.text import detect_encoding

EXITED, TIMED_OUT, NOT_STARTED, DISK_FULL = "exited", "timed out", "not started", "disk full"
# Jobs that an earlier release has queued use these two file names, in which "keeper" means supervisor.
RECORD = ".keeper.jsonl"
COMMAND = (sys.executable, "-P", os.path.join(os.path.dirname(os.path.abspath(__file__)), "start_keeper.py"))
AS_SLURM_JOB = "--slurm-job"

_POLL_SECONDS = 0.25
_GRACE_SECONDS = 1.0
_TRIES_OF_A_BUSY_FILE = 50
_PROBE_BYTES = 1 << 14
_HEAD_BYTES = 400  # Readers tell a log's encoding from this much.
_TICK_SECONDS = 0.05
_LONGEST_TICK_SECONDS = 0.5  # A tick that takes longer shows that this process was suspended.


class Order(NamedTuple):
    steps: list[tuple[list[str], str | None]]  # Each one's arguments, and the file that it reads as input.
    exit_codes: list[int]
    environment: dict[str, str]
    directory: str
    stdout: str
    stderr: str
    timeout: float
    claim: str
    stop_file: str


def main(arguments: list[str]) -> int:
    if arguments == [AS_SLURM_JOB]:
        return _keep_as_slurm_job(Order(*json.load(sys.stdin)))
    system.serve_launcher(_supervise_locally)
    return 0


def _supervise_locally(task: bytes, claim: int) -> None:
    supervisor = _Supervisor(Order(*json.loads(task)))
    if supervisor.is_wanted():
        _note(claim, session=os.getpid(), timeout=supervisor.order.timeout)
        if outcome := supervisor.simulate():
            # Where locks are local to a machine, the claim may name a later driver's directory by now.
            _note(claim, **outcome, directory=os.path.basename(supervisor.order.directory))


def _keep_as_slurm_job(order: Order) -> int:
    """The exit code is 0 only if the record is complete."""
    supervisor = _Supervisor(order._replace(environment=os.environ | order.environment))
    signal.signal(signal.SIGTERM, supervisor.give_up)
    if not supervisor.is_wanted():
        sys.exit(f"The run was stopped, or this node cannot see {order.claim}.")
    try:  # Only one job can make the record, so nothing runs twice in a directory, whatever Slurm does.
        record = os.open(os.path.join(order.directory, RECORD), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        sys.exit("Another job has run this simulation.")
    job = os.environ["SLURM_JOB_ID"]
    worker = f"{socket.gethostname()}:job {job}"
    _note(record, slurm_job=job, worker=worker, started=time.time(), timeout=order.timeout)
    os.fsync(record)
    outcome = supervisor.simulate()
    # Slurm signals a job's processes in any order, and a simulator may answer with half a result and code 0.
    time.sleep(_GRACE_SECONDS)
    if outcome is None or supervisor.has_given_up:
        return 1
    _note(record, **outcome)
    os.fsync(record)
    return 0


def _note(descriptor: int, **facts: Any) -> None:
    os.write(descriptor, f"\n{json.dumps(facts)}\n".encode())


class _Countdown:
    """A time-out that stands still while this process is suspended, as it is along with its job."""

    def __init__(self, seconds: float) -> None:
        self._seconds_left = seconds
        if seconds < math.inf:  # In a thread, so that a slow file system does not pass for a suspension.
            threading.Thread(target=self._count, daemon=True).start()

    @property
    def has_run_out(self) -> bool:
        return self._seconds_left <= 0

    def _count(self) -> None:
        now = time.monotonic()
        while not self.has_run_out:
            time.sleep(_TICK_SECONDS)
            before, now = now, time.monotonic()
            self._seconds_left -= min(now - before, _LONGEST_TICK_SECONDS)


class _Supervisor:
    def __init__(self, order: Order) -> None:
        self.order = order
        self.has_given_up = False
        self._tree = system.ProcessTree()

    def give_up(self, *_: object) -> None:
        self.has_given_up = True

    def is_wanted(self) -> bool:
        try:
            if not os.stat(self.order.claim).st_size:  # A claim that cannot be deleted is emptied.
                return False
        except FileNotFoundError:
            return False
        except OSError:
            pass  # A network file system's hiccup is no reason to throw a simulation away.
        return not (self.has_given_up or os.path.exists(self.order.stop_file))

    def simulate(self) -> dict[str, Any] | None:
        """How the simulation ended, or None if it is no longer wanted. Nothing of it is left running."""
        order = self.order
        outcome: dict[str, Any] = {}
        with contextlib.suppress(OSError):  # The first step then fails to start, and says why.
            os.chdir(order.directory)
        countdown = _Countdown(order.timeout)
        for number, (command, stdin) in enumerate(order.steps):
            outcome = {"step": number, "program": command[0]}
            try:
                outcome["logged_before"] = self._finish_logs() if number else {}
            except OSError as error:
                outcome |= {"ending": NOT_STARTED, "code": error.errno, "cause": str(error)}
                break
            outcome |= self._run_step(command, stdin, countdown)
            if outcome["ending"] != EXITED or outcome["code"] not in order.exit_codes:
                break
        # What the simulator left in the background, such as a `tee`, gets a moment to finish.
        if not (outcome["ending"] == EXITED and self._tree.empties_within(_GRACE_SECONDS)):
            self._tree.end()
        if outcome["ending"] is None:
            return None
        return outcome | ({"ending": DISK_FULL} if _is_disk_full() else {}) | {"finished": time.time()}

    def _finish_logs(self) -> dict[str, int]:
        """End each log's last line, or the next step's output would continue it. Returns the logs' sizes."""
        logs = [name for name in (self.order.stdout, self.order.stderr) if os.path.exists(name)]
        if any(map(_missing_line_end, logs)):
            self._tree.empties_within(_GRACE_SECONDS)  # A `tee` in the background may be within a number.
            for name in logs:
                with open(name, "ab") as log:
                    log.write(_missing_line_end(name))
        return {name: os.path.getsize(name) for name in logs}

    def _run_step(self, command: list[str], stdin: str | None, countdown: _Countdown) -> dict[str, Any]:
        """How the step ended. The ending is None if the simulation is no longer wanted."""
        try:
            simulator = self._start(command, stdin)
        except OSError as error:
            lacks_input = stdin is not None and error.filename == stdin
            return {"ending": NOT_STARTED, "code": error.errno or errno.EINVAL, "lacks_input": lacks_input}
        except ValueError as error:
            return {"ending": NOT_STARTED, "code": errno.EINVAL, "lacks_input": False, "cause": str(error)}
        waiter = threading.Thread(target=self._tree.wait, args=[simulator])  # Polling for its end would lag.
        waiter.start()
        waiter.join(_POLL_SECONDS)
        while waiter.is_alive():
            if countdown.has_run_out:
                return {"ending": TIMED_OUT}
            if not self.is_wanted():
                return {"ending": None}
            if _seems_full() and _is_disk_full():  # By the end there may be room again, and output missing.
                return {"ending": DISK_FULL}
            waiter.join(_POLL_SECONDS)
        return {"ending": EXITED, "code": simulator.returncode}

    def _start(
        self, command: list[str], stdin: str | None, tries: int = _TRIES_OF_A_BUSY_FILE
    ) -> "subprocess.Popen[bytes]":
        os.chdir(self.order.directory)
        try:
            with (
                open(self.order.stdout, "ab") as stdout,
                open(self.order.stderr, "ab") as stderr,
                open(stdin or os.devnull, "rb") as keys,
            ):
                return self._tree.start(command, self.order.environment, (keys, stdout, stderr))
        except OSError as error:
            if error.errno != errno.ETXTBSY or not tries:  # A program copied just now may still be open.
                raise
        time.sleep(0.1)
        return self._start(command, stdin, tries - 1)


def _missing_line_end(log: str) -> bytes:
    """A line end in the log's own encoding, or nothing if the log is empty or ends with one."""
    with open(log, "rb") as file:
        line_end = "\n".encode(detect_encoding(file.read(_HEAD_BYTES)))
        file.seek(max(0, file.seek(0, os.SEEK_END) - len(line_end)))
        return b"" if file.read() in (b"", line_end) else line_end


def _seems_full() -> bool:
    with contextlib.suppress(OSError):
        return shutil.disk_usage(".").free < _PROBE_BYTES
    return False


def _is_disk_full() -> bool:
    """Only writing tells, since a quota does not show in the free space."""
    try:
        with tempfile.TemporaryFile(dir=".") as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return False
