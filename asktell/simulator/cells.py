"""The cells of a file with a delimiter, and the numbers that they spell under either decimal mark."""

import csv
import re
from collections.abc import Iterable, Iterator

from asktell.simulator.text import may_be_thousands, parse_number

DELIMITERS = ";\t|,"  # The comma comes last, since it may also be a decimal mark.
BLANK = {"", "none", "null", "na", "n/a", "#n/a"}
_SPACES = str.maketrans(dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " "))
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_GROUPED = {
    mark: re.compile(rf"([-+−]?[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class TwoReadings(ValueError):
    """A cell such as 1,234 is a number under both decimal marks, and nothing decides between them."""

    def __init__(self, numbers: Iterable[float]) -> None:
        one, other = sorted(numbers)
        super().__init__(f"could mean {one:g} or {other:g}")


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str] | None]:
    """The cells of each row, or None for a row whose quotation marks are misplaced."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        try:
            yield next(reader)
        except StopIteration:
            return
        except csv.Error:
            yield None


def split_line(line: str, delimiter: str) -> list[str] | None:
    if '"' not in line:
        return line.split(delimiter)
    unpadded = re.sub(rf'(?<=") +(?={re.escape(delimiter)}|$)', "", line)
    return next(split_rows([unpadded], delimiter))


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).translate(_SPACES).strip()


def readings(cell: str) -> dict[str, float]:
    """The number that a cell means under each decimal mark with which it is one."""
    found = {}
    cell = cell.removeprefix("'")
    for mark, other in (".,", ",."):
        plain = cell
        if grouped := _GROUPED[mark].fullmatch(cell):
            plain = re.sub(rf"[{other} '’]", "", grouped[1]) + (grouped[2] or "")
        if other not in plain and (number := parse_number(plain.replace(",", "."))) is not None:
            found[mark] = number
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves: 1,5 or 1.000.000 in one row says what 1.234 may mean in another."""
    each = (readings(tidy(cell)) for cell in cells if "," in cell or "." in cell)
    return {mark for found in each if len(found) == 1 for mark in found}


def number_in(cell: str, marks: set[str]) -> float | None:
    """The number in a tidy cell of a file that has these decimal marks, or None if it holds none."""
    found = readings(cell)
    if not found:
        return None
    if "," not in cell and "," not in marks and "." in found:
        return found["."]
    likely = {repr(found[mark]) for mark in marks & found.keys()} or set(map(repr, found.values()))
    # Beside decimal commas, 1.234 may also be a number that a spreadsheet left as it came.
    if len(likely) > 1 or may_be_thousands(cell, "."):
        raise TwoReadings(found.values())
    return float(likely.pop())
