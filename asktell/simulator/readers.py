"""Reading one quantity out of what a simulator wrote."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell.core.errors import show
from asktell.simulator.text import NUMBER, decode, detect_encoding, may_be_thousands, parse_number

STDOUT = "stdout.log"
STDERR = "stderr.log"
MAX_JSON_BYTES = 64 << 20

# A log is read from its end in windows that overlap by more than the longest match.
_WINDOW_BYTES = 1 << 20
_OVERLAP_BYTES = 1 << 17
_EDGE_CHARACTERS = 1 << 10
_NO_NUMBER = re.compile(r"\*{3,}|[-+]?\b(?:NaN|nan|NAN|Inf(?:inity)?|inf|INF)\b")
_STAND_IN = "0.0"
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


class Unreadable(Exception):
    """The output does not hold the quantity; the message says why."""


@dataclass(frozen=True)
class Reader:
    """Where a quantity stands: the last match of `pattern`, `key` in JSON, or else the last line."""

    file: str = STDOUT
    pattern: str | None = None
    key: str | None = None

    def number(self, directory: Path) -> float:
        found = self._find(directory)
        number = _as_number(found)
        if number is None or not math.isfinite(number):
            raise Unreadable(f"not a plain finite number: {self.file} gives {show(found)}")
        return number

    def anything(self, directory: Path) -> Any:
        """The quantity as a number if it is one, else as it stands, or None if it is missing."""
        try:
            found = self._find(directory)
        except Unreadable:
            return None
        number = _as_number(found)
        return found if number is None else number

    def _find(self, directory: Path) -> Any:
        path = directory / self.file
        if not path.is_file():
            raise Unreadable(f"the simulator wrote no {self.file}")
        if self.key is not None:
            return _json_entry(path, self.key)
        found = last_line(path) if self.pattern is None else _last_match(path, self.pattern)
        if found is None:
            lack = "is empty" if self.pattern is None else f"has no match of the pattern {self.pattern}"
            raise Unreadable(f"{self.file} {lack}")
        return found


def _as_number(found: Any) -> float | None:
    if isinstance(found, bool) or not isinstance(found, str | int | float):
        return None
    text = str(found).strip().rstrip(",;")
    return parse_number(text if may_be_thousands(text, ",") else text.replace(",", "."))


def _windows(path: Path) -> Iterator[tuple[str, int, int]]:
    """The file's text from its end backwards, each piece with the span that its cut edges cannot affect."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(400))
        size = end = file.seek(0, 2)
        while True:
            start = max(0, end - _WINDOW_BYTES) // 4 * 4
            file.seek(start)
            text = _COLOURS.sub("", decode(file.read(end - start), encoding))
            text = text.replace("\N{MINUS SIGN}", "-")
            yield text, _EDGE_CHARACTERS * (start > 0), len(text) - _EDGE_CHARACTERS * (end < size)
            if start == 0:
                return
            end = start + _OVERLAP_BYTES


def last_line(path: Path) -> str | None:
    """The last line that is not blank."""
    for text, _, _ in _windows(path):
        if line := text.rstrip(" \t\n\0\x1a\x0c\xa0").rpartition("\n")[2].strip():
            return line
    return None


def tail(path: Path, lines: int = 15) -> str:
    text, _, _ = next(_windows(path))
    return "\n".join(text.strip().rsplit("\n", lines)[-lines:])


def _last_match(path: Path, pattern: str) -> str | None:
    expression = re.compile(pattern, re.MULTILINE)
    group = min(1, expression.groups)
    for text, first, last in _windows(path):
        found = None
        for match in expression.finditer(text):
            if first <= match.start() and match.end() <= last and match[group] is not None:
                found = match
        if spoilt := _spoilt_field(expression, group, text[found.end() if found else first : last]):
            return spoilt
        if found is not None:
            return _whole_number(found, group)
    return None


def _whole_number(match: re.Match[str], group: int) -> str:
    """A pattern such as ([\\d.]+) stops inside 2.5D+03, and a prefix would be a wrong value."""
    whole = NUMBER.match(match.string, match.start(group))
    if whole is None or whole.end() <= match.end(group):
        return match[group]
    runs_into_the_next = re.match(r"\.\d", match.string[whole.end() : whole.end() + 2])
    return match[group] if runs_into_the_next else whole[0]


def _spoilt_field(expression: re.Pattern[str], group: int, text: str) -> str | None:
    """Asterisks or NaN where the pattern expects its number. Passing over them would give an older value."""
    if not group or not any(sign in text for sign in ("***", "NaN", "nan", "NAN", "Inf", "inf", "INF")):
        return None
    for field in _NO_NUMBER.finditer(text):
        label = text[max(0, field.start() - _EDGE_CHARACTERS) : field.start()].rpartition("\n")[2]
        for match in expression.finditer(label + _STAND_IN):
            if match.start(group) == len(label) and label[match.start() :].strip():
                return field[0]
    return None


def _json_entry(path: Path, key: str) -> Any:
    entry, rest = _json_document(path), key
    while not (isinstance(entry, dict) and rest in entry):
        step, _, rest = rest.partition(".")
        try:
            entry = entry[int(step) if isinstance(entry, list) else step]
        except (LookupError, TypeError, ValueError):
            raise Unreadable(f"{path.name} has no key {key}") from None
        if not rest:
            return entry
    return entry[rest]


def _json_document(path: Path) -> Any:
    """The whole file as JSON, or else its last line, since programs log before they answer."""
    problem = f"it is larger than {MAX_JSON_BYTES >> 20} MiB"
    whole = [decode(path.read_bytes())] if path.stat().st_size <= MAX_JSON_BYTES else []
    for text in [*whole, last_line(path) or ""]:
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            problem = str(error) if text in whole else problem
    raise Unreadable(f"{path.name} cannot be read as JSON: {problem}")
