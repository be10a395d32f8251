"""The checksum of a row of `evaluations`. It is part of format 3, so nothing here may change."""

import struct
import zlib
from collections.abc import Sequence
from typing import Any

#: What the checksum covers: every other column.
COLUMNS = (
    "id", "status", "parameters", "value", "constraints", "violation", "info", "attempts", "started",
    "finished", "worker", "directory", "reason", "point", "outside", "objectives", "residuals", "simulated",
)  # fmt: skip
_pack_reals = struct.Struct("<4d").pack
_NULL = struct.unpack("<d", bytes.fromhex("000000000000f87f"))[0]  # NaN, with the same bits on every machine.
_NO_CHECKSUM = -1


def checksum(cells: Sequence[Any]) -> int:
    """The CRC-32 of a row's `COLUMNS`, as SQLite gives them.

    Each row is checked whenever a study is opened, so no real number or vector is spelt out as text.
    """
    (
        id, status, parameters, value, constraints, violation, info, attempts, started,
        finished, worker, directory, reason, point, outside, objectives, residuals, simulated,
    ) = cells  # fmt: skip
    reals = [_NULL if each is None else each for each in (value, violation, started, finished)]
    text = (
        f"{id}|{status}|{parameters}|{constraints}|{info}|{attempts}|{worker}|{directory}|{reason}|"
        f"{outside}|{objectives}|"
    )
    try:
        parts = text.encode(), _pack_reals(*reals), point, b"|", residuals or b"", b"|", simulated or b""
        return zlib.crc32(b"".join(parts))
    except (TypeError, struct.error):  # Damage has changed a cell's type.
        return _NO_CHECKSUM
