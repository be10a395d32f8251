"""Windows: locks on byte ranges, and job objects. `posix` says what each name is for."""

import contextlib
import ctypes
import json
import msvcrt
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, cast

from asktell.system import batch_files, job_objects

assert sys.platform == "win32"

MAX_EXIT_CODE = 0xFFFF_FFFF

_LOCKED_BYTE = 1 << 30  # Nobody else can read a locked byte, so it lies far beyond the file's end.
_REPLACE_SECONDS = 10.0
_TERMINATION_SECONDS = 5.0
_PAUSE_SECONDS = 0.02
_SUFFIXES = (".com", ".exe", *batch_files.SUFFIXES)
_CREATE_SUSPENDED = 0x4
_FIRST_STATUS_CODE = 0x4000_0000  # From here on, exit codes are the system's own, and known in hexadecimal.
_FROM_OUTSIDE = (0xC000_013A, 0x4001_0004, 0xC000_026B)  # Ctrl-C or a closed console; two of logging off.
_CANNOT_RUN = (9009, 0xC000_0135, 0xC000_0139)  # cmd finds no such program; a DLL or its entry is missing.


def try_lock(descriptor: int) -> bool:
    try:
        _set_lock(descriptor, msvcrt.LK_NBLCK)
    except PermissionError:
        return False
    return True


def _set_lock(descriptor: int, mode: int) -> None:
    os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
    try:
        msvcrt.locking(descriptor, mode, 1)
    finally:
        os.lseek(descriptor, 0, os.SEEK_END)


def _wait_for_lock(descriptor: int) -> None:
    while not try_lock(descriptor):
        time.sleep(_PAUSE_SECONDS)


def replace(source: Path, target: Path) -> None:
    """A file that is open cannot be replaced, so wait for a reader or a virus scanner to finish."""
    deadline = time.monotonic() + _REPLACE_SECONDS
    while True:
        try:
            return os.replace(source, target)
        except PermissionError as error:
            if time.monotonic() > deadline:
                raise PermissionError(error.errno, "It is read-only, or open in another program") from None
        time.sleep(_PAUSE_SECONDS)


def reached_size_limit(code: int, directory: Path) -> bool:
    return False


def which(name: str, search_path: str | None) -> str | None:
    """Unlike `shutil.which`, this leaves out the current directory, since a simulation has another."""
    directories = (os.environ.get("PATH", "") if search_path is None else search_path).split(os.pathsep)
    found = (program_at(os.path.join(each.strip('"'), name)) for each in directories if each)
    program = next((path for path in found if path and path.lower().endswith(_SUFFIXES)), None)
    # Python's installer makes no python3, and the one that Windows brings may only open the Store.
    if name == "python3" and (program is None or "WindowsApps" in Path(program).parts):
        return sys.executable
    return program


def program_at(path: str) -> str | None:
    """A command may leave out the suffix."""
    suffixes = ("",) if path.lower().endswith(_SUFFIXES) else (*_SUFFIXES, "")
    return next((path + suffix for suffix in suffixes if os.path.isfile(path + suffix)), None)


def why_not_runnable(path: Path) -> str | None:
    if path.suffix.lower() in _SUFFIXES:
        return None
    return 'Windows runs .exe, .com, .bat and .cmd files. Put its interpreter first: ["python", "model.py"].'


def why_not_passable(command: Sequence[str]) -> str | None:
    program = _resolved(command[0], None)
    return (
        batch_files.why_not_passable([program, *command[1:]]) if batch_files.is_batch_file(program) else None
    )


def _resolved(program: str, search_path: str | None) -> str:
    found = program_at(program) if os.path.dirname(program) else which(program, search_path)
    return os.path.abspath(found) if found else program


def command_text(command: Sequence[str]) -> str:
    return subprocess.list2cmdline(command)


def assignment_text(name: str, value: str) -> str:
    return f'set "{name}={value}"'


def exit_text(code: int) -> str:
    return f"exit code {code}" if code < _FIRST_STATUS_CODE else f"exit code 0x{code:08X}"


