"""Reading TOML so that every error in a file is reported at once, each with its place."""

import contextlib
import os
import tomllib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import AskTellError, InvalidValue, show, unknown
from asktell.simulator.text import decode, detect_encoding, read_at_most

MAX_BYTES = 16 << 20
_MAX_REPORTED = 20
_MAX_DEPTH = 20
_MAX_BITS = 1000
_HINTS = {
    "Unescaped": " Put a pattern or a Windows path in single quotes, where a backslash is itself.",
    "Invalid hex": " Put a pattern or a Windows path in single quotes, where a backslash is itself.",
    "Invalid value": " Text needs straight quotes, true and false are lower case, and 0.5 needs its 0.",
}


def read_toml(path: Path) -> dict[str, Any]:
    data = read_at_most(path, MAX_BYTES)
    text = decode(data).rstrip("\0\x1a")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = next((hint for start, hint in _HINTS.items() if str(error).startswith(start)), "")
        if "\N{NO-BREAK SPACE}" in text:
            hint += " The file has no-break spaces, as copied text may: replace them with plain ones."
        raise InvalidValue(f"{path} is not valid TOML: {error}.{hint}") from None
    if not all(each.isascii() for each in _texts_in(path, document)) and detect_encoding(data) == "utf-8":
        try:
            data.decode()
        except UnicodeDecodeError as error:  # The code page is anyone's guess, and here it matters.
            line = data.count(b"\n", 0, error.start) + 1
            raise InvalidValue(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.") from None
    return document


def as_document(name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """A dict from Python as TOML would give it: with lists, text for paths, and no key that is None."""

    def plain(value: Any, depth: int) -> Any:
        if depth > _MAX_DEPTH:
            return value
        if isinstance(value, Mapping):
            if not all(isinstance(key, str) for key in value):
                raise InvalidValue(f"{name}: every key must be text, unlike those of {show(value)}.")
            return {key: plain(each, depth + 1) for key, each in value.items() if each is not None}
        if isinstance(value, list | tuple):
            return [plain(each, depth + 1) for each in value]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    document = plain(keys, 0)
    _texts_in(name, document)
    return document


def _texts_in(path: Path | str, document: dict[str, Any]) -> list[str]:
    """Every key and string. On the way this refuses what Python could not print or compute with."""
    found: list[str] = []
    level: list[Any] = [document]
    for _ in range(_MAX_DEPTH):
        if any(type(each) is int and each.bit_length() > _MAX_BITS for each in level):
            raise InvalidValue(f"{path} holds a whole number of over 300 digits, too large to compute with.")
        found += [each for each in level if isinstance(each, str)]
        tables = [[*each, *each.values()] for each in level if isinstance(each, dict)]
        level = [entry for each in (*tables, *level) if isinstance(each, list) for entry in each]
    if level:
        raise InvalidValue(f"{path} nests tables or lists over {_MAX_DEPTH} deep. No key takes such a value.")
    return found


class ValidationErrors:
    """All that is wrong with the study file `name`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.found: list[str] = []

    def add(self, place: str, message: object) -> None:
        self.found.append(f"{place}: {message}" if place else str(message))

    @property
    def is_full(self) -> bool:
        """Whether more would not be shown."""
        return len(self.found) >= _MAX_REPORTED

    @contextlib.contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note a refusal, and go on after the block."""
        try:
            yield
        except AskTellError as error:
            self.add(place, error)
        except OSError as error:  # Such as a name that is too long, or a file that may not be read.
            self.add(place, f"Cannot use {show(error.filename)}: {error.strerror}.")

    def table(self, place: str, value: Any, keys: Sequence[str] | None = None) -> dict[str, Any]:
        """`value` as a table, without the keys that it may not have."""
        if not isinstance(value, dict):
            self.add(place, f"This must be a table, not {show(value)}.")
            return {}
        for key in value if keys else ():
            if keys and key not in keys:
                self.add(place, unknown("key", key, keys))
        return {key: entry for key, entry in value.items() if not keys or key in keys}

    def refuse_if_any(self) -> None:
        if len(self.found) == 1:
            raise InvalidValue(f"{self._name}: {self.found[0]}")
        if self.found:
            lines = "".join(f"\n  {error}" for error in self.found[:_MAX_REPORTED])
            raise InvalidValue(f"{self._name} has {len(self.found)} problems:{lines}")


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InvalidValue(f"{name} must be text in quotes, not {show(value)}.")
    return value


def texts(name: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(each, str) and "\0" not in each for each in value):
        raise InvalidValue(f'{name} must be a list of strings, such as ["a", "b"], not {show(value)}.')
    return value


def one_or_more_texts(name: str, value: Any) -> list[str]:
    return [
        text(name, each) for each in (texts(name, value) if isinstance(value, list) and value else [value])
    ]


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
