"""Splitting a line of a log into numbers, dates and words."""

import math
import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from asktell.simulator.cells import BLANK, readings
from asktell.simulator.text import parse_number

_CHUNK = re.compile(r"""\"[^"]*"|(?:[^\s;|()"']|(?<=\d[EeDd]) (?=\d\d\b))+""")
_BETWEEN_COMMAS = re.compile(r"[^,]+")
_NO_VALUE = re.compile(r"[-?–—]+|\*{2,}|[-+]?1\.#\w+|#[A-Z/\d]+[!?]", re.IGNORECASE)
_DATE = re.compile(
    r"(?:\d{1,4}([-/])\w{1,3}\1\d{1,4}|\d\d?\.\d\d?\.\d{4}|\d\d/\d\d|\d+:\d\d)(?:[T:. ][\w:. +-]*)?"
)
_AFTER_EXPONENT = r"(?<=[EeDd][-+]\d\d)(?=\d?\.\d)"
_BEFORE_SIGN = r"(?<=[\d.])(?=[-+])(?![-+]\d{3}(?![\d.]))"  # Not Fortran's three-digit exponent.
_TOUCHING = re.compile(f"{_AFTER_EXPONENT}|{_BEFORE_SIGN}")
_FRACTION = re.compile(r"[.,]\d*(?:[EeDd][-+]?\d*)?$")
_BEGINS_WITH_A_NUMBER = re.compile(
    r"""[\s|("']*(?:[-+]?(?:\.?\d|nan\b|inf(?:inity)?\b)|\*{2})""", re.IGNORECASE | re.ASCII
)


class Kind(Enum):
    NUMBER = auto()
    NO_VALUE = auto()  # What programs print in place of a number, such as NA or asterisks.
    DATE = auto()
    WORD = auto()


class Token(NamedTuple):
    kind: Kind
    start: int
    end: int

    @property
    def is_numeric(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.NO_VALUE)


def kind_of(text: str) -> Kind:
    if (number := parse_number(text)) is not None:
        return Kind.NUMBER if math.isfinite(number) else Kind.NO_VALUE
    if text[-1:].isdigit() and readings(text):
        return Kind.NUMBER
    if text.casefold() in BLANK or _NO_VALUE.fullmatch(text):
        return Kind.NO_VALUE
    return Kind.DATE if _DATE.fullmatch(text) else Kind.WORD


def begins_with_a_number(line: str) -> bool:
    """A quick test, which dates and a field that overflowed also pass."""
    return _BEGINS_WITH_A_NUMBER.match(line) is not None


def tokens_of(line: str) -> list[Token]:
    chunks = list(_CHUNK.finditer(line))
    some_are_bare = any(chunk[0][0] != '"' and chunk[0] != "," for chunk in chunks)
    tokens = []
    for chunk in chunks:
        text, (start, end) = chunk[0], chunk.span()
        if text.startswith('"'):
            tokens.append(Token(Kind.WORD if some_are_bare else kind_of(text[1:-1]), start + 1, end - 1))
        elif "," not in text or (_is_one_number(text) and line[start - 1 : start] != "("):
            tokens += _parted(text, start)
        else:
            for part in _BETWEEN_COMMAS.finditer(text):
                tokens += _parted(part[0], start + part.start())
    return tokens


def names_set_by(line: str) -> list[str]:
    """The words of a line that sets values, as `t = 0.5` and `nodes: 120` do. Any other line has none."""
    tokens = tokens_of(line) if re.search(r"=|^[^\d,;\t|]*:\s", line) else []
    return [line[token.start : token.end] for token in tokens if token.kind is Kind.WORD]


def _is_one_number(text: str) -> bool:
    """Whether a comma lies within a number, which may be cut off in its exponent."""
    return kind_of(re.sub(r"(?<=\d)[EeDd][-+]?$", "", text)) is Kind.NUMBER


def _parted(text: str, start: int) -> Iterator[Token]:
    """One token, or several numbers that touch where a sign or the end of an exponent parts them."""
    kind = kind_of(text)
    pieces = _TOUCHING.split(text) if kind is Kind.WORD and "." in text else []
    if not pieces or None in map(parse_number, pieces):
        yield Token(kind, start, start + len(text))
        return
    for piece in pieces:
        yield Token(Kind.NUMBER, start, start := start + len(piece))


def cut_at(line: str, ends: Sequence[int]) -> list[Token] | None:
    """The numbers of a row whose fields touch, given where the fields of the other rows end."""
    if not ends or len(line.rstrip()) != ends[-1]:
        return None
    tokens = []
    for start, end in pairwise([0, *ends]):
        field = line[start:end].lstrip()
        if not field or " " in field or (parse_number(field) is None and field.strip("*")):
            return None
        tokens.append(Token(kind_of(field), end - len(field), end))
    return tokens


def cut_evenly(line: str) -> list[Token] | None:
    """The numbers of a row of equal fields, such as Fortran's 3F8.3: their points are equally far apart."""
    line = line.rstrip()
    points = [match.start() for match in re.finditer(r"\.", line)]
    widths = {b - a for a, b in pairwise(points)}
    if len(widths) != 1 or len(line) % (width := widths.pop()) > 1 or len(line) // width != len(points):
        return None
    return cut_at(line, range(len(line) - width * (len(points) - 1), len(line) + 1, width))


def format_of(number: str) -> str:
    """What follows a number's whole part, with 0 for every digit and + for either sign."""
    return re.sub(r"\d", "0", "".join(_FRACTION.findall(number.strip())[:1])).replace("-", "+")
