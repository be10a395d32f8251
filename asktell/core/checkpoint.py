"""The checkpoint file: a zip of one JSON manifest and `.npy` arrays."""

import contextlib
import hashlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from asktell.core.errors import InvalidValue, show
from asktell.core.ledger import Ledger
from asktell.core.state import ARRAY_TYPES, Packer, Unpacker
from asktell.core.version import VERSION

FORMAT = "asktell-checkpoint"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
MAX_BYTES = 4 * 2**30
MAX_MANIFEST_BYTES = 256 * 2**20
MAX_EXPANSION = 1000  # We store without compression, so only a zip bomb comes near this.

Restored = TypeVar("Restored")


def dumps(settings: dict[str, Any], state: Ledger) -> bytes:
    """A checkpoint of `state`, whose manifest also holds the JSON data `settings`."""
    packer = Packer()
    content = {**settings, "state": packer.pack(state)}
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "library_version": VERSION}
    manifest |= {"sha256": _digest(content), **content}
    buffer, text = io.BytesIO(), json.dumps(manifest)
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text)
        for name, array in packer.arrays().items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    for part, size, limit in (
        ("data", buffer.tell(), MAX_BYTES),
        ("manifest", len(text), MAX_MANIFEST_BYTES),
    ):
        if size > limit:
            raise InvalidValue(
                f"The checkpoint's {part} would take {size:,} bytes, and the limit is {limit:,}. "
                "Use a smaller population, or have fewer points pending."
            )
    return buffer.getvalue()


def read(
    file: IO[bytes], source: str, restorers: Mapping[str, Callable[[dict[str, Any], Ledger], Restored]]
) -> Restored:
    """What the method's restorer makes of the arguments of `dumps`. `source` names the file in messages."""
    if file.read(2) != b"PK":
        cause = "is not an asktell checkpoint" if file.tell() else "is empty"
        raise InvalidValue(f"{source} {cause}. Give a file that `save` wrote.")
    size = file.seek(0, os.SEEK_END)
    try:
        with zipfile.ZipFile(file) as archive:
            _check_size(archive, size, source)
            content = _read_manifest(archive, source)
            arrays = {
                name: _read_array(archive.read(f"{name}.npy"), name)
                for name in ARRAY_TYPES
                if f"{name}.npy" in archive.namelist()
            }
        if content["method"] not in restorers:
            raise InvalidValue(
                f"{source} uses the method {show(content['method'])} of a newer asktell: upgrade."
            )
        return restorers[content["method"]](content, _unpack(content.pop("state"), arrays))
    except InvalidValue:
        raise
    except Exception as error:  # zipfile, json and NumPy each have several ways to say "damaged".
        raise InvalidValue(
            f"{source} is damaged or cut off ({type(error).__name__}: {error}). Use an earlier copy."
        ) from error


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`, so that a kill or a full disk leaves the old one or the new one."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InvalidValue(
            f"{os.fspath(path)!r} is not an ordinary file, so it is not replaced. Name a file."
        )
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    with contextlib.suppress(OSError):  # Not every system can sync the rename.
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _check_size(archive: zipfile.ZipFile, file_size: int, source: str) -> None:
    for member in archive.infolist():
        limit = min(
            MAX_MANIFEST_BYTES if member.filename == MANIFEST else MAX_BYTES, MAX_EXPANSION * file_size
        )
        if member.file_size > limit:
            raise InvalidValue(
                f"{source} is too large to be a checkpoint: {member.filename} would unpack to "
                f"{member.file_size:,} bytes, and the limit is {limit:,}."
            )


def _read_manifest(archive: zipfile.ZipFile, source: str) -> dict[str, Any]:
    manifest = json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else None
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise InvalidValue(
            f"{source} is a zip file, but not an asktell checkpoint. Give a file that `save` wrote."
        )
    version, writer = manifest.pop("format_version"), manifest.pop("library_version")
    if version > FORMAT_VERSION:
        raise InvalidValue(
            f"{source} has format version {version}, from a newer asktell ({writer}). "
            f"This one ({VERSION}) reads up to version {FORMAT_VERSION}: upgrade asktell."
        )
    if version < 1 or manifest.pop("sha256") != _digest(manifest):
        raise ValueError("the manifest was changed after it was saved")
    return manifest


def _unpack(data: Any, arrays: dict[str, NDArray[Any]]) -> Ledger:
    unpacker = Unpacker(arrays)
    state = unpacker.unpack(data)
    if not (isinstance(state, Ledger) and unpacker.used_all_arrays):
        raise ValueError("its parts do not make one run")
    return state


def _read_array(data: bytes, name: str) -> NDArray[Any]:
    # The header's shape is checked, never trusted with an allocation as `np.load` would.
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.name != name:
        raise ValueError(f"{name}.npy holds {dtype}")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape).astype(name, copy=False)
