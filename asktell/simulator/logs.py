"""Logs of any size, read from their end in pieces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from asktell.simulator.text import decode, detect_encoding

STDOUT = "stdout.log"
STDERR = "stderr.log"

# Windows overlap by more than the longest match.
_WINDOW_BYTES = 1 << 20
_OVERLAP_BYTES = 1 << 17
_EDGE_CHARACTERS = 1 << 10
_COLOURS = re.compile(r"\x1b\[[0-9;]*+[A-Za-z]")
_MAX_DIGITS = 400  # More than the largest float has.
_AS_ZEROS = bytes.maketrans(b"123456789.", b"0" * 10)
_LONG_NUMBER = re.compile(rf"(?<![\d.])([\d.]{{{_MAX_DIGITS}}})([\d.]++)", re.ASCII)


@dataclass(frozen=True)
class Window:
    """A piece of a log. Its cut edges cannot affect a match between `first` and `last`."""

    text: str
    first: int
    last: int
    offset: int  # In the file's bytes.


@dataclass(frozen=True)
class Place:
    """A character of a log."""

    window: Window
    index: int

    def line(self, reach: int = 200) -> str:
        """The line that it stands in, up to `reach` characters to either side."""
        text = self.window.text
        before, after = text[max(0, self.index - reach) : self.index], text[self.index : self.index + reach]
        return before.rpartition("\n")[2] + after.partition("\n")[0]

    def line_number(self, path: Path) -> int:
        count = self.window.text.count("\n", 0, self.index) + 1
        with path.open("rb") as file:
            encoding = detect_encoding(file.read(400))
            file.seek(0)
            while piece := file.read(min(_WINDOW_BYTES, self.window.offset - file.tell())):
                count += piece.decode(encoding, "replace").count("\n")
        return count


def windows(path: Path) -> Iterator[Window]:
    """The file's text from its end backwards, with plain line ends and without colour codes."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(400))
        size = end = file.seek(0, 2)
        while True:
            start = max(0, end - _WINDOW_BYTES) // 4 * 4
            file.seek(start)
            text = _COLOURS.sub("", decode(file.read(end - start), encoding))
            text = _without_long_numbers(text.replace("\N{MINUS SIGN}", "-"))
            yield Window(
                text, _EDGE_CHARACTERS * (start > 0), len(text) - _EDGE_CHARACTERS * (end < size), start
            )
            if start == 0:
                return
            end = start + _OVERLAP_BYTES


def _without_long_numbers(text: str) -> str:
    """Patterns for numbers take quadratic time or worse on a long run of digits, so such a run is cut."""

    def cut(match: re.Match[str]) -> str:
        is_fraction = "." in match[1] and "." not in match[2]
        return match[1] if is_fraction else match[1] + "\N{HORIZONTAL ELLIPSIS}"

    has_one = b"0" * (_MAX_DIGITS + 1) in text.encode(errors="replace").translate(_AS_ZEROS)
    return _LONG_NUMBER.sub(cut, text) if has_one else text


def last_line_at(path: Path) -> tuple[str, Place] | None:
    """The last line that is not blank. One that is longer than a window begins with an ellipsis."""
    for window in windows(path):
        before, newline, line = window.text.rstrip(" \t\n\0\x1a\x0c\xa0").rpartition("\n")
        if line.strip() and (newline or not window.offset):
            return line.strip(), Place(window, len(before + newline))
        if len(line) > _EDGE_CHARACTERS:
            return "\N{HORIZONTAL ELLIPSIS}" + line[-_EDGE_CHARACTERS:], Place(window, len(line))
    return None


def last_line(path: Path) -> str | None:
    found = last_line_at(path)
    return found[0] if found else None


def lines_since(path: Path, offset: int, count: int) -> list[str]:
    """The last `count` lines of what was written after the first `offset` bytes."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(400))
        file.seek(max(offset, max(0, file.seek(0, 2) - _OVERLAP_BYTES) // 4 * 4))
        return _COLOURS.sub("", decode(file.read(), encoding)).rstrip().split("\n")[-count:]


def tail(path: Path, lines: int = 15) -> str:
    return "\n".join(next(windows(path)).text.strip().rsplit("\n", lines)[-lines:])
