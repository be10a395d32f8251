"""The checksum of a row of `evaluations`. It is part of format 3, so nothing here may change."""

import zlib
from collections.abc import Sequence
from typing import Any

#: What the checksum covers, in this order: every other column.
COLUMNS = (
    "id", "status", "parameters", "value", "constraints", "violation", "info", "attempts", "started",
    "finished", "worker", "directory", "reason", "point", "outside", "objectives", "residuals", "simulated",
)  # fmt: skip
_VECTORS = 2  # The last columns may hold megabytes, which would be slow to spell out.


def checksum(cells: Sequence[Any]) -> int:
    """The CRC-32 of a row's `COLUMNS`, as SQLite gives them."""
    crc = zlib.crc32(ascii(tuple(cells[:-_VECTORS])).encode())
    for vector in cells[-_VECTORS:]:
        crc = zlib.crc32(vector if isinstance(vector, bytes) else ascii(vector).encode(), crc)
    return crc