def was_killed(code: int) -> bool:
    return code in _FROM_OUTSIDE


def was_not_started(code: int, last_words: str) -> bool:
    return code in _CANNOT_RUN


class Launcher:
    """Runs the command anew for each task. A lock cannot be shared here, so the new process takes it over."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command

    def run(self, task: bytes, locked: IO[bytes]) -> None:
        handover = json.dumps([locked.name, os.fstat(locked.fileno()).st_size]).encode()
        try:
            process = self._start(subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:  # We are in a job object that lets nobody leave.
            process = self._start(0)
        _set_lock(locked.fileno(), msvcrt.LK_UNLCK)
        with contextlib.suppress(OSError), cast(IO[bytes], process.stdin) as line:
            line.write(handover + b"\n" + task + b"\n")
        while process.poll() is None:  # A plain wait would be deaf to Ctrl-C.
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        _wait_for_lock(locked.fileno())

    def _start(self, flags: int) -> "subprocess.Popen[bytes]":
        # A hidden console of its own keeps Ctrl-C and the closing of ours from it.
        return subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=subprocess.CREATE_NO_WINDOW | flags,
        )


def serve_launcher(work: Callable[[bytes, int], None]) -> None:
    path, size = json.loads(sys.stdin.buffer.readline())
    task = sys.stdin.buffer.readline()
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_BINARY)
    _wait_for_lock(descriptor)
    # If the launcher was killed, its successor may have had the lock first, and given the task to another.
    if os.fstat(descriptor).st_size == size:
        work(task, descriptor)


class ProcessTree:
    """It also ends if this process is killed."""

    def __init__(self) -> None:
        self._job = job_objects.JobObject()
        # A crash would otherwise wait in a dialog that nobody sees. Children inherit the mode.
        ctypes.windll.kernel32.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)

    def start(
        self, command: Sequence[str], environment: Mapping[str, str], streams: Sequence[IO[bytes]]
    ) -> "subprocess.Popen[bytes]":
        environment = {name.upper(): value for name, value in environment.items()}
        command = [_resolved(command[0], environment.get("PATH")), *command[1:]]
        line = subprocess.list2cmdline(command)
        if batch_files.is_batch_file(command[0]):
            if os.getcwd().startswith("\\\\"):  # cmd would work in the Windows directory instead.
                raise ValueError("cmd.exe cannot work in a network path. Give the share a drive letter.")
            shell = os.path.join(os.environ["SYSTEMROOT"], "System32", "cmd.exe")
            line = batch_files.command_line(shell, command)
        stdin, stdout, stderr = streams
        # It starts suspended, so that it can have no child before it is in the job.
        program = subprocess.Popen(
            line, env=environment, stdin=stdin, stdout=stdout, stderr=stderr, creationflags=_CREATE_SUSPENDED
        )
        try:
            self._job.add(program.pid)
        except OSError:
            program.kill()
            raise
        _resume(program.pid)
        return program

    def wait(self, program: "subprocess.Popen[bytes]") -> None:
        program.wait()

    def empties_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self._job.is_empty():
            if time.monotonic() > deadline:
                return False
            time.sleep(_PAUSE_SECONDS)
        return True

    def end(self) -> None:
        self._job.terminate()
        self.empties_within(_TERMINATION_SECONDS)


def _resume(pid: int) -> None:
    import psutil

    psutil.Process(pid).resume()


def after_fork(in_child: Callable[[], None]) -> None:
    """Windows does not fork."""


def become_leader() -> None:
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)  # Ignores Ctrl-C.
    job_objects.JobObject().add(os.getpid())


def parent_check(parent: int) -> Callable[[], bool]:
    """An orphan keeps its parent's id here."""
    import psutil

    try:
        return psutil.Process(parent).is_running
    except psutil.NoSuchProcess:
        return lambda: False


def end_trees(*leaders: int) -> None:
    """What a leader has started ends with it, through its job object."""
    import psutil

    for pid in set(leaders) - {os.getpid()}:
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()


def end_strays(leader: int, directory: Path) -> None:
    """A job object leaves none."""
