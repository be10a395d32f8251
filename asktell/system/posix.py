"""Linux and macOS: `flock`, sessions and signals."""

import contextlib
import ctypes
import fcntl
import os
import re
import resource
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO

assert sys.platform != "win32"

MAX_EXIT_CODE = 255

_GRACE_SECONDS = 1.0
_UNSEEN_CHILDREN_SECONDS = 0.25
_PR_SET_CHILD_SUBREAPER = 36  # From Linux's prctl.h.
_FROM_OUTSIDE = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_CANNOT_RUN = re.compile(r": .*(not found|No such file|denied|cannot exec|shared librar)")


def try_lock(descriptor: int) -> bool:
    """Lock an open file until it is closed, unless another holds it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def replace(source: Path, target: Path) -> None:
    """Rename a file over another, in one step."""
    os.replace(source, target)


def reached_size_limit(code: int, directory: Path) -> bool:
    """Whether a program that worked in `directory` has met the limit of `ulimit -f`."""
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return code in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ) or (
        limit != resource.RLIM_INFINITY
        and any(path.is_file() and path.stat().st_size == limit for path in directory.rglob("*"))
    )


def which(name: str, search_path: str | None) -> str | None:
    """The program of this name on the PATH."""
    return shutil.which(name, path=search_path)


def program_at(path: str) -> str | None:
    """The file that a command means by this path."""
    return path if os.path.isfile(path) else None


def why_not_runnable(path: Path) -> str | None:
    return None if os.access(path, os.X_OK) else "Use chmod +x, or put its interpreter first."


def why_not_passable(command: Sequence[str]) -> str | None:
    """Why an argument would not reach the program as the text that it is. Here all do."""
    return None


def command_text(command: Sequence[str]) -> str:
    """A command as one would type it."""
    return shlex.join(command)


def assignment_text(name: str, value: str) -> str:
    return f"export {name}={shlex.quote(value)}"


def exit_text(code: int) -> str:
    return f"exit code {code}" if code >= 0 else f"killed by signal {-code} ({signal.strsignal(-code)})"


def was_killed(code: int) -> bool:
    """Whether a program, or one that it ran as a shell does, was ended from outside."""
    return -code in _FROM_OUTSIDE or code - 128 in _FROM_OUTSIDE


def was_not_started(code: int, last_words: str) -> bool:
    """How a shell, `env` or the dynamic linker ends if it cannot run a program. Not every 127 is that."""
    return code in (126, 127) and _CANNOT_RUN.search(f": {last_words}") is not None


class Launcher:
    """Has tasks done by processes that outlive this one. `command` must call `serve_launcher`.

    Starting Python would cost more than all the rest of an evaluation's bookkeeping. So the command runs
    once, forks for each task, and ends when this process does.
    """

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._turn = threading.Lock()
        self._server: subprocess.Popen[bytes] | None = None

    def run(self, task: bytes, locked: IO[bytes]) -> None:
        """Start a process for a line of text, and wait until it is gone. It holds the lock on `locked`."""
        ours, theirs = socket.socketpair()
        with ours, contextlib.suppress(ConnectionError):  # The caller sees in the file what was done.
            with theirs, self._turn:
                if self._server is None or self._server.poll() is not None:
                    self._start()
                socket.send_fds(self._line, [b"."], [locked.fileno(), theirs.fileno()])
            ours.settimeout(None)
            ours.sendall(task + b"\n")
            ours.recv(1)

    def _start(self) -> None:
        self._line, theirs = socket.socketpair()
        with theirs:
            self._server = subprocess.Popen(
                self._command,
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                start_new_session=True,
            )


def serve_launcher(work: Callable[[bytes, int], None]) -> None:
    """Call `work` in a session of its own for each task, with the descriptor of the locked file."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # So that no child has to be waited for.
    line = socket.socket(fileno=0)
    line.setblocking(True)
    while descriptors := socket.recv_fds(line, 1, 2)[1]:
        if os.fork() == 0:
            try:
                os.dup2(1, 0)  # The line stays with the server alone.
                os.setsid()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                os.set_blocking(descriptors[1], True)
                with open(descriptors[1], "rb", closefd=False) as tasks:
                    work(tasks.readline(), descriptors[0])
            finally:
                os._exit(0)
        for descriptor in descriptors:
            os.close(descriptor)


class ProcessTree:
    """The programs that this process starts, with all that they start."""

    def __init__(self) -> None:
        # Orphans become our children and not those of init, so that even a daemon can be found and ended.
        self._adopts_orphans = (
            sys.platform == "linux" and ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
        )

    def start(
        self, command: Sequence[str], environment: Mapping[str, str], streams: Sequence[IO[bytes]]
    ) -> "subprocess.Popen[bytes]":
        stdin, stdout, stderr = streams
        # It gets a process group of its own, so that a script's `kill 0` spares us.
        return subprocess.Popen(
            command, env=environment, stdin=stdin, stdout=stdout, stderr=stderr, process_group=0
        )

    def wait(self, program: "subprocess.Popen[bytes]") -> None:
        """Wait for a program, and meanwhile for adopted orphans, which would otherwise stay as zombies."""
        while (ended := os.wait())[0] != program.pid:
            pass
        program.returncode = os.waitstatus_to_exitcode(ended[1])

    def empties_within(self, seconds: float) -> bool:
        """Wait for what the programs have left in the background."""
        if not self._adopts_orphans:
            time.sleep(_UNSEEN_CHILDREN_SECONDS)
            return False
        deadline = time.monotonic() + seconds
        try:
            while time.monotonic() < deadline:
                if not os.waitpid(-1, os.WNOHANG)[0]:
                    time.sleep(0.01)
        except ChildProcessError:
            return True
        return False

    def end(self) -> None:
        end_trees(os.getpid())


def after_fork(in_child: Callable[[], None]) -> None:
    os.register_at_fork(after_in_child=in_child)


def become_leader() -> None:
    """Leave Ctrl-C to the parent, and let `end_trees` find all that this process starts."""
    os.setsid()


def parent_check(parent: int) -> Callable[[], bool]:
    """A function that says whether this process's parent still lives."""
    return lambda: os.getppid() == parent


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
                if process.pid in leaders or os.getsid(process.pid) in leaders:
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


def end_strays(leader: int, directory: Path) -> None:
    """End what is left of the `ProcessTree` of a killed process that worked in `directory`."""
    import psutil

    directory = directory.resolve()
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            # By now the number may be another session's; the directory shows that it is not.
            if os.getsid(pid) == leader and Path(psutil.Process(pid).cwd()).is_relative_to(directory):
                end_trees(leader)
