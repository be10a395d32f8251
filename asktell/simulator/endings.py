"""What the way in which a simulation ended says: a result, a failure of its point, or a reason to stop."""

import errno
import os
import re
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from asktell import system
from asktell.jobs.job import Failure
from asktell.simulator import complaints, supervisor
from asktell.simulator.logs import STDERR, STDOUT, Place, lines_since, tail, windows
from asktell.simulator.patterns import pattern_of

_NO_ROOM = re.compile(r"No space left on device|Disk quota exceeded|not enough space on the disk")
_BLOCK_BYTES = 4096
_LINES_FOR_A_REASON = 100  # An error further up is one that the program went on from.
_AMPLE_BYTES = 1 << 30  # With this much free, a disk was hardly full a moment ago.


def is_collectable(notes: dict[str, Any]) -> bool:
    """A simulation that was killed along with its driver has not failed, and must run again."""
    ending = notes.get("ending")
    return ending == supervisor.TIMED_OUT or (
        ending == supervisor.EXITED and not system.was_killed(notes["code"])
    )


def failure_of(
    notes: dict[str, Any],
    directory: Path,
    exit_codes: Collection[int],
    fail_if: Iterable[str],
    steps: int,
    results: Iterable[str] = (),
) -> Failure | None:
    """None if every step ran, and gave one of the `exit_codes`. `results` are the files that are read."""
    ending, code = notes["ending"], notes.get("code", 0)
    if ending is None:
        return Failure("the simulation was killed again and again", logs_of(directory), killed=True)
    if ending == supervisor.DISK_FULL:
        return Failure(
            f"The disk filled up, or a file reached its size limit, during simulation {directory.name}. "
            "Its output may be cut short, so it runs again on resuming: check the disk's space and quota.",
            fatal=True,
        )
    if ending == supervisor.TIMED_OUT:
        return Failure.timed_out(notes["timeout"], logs_of(directory))
    step = f" in step {notes.get('step', 0) + 1} ({Path(notes['program']).name})" if steps > 1 else ""
    if notes.get("lacks_input") and ending == supervisor.NOT_STARTED:
        return Failure(f"no file for stdin{step}: {os.strerror(code)}", logs_of(directory))
    if ending == supervisor.NOT_STARTED:
        hint = " A script needs a first line such as #!/bin/sh." if code == errno.ENOEXEC else ""
        cause = notes.get("cause", os.strerror(code)).removesuffix(".")
        return Failure(f"Cannot start {notes['program']}: {cause}.{hint}", fatal=True)
    if code in exit_codes:
        return None
    how = system.exit_text(code)
    sizes = notes.get("logged_before", {})  # Of the logs, when the failed step began.
    stderr, stdout = (_last_lines(directory / name, sizes.get(name, 0)) for name in (STDERR, STDOUT))
    words = (
        forbidden_line(directory, fail_if)
        or complaints.complaint(stderr, stdout)
        or _complaint_in_results(directory, results)
    )
    reason = f"{how}{step}: {words[:500]}" if words else f"{how}{step}"
    is_fatal = system.was_not_started(code, complaints.last_words(stderr) or complaints.last_words(stdout))
    return Failure(reason, logs_of(directory), fatal=is_fatal, killed=system.was_killed(code))


def ran_out_of_room(code: int, directory: Path, results: Iterable[str]) -> bool:
    """Signs of a write that failed, though the supervisor found room: scratch files may have gone since."""
    if system.reached_size_limit(code, directory):
        return True
    is_tight = shutil.disk_usage(directory).free < _AMPLE_BYTES
    if (code != 0 or is_tight) and _NO_ROOM.search(logs_of(directory)):
        return True
    return is_tight and any(_stops_at_a_block(directory / name) for name in {STDOUT, *results})


def forbidden_line(directory: Path, patterns: Iterable[str]) -> str | None:
    """A line of the logs that one of the patterns of `fail_if` matches."""
    for pattern in map(pattern_of, patterns):
        for path in (directory / name for name in (STDERR, STDOUT) if (directory / name).is_file()):
            for window in windows(path):
                for match in pattern.matches(window.text, window.first):
                    if match.end() <= window.last:
                        return Place(window, match.start()).line().strip()
    return None


def logs_of(directory: Path) -> str:
    ends = {name: tail(directory / name) for name in (STDOUT, STDERR) if (directory / name).is_file()}
    return "\n".join(f"The end of {name}:\n{text}" for name, text in ends.items() if text)


def _last_lines(path: Path, offset: int = 0) -> list[str]:
    return lines_since(path, offset, _LINES_FOR_A_REASON) if path.is_file() else []


def _complaint_in_results(directory: Path, results: Iterable[str]) -> str | None:
    """A program such as nec2c prints nothing, and ends its result file with the error."""
    for name in sorted(set(results) - {STDOUT, STDERR}):
        if complaints.is_negative(line := complaints.last_words(_last_lines(directory / name))):
            return f"{line} (in {name})"
    return None


def _stops_at_a_block(path: Path) -> bool:
    """A file that could not grow ends in the middle of a line, just where its last block does."""
    size = path.stat().st_size if path.is_file() else 0
    if not size or size % _BLOCK_BYTES:
        return False
    with path.open("rb") as file:
        file.seek(-2, os.SEEK_END)
        return b"\n" not in file.read()
