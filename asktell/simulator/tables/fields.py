"""Splitting one line of a table into its numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from asktell.simulator.text import NUMBER, parse_number

_BEGINS_LIKE_A_ROW = re.compile(r"""[\s|("',;]*(?:[-+]?(?:\.?\d|nan\b|inf(?:inity)?\b)|\*{2})""", re.I | re.A)
_TOKEN = re.compile(r"""(?:[^\s,;|()"']|(?<=\d[EeDd]) (?=\d\d\b))+""")
_EMPTY_CELL = re.compile(r"(?:^|[,;])[ \t]*[,;]")
_BRACKETED_CELL = re.compile(r"[,;]\([\d.]+\)")
_SPOILT_FIRST_CELL = re.compile(
    r"\s*(n/?a|null|none|\?+|#[A-Z/\d]+[!?]|#N/A|[~<>][-+.\d]+|[-+]?\d+\.\d+[^\s\d,;|*)\"'.+-]+"
    r"|[０-９][０-９.．]*|[a-z]+ \d+\.\d+(?=[,;]\S))(?<![\d][ed])[\s,;]",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eEdD][-+]?\d+)?", re.A)
_AFTER_EXPONENT = re.compile(r"(?<=[EeDd][-+]\d\d)(?=\d?\.\d)")
_BEFORE_SIGN = re.compile(r"(?<=[\d.])(?=[-+])")
_OVERFLOW = re.compile(r"(?=.*\*\*)[-+.\dEeDd*]+|[-+]?1\.#\w+")


@dataclass
class Fields:
    """What a line holds. Its words are left out of `numbers`."""

    numbers: list[float] = field(default_factory=list)
    leading: int = 0  # How many numbers come before the first word.
    words: list[str] = field(default_factory=list)
    fault: str | None = None


def split(line: str) -> Fields | None:
    """The fields of a line, or None if it does not begin with a number or with a field that overflowed."""
    if spoilt := _SPOILT_FIRST_CELL.match(line):  # Taken for text, it would drop a first or a last row.
        rest = [parse_number(token) for token in tokens(line[spoilt.end() :])]
        if rest and None not in rest:
            count = len(rest) + 1
            return Fields([math.nan] * count, count, [], f"has {spoilt[1][:30]} in place of a number")
    if not _BEGINS_LIKE_A_ROW.match(line):
        return None
    fields = Fields()
    for token in tokens(line):
        if (numbers := _numbers(token)) is not None:
            fields.numbers += numbers
        elif _OVERFLOW.fullmatch(token):
            fields.numbers.append(math.nan)
            fields.fault = f"has {token[:30]} in place of a number"
        else:
            fields.words.append(token)
        if not fields.words:
            fields.leading = len(fields.numbers)
    if (
        fields.words
        and line.lstrip().startswith("**")
        and all(map(math.isnan, fields.numbers[: fields.leading]))
    ):
        return None  # Such as *** END ***.
    if _EMPTY_CELL.search(line.rstrip(",; \t")):
        fields.fault = "has an empty cell"
    if _BRACKETED_CELL.search(line):
        fields.fault = "has a number in brackets, which may mean a negative one"
    return fields if fields.leading or (fields.words and is_garbled(fields.words[0])) else None


def is_garbled(word: str) -> bool:
    """Whether a word is numbers that touch, or a number that was cut short."""
    return "." in word and re.fullmatch(r"[-+.\d][-+.\dEeDd]*", word) is not None


def tokens(line: str) -> list[str]:
    return _TOKEN.findall(line.replace(",", ".") if has_decimal_commas(line) else line)


def has_decimal_commas(line: str) -> bool:
    """Whether the commas are within numbers, as in `1,5;2,5` or `1,5 2,5`."""
    if "," not in line or "." in line:
        return False
    cells = line.replace(";", " ").replace('"', " ").split()
    return len(cells) > 1 and all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells if "," in cell)


def complex_pairs(line: str) -> list[int]:
    """The positions of the numbers that a comma joins to the next, as in `1e3  0.5, -0.2` or `(0.5,-0.2)`."""
    found = [] if has_decimal_commas(line) else list(_TOKEN.finditer(line))
    joined = [at for at, (a, b) in enumerate(pairwise(found)) if line[a.end() : b.start()].strip() == ","]
    return [] if any(b - a == 1 for a, b in pairwise(joined)) else joined


def field_ends(line: str) -> list[int]:
    """Where each number of a well-formed row ends. Fixed-width fields are aligned on the right."""
    return [match.end() for match in NUMBER.finditer(line)]


def cut_at(line: str, ends: Sequence[int]) -> list[float] | None:
    """The numbers of a row whose fields touch, given where the fields of another row end."""
    if not ends or len(line.rstrip()) != ends[-1]:
        return None
    pieces = [line[start:end] for start, end in pairwise([0, *ends])]
    numbers = [None if piece[-1].isspace() else parse_number(piece) for piece in pieces]
    return None if None in numbers else [number for number in numbers if number is not None]


def cut_evenly(line: str) -> list[float] | None:
    """The numbers of a row of equal fields, such as Fortran's 3F8.3: their points are equally far apart."""
    line = line.rstrip()
    points = [match.start() for match in re.finditer(r"\.", line)]
    widths = {b - a for a, b in pairwise(points)}
    if len(widths) != 1 or len(line) % (width := widths.pop()) > 1 or len(line) // width != len(points):
        return None
    return cut_at(line, range(len(line) - width * (len(points) - 1), len(line) + 1, width))


def _numbers(token: str) -> list[float] | None:
    """One number, or several that touch where a sign or the end of an exponent parts them."""
    if (number := parse_number(token)) is not None:
        return [number]
    if "." not in token:  # A date, more likely than whole numbers that touch.
        return None
    pieces: list[str] = []
    for piece in (part for each in _AFTER_EXPONENT.split(token) for part in _BEFORE_SIGN.split(each)):
        if pieces and re.fullmatch(r"[-+]\d{3}", piece) and parse_number(pieces[-1] + piece) is not None:
            pieces[-1] += piece  # Fortran's three-digit exponent.
        else:
            pieces.append(piece)
    numbers = list(map(parse_number, pieces))
    return None if None in numbers else [number for number in numbers if number is not None]
