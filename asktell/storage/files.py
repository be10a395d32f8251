"""Replacing a file in one step."""

import contextlib
import os
import re
import stat
from pathlib import Path
from typing import IO

from asktell import system
from asktell.core.errors import InvalidValue

_TEMPORARY_ENDING = r"[0-9a-f]{8}\.tmp"


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`, so that a kill or a full disk leaves the old one or the new one.

    Where the system allows, the new file has no name until it is complete, and so vanishes with a process
    that is killed. A temporary file that a kill does leave is removed by the next write to `path`.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InvalidValue(
            f"{os.fspath(path)!r} is not an ordinary file, so it is not replaced. Name a file."
        )
    prefix = f".{target.name[:50]}."
    try:
        while not _replace(target, target.with_name(f"{prefix}{os.urandom(4).hex()}.tmp"), data):
            pass
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    with contextlib.suppress(OSError):
        for name in os.listdir(target.parent):
            if name.startswith(prefix) and re.fullmatch(_TEMPORARY_ENDING, name[len(prefix) :]):
                target.with_name(name).unlink()
    with contextlib.suppress(OSError):  # Not every system can sync the rename.
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _replace(target: Path, temporary: Path, data: bytes) -> bool:
    """False if another writer, having finished first, took the temporary file for a leftover."""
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
