"""Replacing a file in one step."""

import contextlib
import os
import re
import stat
import time
from pathlib import Path
from typing import IO

from asktell import system
from asktell.core.errors import InvalidValue

_TEMPORARY = re.compile(r"\.(?P<target>.+)\.[0-9a-f]{8}(?P<mark>\.asktell)?\.tmp")  # Release 2 had no mark.
_NAME_LENGTH = 50  # Of the target's name, so that the temporary one is never too long.
_IDLE_SECONDS = 60  # A file that is still being written has changed within this time.


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`, so that a kill or a full disk leaves the old one or the new one.

    Where the system allows, the new file has no name until it is complete, and so vanishes with a process
    that is killed. A temporary file that a kill does leave is removed by a later write.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InvalidValue(
            f"{os.fspath(path)!r} is not an ordinary file, so it is not replaced. Name a file."
        )
    _remove_leftovers(target)  # First, since they may be what fills the disk.
    prefix = f".{target.name[:_NAME_LENGTH]}."
    try:
        while not _replace(target, target.with_name(f"{prefix}{os.urandom(4).hex()}.asktell.tmp"), data):
            pass
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    with contextlib.suppress(OSError):  # Not every system can sync the rename.
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _remove_leftovers(target: Path) -> None:
    """Remove the target's temporary files, and idle ones of its neighbours, such as numbered checkpoints."""
    try:
        names = os.listdir(target.parent)
    except OSError:
        return
    for match in filter(None, map(_TEMPORARY.fullmatch, names)):
        path = target.with_name(match[0])
        with contextlib.suppress(OSError):
            is_idle = match["mark"] and path.stat().st_mtime < time.time() - _IDLE_SECONDS
            if is_idle or match["target"] == target.name[:_NAME_LENGTH]:
                path.unlink()


def _replace(target: Path, temporary: Path, data: bytes) -> bool:
    """False if another writer took the temporary file for a leftover."""
    try:
        if not _write_unnamed(target, temporary, data):
            with open(temporary, "xb") as file:
                _fill(file, target, data)
        try:
            system.replace(temporary, target)
        except FileNotFoundError:
            return False
        return True
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _write_unnamed(target: Path, temporary: Path, data: bytes) -> bool:
    """Write a file that gets the name `temporary` once it is whole. Only Linux can, and not on every disk."""
    try:
        descriptor = os.open(target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return False
    with open(descriptor, "wb") as file:
        _fill(file, target, data)
        try:
            # Given any descriptor, Python calls `linkat`, which follows this link where `link` would not.
            os.link(f"/proc/self/fd/{descriptor}", temporary, src_dir_fd=descriptor)
        except OSError:
            return False
    return True


def _fill(file: IO[bytes], target: Path, data: bytes) -> None:
    with contextlib.suppress(OSError, AttributeError):
        os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
    file.write(data)
    file.flush()
    os.fsync(file.fileno())
