"""Filling values into a simulator's input: {{name}}, {{name:.6e}} with a format, or {{name / 2}}."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue, show, unknown
from asktell.simulator.fixed_width import Field, describe_shift
from asktell.simulator.formulas import Formula
from asktell.simulator.readers import Unreadable
from asktell.simulator.text import LEGACY, detect_encoding

_BRACES = re.compile(r"\{\{([^{}\r\n]{1,300})\}\}")
_LOOKS_LIKE_A_NAME = re.compile(r"[^\W\d][\w .-]*")
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_BRACKETED = re.compile(r"\([^()\[\]]*\)|\[[^()\[\]]*\]")
_WORDS = re.compile(r"(?<![\w.])[^\W\d]\w*")
# What no formula has outside brackets: signs of C's {{x, y}}, of LaTeX, and of other template languages.
_FOREIGN = re.compile(r"[,;:\\#$@?|&~`]|(?<![<>=!])=(?!=)|->|^\s*(?:[/*%<>!^]|\.\D)")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WIDE_CHARACTER = re.compile("[^\0-\x7f\udc80-\udcff]")


class Unfillable(InvalidValue):
    """A placeholder has no text at this point; the message says why."""


@dataclass(frozen=True)
class Placeholder:
    """`source` is a name or a formula, and `spec` one of Python's formats."""

    text: str
    source: str | Formula
    spec: str

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.source]) if isinstance(self.source, str) else self.source.names

    def value(self, scope: Mapping[str, Any]) -> Any:
        try:
            value = scope[self.source] if isinstance(self.source, str) else self.source.value(scope)
        except (Unreadable, InvalidValue) as error:
            raise Unfillable(f"Cannot fill {self.text}. {str(error).rstrip('.')}.") from None
        if isinstance(value, np.ndarray) and len(value) != 1:
            raise Unfillable(f"Cannot fill {self.text}. It is a vector: pick one entry, as with [0].")
        return value.item() if isinstance(value, np.ndarray) else value

    def fill(self, scope: Mapping[str, Any]) -> str:
        value = self.value(scope)
        if isinstance(value, bool) and not self.spec:
            return str(value).lower()  # As the study file and params.json spell it.
        try:
            return format(value, self.spec)
        except (ValueError, TypeError, OverflowError) as error:
            problem = f"The format does not suit the value {value!r}: {error}."
            raise Unfillable(f"Cannot fill {self.text}. {problem}") from None


@dataclass(frozen=True)
class Filled:
    """A template as a file, and the text that each of its placeholders got."""

    data: bytes
    values: Collection[str]


@dataclass
class Template:
    """A text with placeholders. Every other byte of a file is kept, whatever its encoding."""

    text: str
    encoding: str = "utf-8"
    placeholders: dict[str, Placeholder] = field(default_factory=dict)
    is_legacy: bool = False

    @classmethod
    def from_bytes(cls, data: bytes) -> "Template":
        encoding = detect_encoding(data)
        text = data.decode(encoding, _errors(encoding))
        return cls(
            text, encoding, is_legacy=bool(_STRAY_BYTE.search(text)) and not _WIDE_CHARACTER.search(text)
        )

    def braces(self) -> list[str]:
        """All that stands in double braces, each once, whether or not it is a placeholder."""
        return list(dict.fromkeys(match[0] for match in _BRACES.finditer(self.text)))

    def line_of(self, braces: str) -> int:
        return self.text.count("\n", 0, self.text.index(braces)) + 1

    def fill(self, scope: Mapping[str, Any]) -> str:
        return self._filled_with({text: each.fill(scope) for text, each in self.placeholders.items()})

    def as_file(self, scope: Mapping[str, Any]) -> Filled:
        """Unlike `fill`, this minds the file's encoding and its fixed-width columns."""
        values = {text: each.fill(scope) for text, each in self.placeholders.items()}
        encoded = {text: self.encoded(text, value) for text, value in values.items()}
        if problem := describe_shift(self.text, self.fields(values)):
            raise Unfillable(problem)
        return Filled(
            self._filled_with(encoded).encode(self.encoding, _errors(self.encoding)), values.values()
        )

    def fields(self, values: Mapping[str, str]) -> Iterator[Field]:
        for match in _BRACES.finditer(self.text):
            if placeholder := self.placeholders.get(match[0]):
                yield Field(match.start(), match.end(), placeholder.spec, values[match[0]])

    def encoded(self, placeholder: str, value: str) -> str:
        """A value in the code page of a file that is not Unicode, as the stray bytes that it is kept in."""
        if not self.is_legacy or value.isascii():
            return value
        try:
            return value.encode("cp1252").decode("ascii", "surrogateescape")
        except UnicodeEncodeError:
            raise Unfillable(
                f"Cannot fill {placeholder}. The template is not Unicode, and Windows-1252 cannot "
                f"spell {show(value)}. Save the template as UTF-8."
            ) from None

    def _filled_with(self, values: Mapping[str, str]) -> str:
        return _BRACES.sub(lambda match: values.get(match[0], match[0]), self.text)


def parse_placeholder(
    braces: str, names: Collection[str], formula: Callable[[str], Formula]
) -> Placeholder | None:
    """None for text in double braces that is the simulator's own business, such as C's {{1, 2}}."""
    body, spec = split_format(braces, names)
    if body not in names:
        mentions_a_name = any(word in names for word in words_of(body))
        if not mentions_a_name and _LOOKS_LIKE_A_NAME.fullmatch(body):
            raise InvalidValue(unknown("parameter", body, list(names)))
        if not mentions_a_name or is_foreign(body):
            return None
    if re.search(r"\d{4}", spec):
        raise InvalidValue("A width or a precision has three digits at most.")
    return Placeholder(braces, body if body in names else formula(body), spec)


def split_format(braces: str, names: Collection[str] = ()) -> tuple[str, str]:
    """What stands in the braces before and after the colon, unless that is one of a slice or a text."""
    # A template in a legacy code page spells a name such as "größe" in bytes that are not UTF-8.
    inside = braces[2:-2].encode(errors="surrogateescape").decode(errors=LEGACY).strip()
    body, _, spec = inside.rpartition(":")
    if inside in names or (body.strip() not in names and ":" not in _outline(inside)):
        return inside, ""
    return (body.strip(), spec) if ":" in inside else (inside, "")


def words_of(body: str) -> list[str]:
    return _WORDS.findall(_QUOTED.sub('""', body))


def is_foreign(body: str) -> bool:
    return _FOREIGN.search(_outline(body)) is not None


def _outline(body: str) -> str:
    """A text without what it has in quotes and brackets."""
    body, count = _QUOTED.sub("_", body), 1
    while count:
        body, count = _BRACKETED.subn("_", body)
    return body


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"
