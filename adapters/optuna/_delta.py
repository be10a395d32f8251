"""The difference between two versions of some bytes, as instructions to copy and to insert.

As in rsync, the old version is indexed in blocks, and the new one is searched for them at every offset.
"""

import zlib

import numpy as np

_BLOCK = 16  # Bytes. Two floats: a shorter copy would take more room to describe than it saves.
_WORD = np.dtype("<i4")  # Of the instructions.


def encode(old: bytes, new: bytes) -> bytes:
    """A compressed delta, from which `apply` makes `new` again."""
    blocks = {old[start : start + _BLOCK]: start for start in range(0, len(old) - _BLOCK + 1, _BLOCK)}
    old_bytes, new_bytes = np.frombuffer(old, np.uint8), np.frombuffer(new, np.uint8)
    steps, inserted = [], []
    written = position = old_end = 0
    while position < len(new):
        block = new[position : position + _BLOCK]
        aligned = old_end + position - written  # Most changes replace bytes, and move nothing.
        source = aligned if old.startswith(block, aligned) else blocks.get(block)
        if source is None:
            position += 1
            continue
        back = _common_length(old_bytes[:source][::-1], new_bytes[written:position][::-1])
        source, position = source - back, position - back
        length = _common_length(old_bytes[source:], new_bytes[position:])
        # Each step inserts some bytes, skips some of the old ones, and copies those that follow.
        steps.append((position - written, source - old_end, length))
        inserted.append(new[written:position])
        old_end, written = source + length, position + length
        position = written
    header = np.append(len(steps), np.transpose(steps)).astype(_WORD).tobytes()
    return zlib.compress(b"".join([header, *inserted, new[written:]]))


def apply(old: bytes, delta: bytes) -> bytes:
    """The new version, from the old one that `encode` was given."""
    data = zlib.decompress(delta)
    count = int(np.frombuffer(data, _WORD, 1)[0])
    steps = np.frombuffer(data, _WORD, 3 * count, _WORD.itemsize).reshape(3, count).T.tolist()
    pieces: list[bytes | memoryview] = []
    read, source, view = (1 + 3 * count) * _WORD.itemsize, 0, memoryview(old)
    for inserted, skipped, copied in steps:
        source += skipped
        pieces += data[read : read + inserted], view[source : source + copied]
        read, source = read + inserted, source + copied
    return b"".join([*pieces, data[read:]])


def _common_length(one: np.ndarray, other: np.ndarray) -> int:
    """How many leading entries two arrays have in common."""
    length = min(len(one), len(other))
    differs = one[:length] != other[:length]
    return int(differs.argmax()) if differs.any() else length
