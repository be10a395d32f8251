"""The keeper: a small process that starts one simulation, ends it if need be, and notes how it ended.

It holds the attempt's claim and needs no driver, so the time-out is enforced and the exit code is kept even
when the driver has been killed. It runs once a simulation, as a script and without `site`, so it imports
next to nothing:

    python -S -P keeper.py CLAIM_DESCRIPTOR CLAIM STOP_FILE TIMEOUT PROGRAM ARGUMENT...
"""

import _thread
import errno
import os
import sys
import time

EXITED, TIMED_OUT, NOT_STARTED = "exited", "timed out", "not started"

_POLL_SECONDS = 0.25
_GRACE_SECONDS = 1.0
_SIGNALS_PYTHON_CHANGES = (2, 13, 25)  # SIGINT, SIGPIPE and SIGXFSZ; importing `signal` takes 5 ms.


def end_trees(*leaders: int) -> None:
    """End these session leaders and all that they started, sparing only the caller.

    Descendants catch the children that left the session, as MPI's do; the session catches those that lost
    their parent. They are asked first, so that a simulator can hand back its licence.
    """
    import contextlib

    import psutil

    def members() -> set[psutil.Process]:
        found = set()
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                if process.pid in leaders or (sys.platform != "win32" and os.getsid(process.pid) in leaders):
                    found.update([process, *process.children(recursive=True)])
        return {process for process in found if process.pid != os.getpid()}

    def is_alive(process: psutil.Process) -> bool:
        with contextlib.suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    asked = members()
    for process in asked:
        with contextlib.suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(map(is_alive, asked)) and time.monotonic() < deadline:
        time.sleep(0.01)
    for process in asked | members():
        with contextlib.suppress(psutil.Error):
            process.kill()


def _is_wanted(claim: str, stop_file: str) -> bool:
    try:
        os.stat(claim)
    except FileNotFoundError:
        return False
    except OSError:
        pass  # A network file system's hiccup is no reason to throw a simulation away.
    return not os.path.exists(stop_file)


def _spawn(command: list[str]) -> int:
    # In a process group of its own, so that a script's `kill 0` spares the keeper.
    for _ in range(50):
        try:
            return os.posix_spawnp(
                command[0], command, os.environ, setpgroup=0, setsigdef=_SIGNALS_PYTHON_CHANGES
            )
        except OSError as error:
            if error.errno != errno.ETXTBSY:  # A program that was copied just now may still be open.
                raise
            time.sleep(0.1)
    raise OSError(errno.ETXTBSY, "busy")


def _clear_group(group: int) -> None:
    """Give what the simulator left in the background, such as a `tee`, a moment to finish. Then end it."""
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        while time.monotonic() < deadline:
            os.killpg(group, 0)
            time.sleep(0.01)
        os.killpg(group, 9)
    except OSError:
        return


def _keep(descriptor: int, claim: str, stop_file: str, timeout: float, command: list[str]) -> None:
    def note(ending: str, code: int = 0) -> None:
        line = f'\n{{"ending": "{ending}", "code": {code}, "finished": {time.time()}}}\n'
        os.write(descriptor, line.encode())

    if not _is_wanted(claim, stop_file):
        return None
    os.set_inheritable(descriptor, False)
    deadline = time.monotonic() + timeout
    try:
        child = _spawn(command)
    except OSError as error:
        return note(NOT_STARTED, error.errno or 0)

    codes: list[int] = []
    ended = _thread.allocate_lock()
    ended.acquire()

    def wait() -> None:
        codes.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        ended.release()

    _thread.start_new_thread(wait, ())
    while not ended.acquire(timeout=_POLL_SECONDS):
        late = time.monotonic() > deadline
        if late or not _is_wanted(claim, stop_file):
            import site

            site.main()
            end_trees(os.getpid())
            return note(TIMED_OUT) if late else None
    _clear_group(child)
    return note(EXITED, codes[0])


if __name__ == "__main__":
    _keep(int(sys.argv[1]), sys.argv[2], sys.argv[3], float(sys.argv[4]), sys.argv[5:])
