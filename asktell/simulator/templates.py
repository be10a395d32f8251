"""Filling parameters into a simulator's input: {{name}}, or {{name:.6e}} with a format."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from asktell.core.errors import unknown
from asktell.simulator.text import LEGACY, detect_encoding

_BRACES = re.compile(r"\{\{([^{}\r\n]{1,300})\}\}")
# Other text between double braces, such as C's {{1, 2}}, is the simulator's own business.
_LOOKS_LIKE_A_NAME = re.compile(r"[^\W\d][\w .-]*")
_MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Template:
    """A text with placeholders. Every other byte of a file is kept, whatever its encoding."""

    text: str
    encoding: str = "utf-8"

    @classmethod
    def from_bytes(cls, data: bytes) -> "Template":
        encoding = detect_encoding(data)
        return cls(data.decode(encoding, _errors(encoding)), encoding)

    def fill(self, params: Mapping[str, Any]) -> str:
        def value(match: re.Match[str]) -> str:
            name, spec = _split(match[1], params)
            return _format(params[name], spec) if name in params else match[0]

        return _BRACES.sub(value, self.text)

    def fill_bytes(self, params: Mapping[str, Any]) -> bytes:
        return self.fill(params).encode(self.encoding, _errors(self.encoding))

    def check(self, samples: Mapping[str, Collection[Any]]) -> tuple[set[str], list[tuple[int, str]]]:
        """The names in use, and by line the placeholders that could not be filled with each sample."""
        used: set[str] = set()
        problems: list[tuple[int, str]] = []
        for placeholder in dict.fromkeys(_BRACES.findall(self.text)):
            name, spec = _split(placeholder, samples)
            problem = None
            if name in samples:
                used.add(name)
                problem = _format_problem(samples[name], spec)
            elif _LOOKS_LIKE_A_NAME.fullmatch(name) and len(problems) < _MAX_PROBLEMS:
                problem = unknown("parameter", name, list(samples))
            if problem:
                whole = "{{" + placeholder + "}}"
                line = self.text.count("\n", 0, self.text.index(whole)) + 1
                problems.append((line, f"Cannot fill {whole}. {problem}"))
        return used, problems


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


def _split(placeholder: str, names: Collection[str]) -> tuple[str, str]:
    # A template in a legacy code page spells a name such as "größe" in bytes that are not UTF-8.
    placeholder = placeholder.encode(errors="surrogateescape").decode(errors=LEGACY).strip()
    if placeholder in names or ":" not in placeholder:
        return placeholder, ""
    name, _, spec = placeholder.rpartition(":")
    return name.strip(), spec


def _format(value: Any, spec: str) -> str:
    if isinstance(value, bool) and not spec:
        return str(value).lower()  # As the study file and params.json spell it.
    return format(value, spec)


def _format_problem(values: Collection[Any], spec: str) -> str | None:
    if re.search(r"\d{4}", spec):
        return "A width or a precision has three digits at most."
    for value in values:
        try:
            _format(value, spec)
        except (ValueError, TypeError, OverflowError) as error:
            return f"The format does not suit the value {value!r}: {error}."
    return None
