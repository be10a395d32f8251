"""The keeper: a small process that starts one simulation, ends it if need be, and notes how it ended.

It holds the attempt's claim and needs no driver, so the time-out is enforced and the exit code is kept even
when the driver has been killed. It runs once a simulation, as a script and without `site`, so it imports
next to nothing:

    python -S -P keeper.py CLAIM_DESCRIPTOR CLAIM STOP_FILE TIMEOUT PROGRAM ARGUMENT...
"""

import _thread
import os
import sys
import time

_POLL_SECONDS = 0.1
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


def _keep(descriptor: int, claim: str, stop_file: str, timeout: float, command: list[str]) -> None:
    def note(key: str, number: int) -> None:
        os.write(descriptor, f'\n{{"{key}": {number}, "finished": {time.time()}}}\n'.encode())

    os.set_inheritable(descriptor, False)
    deadline = time.monotonic() + timeout
    try:
        child = os.posix_spawn(command[0], command, os.environ, setsigdef=_SIGNALS_PYTHON_CHANGES)
    except OSError as error:
        return note("errno", error.errno or 0)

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
            return note("timed_out", 1) if late else None
    note("code", codes[0])
    os.killpg(0, 9)  # Whatever the simulator left in the background goes with the keeper.
    return None


if __name__ == "__main__":
    _keep(int(sys.argv[1]), sys.argv[2], sys.argv[3], float(sys.argv[4]), sys.argv[5:])
