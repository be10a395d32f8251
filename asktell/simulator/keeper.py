"""Keepers: small processes that each start one simulation, end it if need be, and note how it ended.

A keeper holds the attempt's claim and needs no driver, so the time-out is enforced and the exit code is kept
even when the driver has been killed. Starting Python would cost more than all the rest of an evaluation's
bookkeeping. So this file runs once, as a script that imports nothing of asktell, and forks a keeper for each
order that arrives on its standard input.
"""

import contextlib
import ctypes
import errno
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any, NamedTuple

EXITED, TIMED_OUT, NOT_STARTED, DISK_FULL = "exited", "timed out", "not started", "disk full"

_POLL_SECONDS = 0.25
_GRACE_SECONDS = 1.0
_TRIES_OF_A_BUSY_FILE = 50
_PROBE_BYTES = 1 << 14
_PR_SET_CHILD_SUBREAPER = 36  # From Linux's prctl.h.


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


class Nursery:
    """A handle on the process that forks keepers. That process ends when this one does."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def carry_out(self, order: Order, claim: int) -> None:
        """Have a keeper run a simulation, sharing the open file `claim`, and wait until it is gone."""
        ours, theirs = socket.socketpair()
        with ours, contextlib.suppress(ConnectionError):  # A killed keeper shows in the claim.
            with theirs, self._turn:
                if self._process is None or self._process.poll() is not None:
                    self._start()
                socket.send_fds(self._line, [b"."], [claim, theirs.fileno()])
            ours.settimeout(None)
            ours.sendall(json.dumps(order).encode() + b"\n")
            ours.recv(1)

    def _start(self) -> None:
        self._line, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                start_new_session=True,
            )


def end_trees(*leaders: int) -> None:
    """End these session leaders and all that they started, sparing only the caller.

    Descendants catch the children that left the session, as MPI's do; the session catches those that lost
    their parent. They are asked first, so that a simulator can hand back its licence.
    """
    import psutil

    def members() -> set[psutil.Process]:
        found = set()
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                if process.pid in leaders or (sys.platform != "win32" and os.getsid(process.pid) in leaders):
                    found.update([process, *process.children(recursive=True)])
        return {process for process in found if process.pid != os.getpid()}

    def is_alive(process: psutil.Process) -> bool:
        with contextlib.suppress(OSError, psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    asked = members()
    for process in asked:
        with contextlib.suppress(OSError, psutil.Error):
            process.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(map(is_alive, asked)) and time.monotonic() < deadline:
        time.sleep(0.01)
    for process in asked | members():
        with contextlib.suppress(OSError, psutil.Error):
            process.kill()


def _fork_keepers() -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # So that no keeper has to be waited for.
    line = socket.socket(fileno=0)
    line.setblocking(True)
    while descriptors := socket.recv_fds(line, 1, 2)[1]:
        if os.fork() == 0:
            try:
                os.dup2(1, 0)  # The line stays with the nursery alone.
                os.setsid()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                os.set_blocking(descriptors[1], True)
                with open(descriptors[1], closefd=False) as orders:
                    _keep(Order(*json.loads(orders.readline())), claim=descriptors[0])
            finally:
                os._exit(0)
        for descriptor in descriptors:
            os.close(descriptor)


def _keep(order: Order, claim: int) -> None:
    def note(**facts: Any) -> None:
        os.write(claim, f"\n{json.dumps(facts)}\n".encode())

    if not _is_wanted(order):
        return
    note(session=os.getpid(), timeout=order.timeout)
    # Orphans become our children and not those of init, so that even a daemon can be found and ended.
    adopts_orphans = (
        sys.platform == "linux" and ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    )
    outcome: dict[str, Any] = {}
    with contextlib.suppress(OSError):  # The first step then fails to start, and says why.
        os.chdir(order.directory)
    deadline = time.monotonic() + order.timeout
    for number, (command, stdin) in enumerate(order.steps):
        logged = {
            name: os.path.getsize(name) for name in (order.stdout, order.stderr) if os.path.exists(name)
        }
        outcome = _run_step(order, command, stdin, deadline)
        outcome |= {"step": number, "program": command[0], "logged_before": logged}
        if outcome["ending"] != EXITED or outcome["code"] not in order.exit_codes:
            break
    if outcome["ending"] == EXITED and not adopts_orphans:
        time.sleep(_POLL_SECONDS)  # Whether a `tee` is still writing cannot be seen.
    if not (outcome["ending"] == EXITED and adopts_orphans and _children_end_soon()):
        end_trees(os.getpid())
    if outcome["ending"] is not None:
        note(**outcome | ({"ending": DISK_FULL} if _is_disk_full() else {}), finished=time.time())


def _run_step(order: Order, command: list[str], stdin: str | None, deadline: float) -> dict[str, Any]:
    """How the step ended. The ending is None if the simulation is no longer wanted."""
    try:
        simulator = _start(order, command, stdin)
    except (OSError, ValueError) as error:
        is_input = stdin is not None and getattr(error, "filename", None) == stdin
        return {"ending": NOT_STARTED, "code": getattr(error, "errno", errno.EINVAL), "lacks_input": is_input}
    waiter = threading.Thread(target=_reap_until, args=[simulator])  # Polling for its end would lag.
    waiter.start()
    waiter.join(_POLL_SECONDS)
    while waiter.is_alive():
        if time.monotonic() > deadline:
            return {"ending": TIMED_OUT}
        if not _is_wanted(order):
            return {"ending": None}
        if _seems_full() and _is_disk_full():  # By the end there may be room again, and output missing.
            return {"ending": DISK_FULL}
        waiter.join(_POLL_SECONDS)
    return {"ending": EXITED, "code": simulator.returncode}


def _reap_until(simulator: "subprocess.Popen[bytes]") -> None:
    """Wait for the simulator, and meanwhile for adopted orphans, which would otherwise stay as zombies."""
    while (ended := os.wait())[0] != simulator.pid:
        pass
    simulator.returncode = os.waitstatus_to_exitcode(ended[1])


def _children_end_soon() -> bool:
    """Give what the simulator left in the background, such as a `tee`, a moment to finish."""
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        while time.monotonic() < deadline:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(0.01)
    except ChildProcessError:
        return True
    return False


def _seems_full() -> bool:
    with contextlib.suppress(OSError):
        disk = os.statvfs(".")
        return disk.f_bavail * disk.f_frsize < _PROBE_BYTES
    return False


def _is_disk_full() -> bool:
    """Only writing tells, since a quota does not show in the free space."""
    try:
        with tempfile.TemporaryFile(dir=".") as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return False


def _is_wanted(order: Order) -> bool:
    try:
        os.stat(order.claim)
    except FileNotFoundError:
        return False
    except OSError:
        pass  # A network file system's hiccup is no reason to throw a simulation away.
    return not os.path.exists(order.stop_file)


def _start(
    order: Order, command: list[str], stdin: str | None, tries: int = _TRIES_OF_A_BUSY_FILE
) -> "subprocess.Popen[bytes]":
    os.chdir(order.directory)
    try:
        with (
            open(order.stdout, "ab") as stdout,
            open(order.stderr, "ab") as stderr,
            open(stdin or os.devnull, "rb") as keys,
        ):
            return subprocess.Popen(
                command,
                env=order.environment,
                stdin=keys,
                stdout=stdout,
                stderr=stderr,
                process_group=0,  # So that a script's `kill 0` spares the keeper.
            )
    except OSError as error:
        if error.errno != errno.ETXTBSY or not tries:  # A program that was copied just now may still be open.
            raise
    time.sleep(0.1)
    return _start(order, command, stdin, tries - 1)


if __name__ == "__main__":
    _fork_keepers()
