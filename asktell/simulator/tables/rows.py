"""Finding where a table's rows begin and end, across page breaks, and refusing a damaged one."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from asktell.core.errors import show
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import damage, headers
from asktell.simulator.tables.fields import (
    Fields,
    cut_at,
    cut_evenly,
    field_ends,
    has_decimal_commas,
    is_garbled,
    split,
)
from asktell.simulator.text import may_be_thousands

MAX_GAP_LINES = 70  # A printer's page, which a program may fill up with blank lines.
_HEAD_LINES = 12
_RECENT_ROWS = 20
_REMARK = re.compile(r"\W*(?:warning|note|info)\b|\s*[#%!]", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"[\d.]-\d+(?![\d.])")
_COUNT = re.compile(
    r"\s*\S+\s+(?:(?:data )?(?:row|line|point|record|step|iteration|warning|error)s|seconds)\b"
)


class Rows:
    """The rows that begin at `lines[first]`, in one flat array of `width` numbers for each."""

    def __init__(self, file: str, lines: Sequence[str], first: int) -> None:
        self._file, self._lines, self.first = file, lines, first
        self.head = text_above(lines, first)
        self.numbers, self.line_indices = array("d"), array("q")
        self.width, self._ends_at_a_word = self._shape()
        self._check_neighbour(first - 1, first)
        self._read()
        self._check_last_field()
        self._check_commas()

    def failure(self, index: int, reason: str) -> Unreadable:
        return Unreadable(f"{self._file}, line {index + 1}, {reason}: {show(self._lines[index].strip())}")

    @cached_property
    def _sample(self) -> list[tuple[str, Fields]]:
        """The first rows, up to the first line that is none."""
        sample = []
        for line in self._lines[self.first : self.first + 1000]:
            if (fields := split(line)) is None:
                break
            sample.append((line, fields))
        return sample

    @cached_property
    def example(self) -> str:
        """A row that shows the layout: one with a word among its numbers, if there is one."""
        wordy = (line for line, fields in self._sample if 0 < len(fields.words) < fields.leading)
        return next(wordy, self._lines[self.first])

    def _shape(self) -> tuple[int, bool]:
        """How many numbers a row has, and whether only those before its first word count."""
        line, first = self._sample[0]
        wordy = [each for _, each in self._sample if 0 < len(each.words) < each.leading < len(each.numbers)]
        if wordy and all(len(each.numbers) == len(first.numbers) for each in wordy):
            return len(first.numbers), False
        if first.words and not any(map(is_garbled, first.words)):
            usual = Counter(each.leading for _, each in self._sample).most_common(1)[0][0]
            return usual, True
        # Fields that touch make a row seem narrower than the other rows of its length.
        alike = (each for other, each in self._sample if len(other) == len(line) and not each.words)
        widths = [len(first.numbers), len(cut_evenly(line) or ()), *(len(each.numbers) for each in alike)]
        return max(widths), True

    @cached_property
    def _field_ends(self) -> list[int]:
        """Where the fields end, if the rows that are well formed agree on it."""
        last = self.line_indices[-_RECENT_ROWS:]
        lines = [line for line, _ in self._sample] + [self._lines[index] for index in last]
        whole = (
            line for line in lines if (f := split(line)) and len(f.numbers) == self.width and not f.words
        )
        ends = {tuple(field_ends(line)) for line in whole}
        return list(ends.pop()) if len(ends) == 1 else []

    def _read(self) -> None:
        lines, width, numbers = self._lines, self.width, self.numbers
        index: int | None = self.first
        while index is not None and index < len(lines):
            line = lines[index]
            row = _split_quickly(line)
            if len(row) != width or not width:
                if (found := self._row(index)) is None:
                    self._check_neighbour(index, index - 1)
                    index = self._resumption(index)
                    continue
                row = found
            numbers.extend(row)
            self.line_indices.append(index)
            index += 1

    def _row(self, index: int) -> list[float] | None:
        """The numbers of a line, or None if it is no row."""
        line = self._lines[index]
        fields = split(line)
        if fields is None or (index > self.first and self._is_prose(index, fields)):
            return None
        if fields.fault:
            raise self.failure(index, fields.fault)
        if (row := self._fitted(line, fields)) is not None:
            return row
        if garbled := next(filter(is_garbled, fields.words), None):
            raise self.failure(index, f"has {show(garbled)}, which is no number")
        count = fields.leading if self._ends_at_a_word else len(fields.numbers)
        raise self.failure(index, f"has {count} number{'s' * (count != 1)} where the table has {self.width}")

    def _fitted(self, line: str, fields: Fields) -> list[float] | None:
        count = fields.leading if self._ends_at_a_word else len(fields.numbers)
        if count == self.width and not any(map(is_garbled, fields.words)):
            return fields.numbers[:count]
        for row in cut_at(line, self._field_ends), cut_evenly(line):
            if row and len(row) == self.width:
                return row
        return None

    def _is_prose(self, index: int, fields: Fields) -> bool:
        """Whether a line that begins like a row is none: `61 rows written`, a page's title, or a ruler."""
        line = self._lines[index]
        if is_asterisks(line):
            as_long = len(line.rstrip()) == len(self._lines[self.line_indices[-1]].rstrip())
            short = self.width == 1 and len(line.strip()) < 20
            return line in self.head or not (as_long or short or self._is_row(index + 1))
        if (
            fields.leading != 1
            or damage.stand_for_numbers(fields.words)
            or any(map(is_garbled, fields.words))
        ):
            return line in self.head
        if line in self.head or headers.marks_a_page(line) or _COUNT.match(line):
            return True
        wordy = len(fields.words) > max(1, len(self._sample[0][1].words))
        return wordy and not self._goes_on_to(fields.numbers[0])

    def _is_row(self, index: int) -> bool:
        fields = split(self._lines[index]) if index < len(self._lines) else None
        return fields is not None and self._fitted(self._lines[index], fields) is not None

    @property
    def _first_column(self) -> Sequence[float]:
        return self.numbers[-_RECENT_ROWS * self.width :: self.width]

    def _goes_on_to(self, number: float) -> bool:
        return goes_on(self._first_column, number)

    def _resumption(self, start: int) -> int | None:
        """The index of the next row after the line `start`, which is none; None if the table has ended."""
        end = min(start + MAX_GAP_LINES, len(self._lines))
        index, fields = start, None
        for index in range(start + 1, end):
            if (fields := split(self._lines[index])) and not self._is_prose(index, fields):
                break
        else:
            self._check_empty_page(start, end)
            return None
        gap = self._lines[start:index]
        known, heading = headers.wording(self.head), headers.last_heading(gap)
        news = [line for line in headers.wording(gap) if line not in known]
        paged = any(map(headers.marks_a_page, gap))
        fits = self._is_row(index)
        resumes = self._is_row(index + 1 + (not "".join(self._lines[index + 1 : index + 2]).strip()))
        continues = bool(fields.numbers) and self._goes_on_to(fields.numbers[0])
        if heading is None:  # Blank lines or rulers, after which a lone total is no part of the table.
            return index if fits or paged or fields.fault or continues or resumes else None
        if heading == headers.last_heading(self.head):
            unordered = not is_monotonic(self._first_column)
            return index if not news or continues or (paged and unordered) else None
        if not (fits or resumes):
            return None
        remarks = all(map(_REMARK.match, news))
        renamed = headers.find_names([heading], [self.width]) and headers.find_names(self.head, [self.width])
        if remarks and news and (continues or not renamed):
            return index
        is_titled = renamed or heading.isupper() or heading.endswith(":") or any(map(headers.is_ruler, gap))
        if re.search(r"error|fail|converge", heading, re.I) and len(gap) == 1 and not renamed:
            is_titled, continues = False, True
        is_broken_off = any(map(damage.is_an_error, gap)) and not any(map(headers.is_ruler, gap))
        if is_broken_off or (continues and (not is_titled or (paged and not renamed))):
            raise self.failure(
                next(i for i in range(start, index) if self._lines[i].strip()), "interrupts the table"
            )
        return None

    def _check_empty_page(self, start: int, end: int) -> None:
        gap, heading = self._lines[start:end], headers.last_heading(self.head)
        if end == len(self._lines) and heading and headers.last_heading(gap) == heading:
            index = max(i for i in range(start, end) if not headers.is_ruler(self._lines[i]))
            raise self.failure(index, "begins a page that has no rows, so the table is cut off")

    def _check_last_field(self) -> None:
        """A file that stops within a row's last number leaves it shorter than those above it."""
        last = self.line_indices[-1]
        if last < len(self._lines) - 1 or last == self.first or self._lines[last][-1].isspace():
            return
        *above, final = (self._lines[index] for index in self.line_indices[-_RECENT_ROWS:])
        if damage.stops_within_a_number(above, final, are_many=len(above) + 1 == _RECENT_ROWS):
            raise self.failure(last, "stops within a number, so the table is cut off")

    def _check_neighbour(self, index: int, row: int) -> None:
        if index >= 0 and (reason := damage.damage_of(self._lines[index], self._lines[row])):
            raise self.failure(index, reason)

    def _check_commas(self) -> None:
        lines = (self._lines[index] for index in self.line_indices)
        first = next((line for line, _ in self._sample if "," in line), "")
        if has_decimal_commas(first):
            cells = (cell for line in lines for cell in re.findall(r"(?<!\d)[-+]?\d+,\w+", line))
            if all(may_be_thousands(cell, ",") for cell in cells):
                raise self.failure(self._lines.index(first), "has commas that may mark decimals or thousands")


