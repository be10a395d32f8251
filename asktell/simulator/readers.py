"""Reading one quantity out of what a simulator wrote."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell.core.errors import show
from asktell.simulator.last_report import Found, last_report
from asktell.simulator.logs import STDERR, STDOUT, last_line, last_line_at
from asktell.simulator.patterns import pattern_of
from asktell.simulator.text import decode, lone_number, may_be_a_name, number_or_text

__all__ = ["STDERR", "STDOUT", "Reader", "Unreadable"]

MAX_JSON_BYTES = 64 << 20


class Unreadable(Exception):
    """The output does not hold the quantity; the message says why."""


@dataclass(frozen=True)
class Reader:
    """Where a quantity stands: the last report that `pattern` describes, `key` in JSON, or the last line."""

    file: str = STDOUT
    pattern: str | None = None
    key: str | None = None

    def number(self, directory: Path) -> float:
        if self.key is not None:
            entry, problem = _json_entry(self._path(directory), self.key), None
        else:
            found = self.find(directory)
            entry, problem = found.text, found.problem
        is_scalar = isinstance(entry, str | int | float) and not isinstance(entry, bool)
        number = lone_number(str(entry)) if is_scalar else None
        if problem and number is not None:
            raise Unreadable(f"{self.file} gives {show(entry)}, but {problem}: {self.pattern}")
        if problem or number is None:
            raise Unreadable(f"not a plain finite number: {self.file} gives {show(entry)}")
        return number

    def anything(self, directory: Path) -> Any:
        """The quantity as a number if it is one, and else as it stands. A JSON string is text."""
        if self.key is None:
            found = self.find(directory, is_number=False)
            is_text = found.problem or (may_be_a_name(found.text) and found.is_quoted)
            return found.text if is_text else number_or_text(found.text)
        entry = _json_entry(self._path(directory), self.key)
        if type(entry) is float and not math.isfinite(entry):
            return str(entry)
        return float(entry) if type(entry) is int and abs(entry) <= 2**53 else entry

    def for_formulas(self, output: Any) -> Any:
        """What a formula sees of an output. Some programs quote every number of their JSON, as "1.5"."""
        is_string = self.key is not None and isinstance(output, str)
        return number_or_text(output) if is_string and not may_be_a_name(output) else output

    def find(self, directory: Path, *, is_number: bool = True) -> Found:
        """The text of a quantity that is not read by `key`, with its place."""
        path = self._path(directory)
        if self.pattern is None:
            if line := last_line_at(path):
                return Found(*line)
            raise Unreadable(f"{self.file} is empty")
        if found := last_report(path, pattern_of(self.pattern), is_number=is_number):
            return found
        raise Unreadable(f"{self.file} has no match of the pattern {self.pattern}")

    def _path(self, directory: Path) -> Path:
        if not (directory / self.file).is_file():
            raise Unreadable(f"the simulator wrote no {self.file}")
        return directory / self.file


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
