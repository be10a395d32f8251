"""The checkpoint file: a zip of one JSON manifest and `.npy` arrays."""

import hashlib
import io
import json
import os
import zipfile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from asktell.core.errors import InvalidValue
from asktell.core.version import VERSION
from asktell.storage.checkpoint.migrations import FORMAT_VERSION
from asktell.storage.checkpoint.packing import ARRAY_TYPES, Arrays

FORMAT = "asktell-checkpoint"
MANIFEST = "manifest.json"
MAX_BYTES = 4 * 2**30
MAX_MANIFEST_BYTES = 256 * 2**20
MAX_EXPANSION = 1000  # We store without compression, so only a zip bomb comes near this.


def write(content: dict[str, Any], arrays: Arrays) -> bytes:
    """A file whose manifest holds the JSON data `content`."""
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "library_version": VERSION}
    manifest |= {"sha256": _digest(content), **content}
    buffer, text = io.BytesIO(), json.dumps(manifest)
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text)
        for name, array in arrays.items():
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


def read(file: IO[bytes], source: str) -> tuple[int, dict[str, Any], Arrays]:
    """The format's version, and the arguments of `write`. `source` names the file in messages."""
    if file.read(2) != b"PK":
        cause = "is not an asktell checkpoint" if file.tell() else "is empty"
        raise InvalidValue(f"{source} {cause}. Give a file that `save` wrote.")
    size = file.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        _check_size(archive, size, source)
        version, content = _read_manifest(archive, source)
        present = [name for name in ARRAY_TYPES if f"{name}.npy" in archive.namelist()]
        return version, content, {name: _read_array(archive.read(f"{name}.npy"), name) for name in present}


def check_version(version: int, source: str, writer: str | None = None) -> None:
    if version > FORMAT_VERSION:
        raise InvalidValue(
            f"{source} has format version {version}, from a newer asktell{f' ({writer})' if writer else ''}. "
            f"This one ({VERSION}) reads up to version {FORMAT_VERSION}: upgrade asktell."
        )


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


def _read_manifest(archive: zipfile.ZipFile, source: str) -> tuple[int, dict[str, Any]]:
    manifest = json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else None
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise InvalidValue(
            f"{source} is a zip file, but not an asktell checkpoint. Give a file that `save` wrote."
        )
    version, writer = manifest.pop("format_version"), manifest.pop("library_version")
    check_version(version, source, writer)
    if version < 1 or manifest.pop("sha256") != _digest(manifest):
        raise ValueError("the manifest was changed after it was saved")
    return version, manifest


def _read_array(data: bytes, name: str) -> NDArray[Any]:
    # The header's shape is checked, never trusted with an allocation as `np.load` would.
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.name != name:
        raise ValueError(f"{name}.npy holds {dtype}")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape).astype(name, copy=False)