def _split_quickly(line: str) -> list[float]:
    """The numbers of a row of the commonest forms, at a tenth of the cost of `split`; else nothing."""
    if "_" in line:  # Python would take it for a separator of digits.
        return []
    try:
        if "," in line and "." in line:
            return list(map(float, line.replace(",\t", "\t").replace("\t", ",").rstrip(" ,").split(",")))
        return list(map(float, line.split()))
    except ValueError:
        if "." not in line or _BARE_EXPONENT.search(line):
            return []
    try:  # Fortran's, whose fields touch at a minus sign.
        return list(map(float, line.replace("D", "E").replace("-", " -").replace("E -", "E-").split()))
    except ValueError:
        return []


def find_first_row(lines: Sequence[str], start: int, end: int, named: int | None) -> int | None:
    """The first line that is a row, rather than a ruler or a sentence that begins with a number."""
    for index in range(start, min(end, len(lines))):
        if (fields := split(lines[index])) is None:
            continue
        below = split(lines[index + 1]) if index + 1 < len(lines) else None
        if is_asterisks(lines[index]):
            alone = below is None and not any(map(split, lines[index + 1 : index + _HEAD_LINES]))
            as_long = below is not None and len(lines[index].rstrip()) == len(lines[index + 1].rstrip())
            if alone or (as_long and lines[index] not in lines[max(0, index - _HEAD_LINES) : index]):
                return index
            continue
        words = [word for word in fields.words if not is_garbled(word)]
        if not words or fields.leading > len(words) or 1 < fields.leading == named:
            return index
        if below is not None and not _COUNT.match(lines[index]):
            alike = (below.leading, bool(below.words)) == (fields.leading, True)
            if alike or len(below.numbers) == len(fields.numbers) + len(words):
                return index
    return None


def text_above(lines: Sequence[str], index: int) -> list[str]:
    """The lines of text above a row, back to the table before."""
    above: list[str] = []
    for line in reversed(lines[max(0, index - MAX_GAP_LINES) : index]):
        if len(above) == _HEAD_LINES or is_plain_row(line):
            break
        if line.strip():
            above.append(line)
    return above[::-1]


def is_plain_row(line: str) -> bool:
    fields = split(line)
    return fields is not None and not fields.fault and fields.leading > len(fields.words)


def is_asterisks(line: str) -> bool:
    return not line.strip().strip("*")


def is_monotonic(column: Sequence[float]) -> bool:
    return len({(b > a) - (b < a) for a, b in pairwise(column)} - {0}) == 1


def goes_on(column: Sequence[float], number: float) -> bool:
    """Whether `number` could be the next of a sweep: further in the same direction, by a like step."""
    if not is_monotonic(column):
        return False
    step = max((b - a for a, b in pairwise(column) if a < b or a > b), key=abs)
    return 0 < (number - column[-1]) / step <= 10
