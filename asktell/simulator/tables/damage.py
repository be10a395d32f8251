"""Signs that a line beside a table's rows was meant for one of them, or that a file stops within a row.

Taken for text, such a line would end the table or be passed over, and leave a shorter vector.
"""

import re
from collections.abc import Sequence

from asktell.simulator.tables.fields import split, tokens

_FRACTION = re.compile(r"\.\d*(?:[EeDd][-+]?\d*)?$")
_MARK = re.compile(r"\s*(?:[*>]|[A-Z](?=\s)|\[\d+\]|(?i:warning|error|note)\W[^\d+-]*)")
_MESSAGE_IN_A_ROW = re.compile(r"[-+.\d\sEeDd,;]*\d[\s,;]*(?i:warning|error)\s*:")
_ERROR = re.compile(r"^\W*(?:error|fatal)\s*[:!]|\b(?:failed|diverged|not converge)", re.IGNORECASE)
_NO_VALUE = re.compile(r"[-?–—]+|n/?a", re.IGNORECASE)


def damage_of(line: str, row: str) -> str | None:
    """What shows that `line` is a damaged row like its neighbour `row`, if anything does."""
    if "\0\0" in line:
        return "has zero bytes, as a file does after a crash"
    if _MESSAGE_IN_A_ROW.match(line):
        return "has a message among its numbers"
    cells, mark = tokens(row), _MARK.match(line)
    if mark and len(cells) > 1 and (fields := split(rest := line[mark.end() :])) and not fields.words:
        is_alike = list(map(format_of, tokens(rest))) == list(map(format_of, cells))
        return "has text before its numbers" if is_alike else None
    return None


def is_an_error(line: str) -> bool:
    """Whether a line reports one, and so is no header, even if it has a word for each column."""
    return _ERROR.search(line) is not None


def stand_for_numbers(words: Sequence[str]) -> bool:
    return all(map(_NO_VALUE.fullmatch, words))


def stops_within_a_number(above: Sequence[str], last: str, *, are_many: bool) -> bool:
    """Whether the last row's last number is shorter than the format that the rows above it share."""
    cells = list(map(tokens, above))
    formats, found = {format_of(row[-1]) for row in cells}, format_of(tokens(last)[-1])
    if len(formats) > 1 or found in formats or not formats.pop().startswith(found):
        return False
    is_padded = any(re.search(r"\.\d+0(?!\d)", cell) for row in cells for cell in row)
    return is_padded or are_many or bool(found.strip(".0"))  # An exponent is always padded.


def format_of(number: str) -> str:
    """What follows a number's whole part, with 0 for every digit and + for either sign."""
    return re.sub(r"\d", "0", "".join(_FRACTION.findall(number)[:1])).replace("-", "+")
