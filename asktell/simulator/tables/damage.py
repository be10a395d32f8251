"""Accounting for every line in and beside a table that could be one of its rows.

Taken for text, a damaged row would leave a shorter vector. Taken for a row, a total would leave a longer one.
"""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from asktell.simulator.cells import tidy
from asktell.simulator.tables import headers, sweeps
from asktell.simulator.tables.blocks import Block
from asktell.simulator.tables.gaps import RECENT_ROWS
from asktell.simulator.tables.keys import ALL_BLOCKS, TableKeys
from asktell.simulator.tables.lines import (
    Lines,
    has_page_number,
    is_comment,
    is_count,
    is_error,
    is_remark,
    is_ruler,
    is_summary,
    wording,
)
from asktell.simulator.tables.naming import is_plain_row
from asktell.simulator.tables.shapes import Delimited
from asktell.simulator.tables.start import SCALE, Start
from asktell.simulator.tables.tokens import Kind, begins_with_a_number, format_of, kind_of, tokens_of

_IF_NO_ROW = "If it is no row, `skip` it"
_IF_TOTALS = f'If so, end the table above it with `until`. If it is a row, give block = "{ALL_BLOCKS}"'
_MOST_LINES_OF_TOTALS = 3
_LINES_OF_A_MESSAGE = 5
_COLUMNS_TO_SUM = 5
_LONGEST_FIELD = 20


class Inspection:
    """The checks on one block of rows, which ends above the line `end` at the latest."""

    def __init__(self, lines: Lines, start: Start, block: Block, end: int, keys: TableKeys) -> None:
        self._lines, self._texts, self._start, self._shape = lines, lines.texts, start, start.shape
        self._block, self._rows, self._end, self._keys = block, block.rows, end, keys
        self._head = {wording(lines.texts[index]) for index in block.head}

    def check_the_lines_round_the_rows(self) -> None:
        self._check_above()
        for index in (index for gap in self._block.gaps for index in gap):
            if wording(line := self._texts[index]) not in self._head:
                self._refuse_a_row(index)
                if is_error(line) and not is_remark(line):
                    raise self._lines.failure(index, "interrupts the table", "If it is harmless, `skip` it")
        self._check_below()

    def check_the_last_rows(self) -> None:
        self._check_last_cell()
        if self._keys.block != ALL_BLOCKS and (index := self._totals()) is not None:
            raise self._lines.failure(index, "may hold the totals of the rows above", _IF_TOTALS)

    def _check_above(self) -> None:
        """The lines under the header, or else the one next to the first row."""
        first, header = self._rows[0], self._start.header
        own = header and wording(self._texts[header.index])
        top = next(
            (index for index in reversed(self._block.head) if wording(self._texts[index]) == own), None
        )
        if self._start.first < first and self._keys.block is None:
            raise self._lines.failure(self._start.first, self._why(self._start.first), _IF_NO_ROW)
        for index in range(max(0, first - 1) if top is None else top + 1, first):
            line = self._texts[index]
            is_a_title = top is None and (self._shape.is_labelled or not begins_with_a_number(line))
            if self._shape.is_labelled and not re.search(r"\d", line):
                continue
            if not (headers.is_units(line) or SCALE.fullmatch(line)):
                if self._hides_a_row(line) or (not is_a_title and self._begins_like_a_row(line)):
                    raise self._lines.failure(index, self._why(index), _IF_NO_ROW)

    def _check_below(self) -> None:
        """The lines down to the first that is plain text."""
        is_adjacent, new_page = True, None
        for index in range(self._rows[-1] + 1, self._end):
            line = self._texts[index]
            if line.strip() and not is_ruler(line) and wording(line) in self._head:
                new_page = index if self._is_the_header(line) else new_page
                is_adjacent = False
                continue
            if self._shape.cells(line) is not None:
                return  # The next block, whose heading was judged when the blocks were parted.
            if is_adjacent or new_page is not None or self._could_be_the_next_row(index):
                if not (is_ruler(line) and wording(line) in self._head):
                    self._refuse_a_row(index, may_be_a_sentence=True)
            if not (is_ruler(line) or is_remark(line) or has_page_number(line)):
                return self._check_under_a_message(index, is_adjacent)
            is_adjacent = is_adjacent and not is_ruler(line)
        if new_page is not None and self._end == len(self._texts):
            raise self._lines.failure(new_page, "begins a page that has no rows, so the table is cut off")

    def _check_under_a_message(self, message: int, is_adjacent: bool) -> None:
        """A damaged last row may follow a message. A table of another shape has more such lines, or a title."""
        below = range(message + 1, min(message + _LINES_OF_A_MESSAGE, self._end))
        index = next((index for index in below if is_plain_row(self._texts[index])), None)
        if index is None or self._shape.cells(line := self._texts[index]) is not None:
            return
        title = self._texts[message].rstrip()
        lacks_one = len(tokens_of(line)) == len(self._shape.kinds) - 1 > 0
        is_untitled = is_adjacent and index == message + 1 and not (is_summary(title) or title.endswith(":"))
        if self._goes_on_to(line) or (lacks_one and is_untitled):
            if not any(map(is_plain_row, self._texts[index + 1 : index + 2])):
                raise self._lines.failure(index, self._why(index), _IF_NO_ROW)

    def _refuse_a_row(self, index: int, *, may_be_a_sentence: bool = False) -> None:
        line = self._texts[index]
        begins = self._begins_like_a_row(line) and not (may_be_a_sentence and self._is_a_sentence(line))
        if begins or self._hides_a_row(line):
            raise self._lines.failure(index, self._why(index), _IF_NO_ROW)

    def _why(self, index: int) -> str:
        line = self._texts[index]
        if "\0\0" in line:
            return "has zero bytes, as a file does after a crash"
        return "could be a row that overflowed" if is_ruler(line) else self._shape.mismatch(line)

    def _begins_like_a_row(self, line: str) -> bool:
        if "\0\0" in line:
            return True
        if is_ruler(line):
            return self._could_be_overflow(line)
        if is_comment(line) or is_count(line) or has_page_number(line) or not (tokens := tokens_of(line)):
            return False
        if line.lstrip().startswith("**") and all(token.kind is not Kind.NUMBER for token in tokens[:2]):
            return False  # A banner, such as *** END ***.
        if self._shape.kinds[0] is not Kind.WORD:
            has_a_gap_first = len(tokens) > 1 and tokens[0].is_numeric and tokens[1].is_numeric
            return begins_with_a_number(line) or has_a_gap_first or line.strip() in "+-."
        if is_remark(line):
            return False
        if isinstance(self._shape, Delimited):
            cells = map(tidy, line.split(self._shape.delimiter)[1:])
            return any(kind_of(cell) in (Kind.NUMBER, Kind.NO_VALUE) for cell in cells)
        return len(tokens) == len(self._shape.kinds) or any(token.is_numeric for token in tokens[:2])

    def _could_be_overflow(self, line: str) -> bool:
        """Whether asterisks fill the fields of a row. A ruler of them has another length."""
        if "*" not in line or line.strip("* \t"):
            return False
        is_one_field = len(self._shape.kinds) == 1 and len(line.strip()) < _LONGEST_FIELD
        is_one_each = len(line.split()) == len(self._shape.kinds) > 1
        return is_one_field or is_one_each or len(line.rstrip()) == len(self._shape.example.rstrip())

    def _hides_a_row(self, line: str) -> bool:
        """Whether a line ends as the rows do, behind a mark, a message or a first field that is spoilt."""
        if is_comment(line) or is_summary(line) or self._is_the_header(line):
            return False
        tokens, formats = tokens_of(line), self._formats
        ends = [line[token.start : token.end] for token in tokens if token.kind is Kind.NUMBER]
        if len(formats) < 2 or not ends or not tokens[-1].is_numeric:
            return False
        if all(token.kind is Kind.NUMBER for token in tokens[-len(formats) :]) and len(ends) >= len(formats):
            return len(ends) == len(formats) or list(map(format_of, ends[-len(formats) :])) == formats
        rest = tokens[1 - len(formats) :]
        if len(tokens) < len(formats) or any(token.kind is not Kind.NUMBER for token in rest):
            return False
        spoilt = line[: rest[0].start]
        return spoilt.strip(" \t,;|")[-1:].isdigit() or (len(rest) > 1 and len(tokens) == len(formats))

    def _is_a_sentence(self, line: str) -> bool:
        """Whether a number and words, such as `12 cases done`, are not the next step of the first column."""
        tokens = tokens_of(line)
        words = [line[token.start : token.end] for token in tokens[1:3]]
        if len(words) < 2 or not all(word.rstrip(":,.").isalpha() for word in words) or is_error(line):
            return False
        return not (self._shape.is_labelled or self._goes_on_to(line) or Kind.WORD in self._shape.kinds[:2])

    def _could_be_the_next_row(self, index: int) -> bool:
        """Whether a line that blank lines or a ruler set apart from the rows may still be one of them."""
        line = self._texts[index]
        has_the_width = len(tokens_of(line)) >= len(self._shape.kinds) > 1 and not is_ruler(line)
        is_cut = self._lines.is_unfinished(index)
        return is_cut or self._goes_on_to(line) or (has_the_width and not self._heads_rows(index))

    def _heads_rows(self, index: int) -> bool:
        """Whether a line is the title or the first row of a table of another shape."""
        line, below = self._texts[index], "".join(self._texts[index + 1 : index + 2])
        kinds = [token.kind for token in tokens_of(line)]
        if set(kinds) == {Kind.NUMBER}:
            return kinds == [token.kind for token in tokens_of(below)]
        return not (begins_with_a_number(line) or is_remark(line) or self._hides_a_row(line)) or ":" in line

    def _goes_on_to(self, line: str) -> bool:
        first = next((line[token.start : token.end] for token in tokens_of(line)), "")
        column = [sweeps.number_or_nan(row[0]) for row in self._recent]
        return sweeps.surely_goes_on(column, sweeps.number_or_nan(first))

    def _is_the_header(self, line: str) -> bool:
        header = self._start.header
        return header is not None and wording(line) == wording(self._texts[header.index])

    def _check_last_cell(self) -> None:
        """A file that stops within a row's last number leaves it shorter than those above it."""
        last = self._rows[-1]
        if not self._lines.is_unfinished(last) or len(self._rows) == 1:
            return
        at = max(at for at, kind in enumerate([Kind.NUMBER, *self._shape.kinds]) if kind is Kind.NUMBER) - 1
        *above, final = (row[at].strip() for row in self._recent)
        ends_the_line = self._texts[last].removesuffix(",").endswith(final)
        if (
            at == len(self._shape.kinds) - 1
            and _is_begun(final, above)
            or (ends_the_line and _is_shorter(final, above, self._recent[:-1]))
        ):
            raise self._lines.failure(last, "stops within a number, so the table is cut off")

    def _totals(self) -> int | None:
        """The first of the last rows, if a label, a ruler or their sums set them apart from the others."""
        if len(self._rows) > 1 and self._is_labelled_as_totals():
            return self._rows[-1]
        if not self._block.gaps:
            return None
        gap = self._block.gaps[-1]
        count = self._rows[-1] + 1 - gap.stop
        if count == 1 and len(self._rows) > 2 and set(self._are_sums) == {True}:
            return gap.stop
        is_alone = [each for each in self._block.gaps[-2:] if self._is_ruled(each)] == [gap]
        return gap.stop if is_alone and count <= _MOST_LINES_OF_TOTALS and not self._counts_on() else None

    def _is_labelled_as_totals(self) -> bool:
        *above, last = (tidy(row[0]) for row in self._recent)
        if self._shape.kinds[0] is Kind.WORD and not any(map(begins_with_a_number, above)):
            return is_summary(last) and not any(map(is_summary, above))
        return (kind_of(last) is Kind.WORD or not last) and all(map(begins_with_a_number, above))

    def _counts_on(self) -> bool:
        """Whether the first column keeps its even step to the end, and the other columns end in no sums."""
        steps = [b - a for a, b in pairwise(sweeps.number_or_nan(row[0]) for row in self._recent)]
        is_even = len(steps) > 1 and all(step and math.isclose(step, steps[0]) for step in steps)
        return is_even and set(self._are_sums) == {False}

    def _is_ruled(self, gap: range) -> bool:
        texts = [self._texts[index] for index in gap]
        return any(line.strip() and is_ruler(line) for line in texts) and not any(
            map(self._is_the_header, texts)
        )

    @cached_property
    def _are_sums(self) -> list[bool]:
        """Whether each number of the last row but the first is the sum of its column. Zeros say nothing."""
        numeric = [at for at, kind in enumerate(self._shape.kinds) if kind is Kind.NUMBER]
        places = numeric[len(numeric) > 1 and numeric[0] == 0 :][:_COLUMNS_TO_SUM]
        *above, last = ([sweeps.number_or_nan(row[at]) for at in places] for row in self._cells(0))
        pairs = zip(map(sum, zip(*above, strict=True)), last, strict=True)
        return [math.isclose(a, b, rel_tol=1e-3) for a, b in pairs if (a or b) and math.isfinite(a + b)]

    def _cells(self, first: int) -> Iterator[list[str]]:
        return (self._shape.cells(self._texts[index]) or [] for index in self._rows[first:])

    @cached_property
    def _recent(self) -> list[list[str]]:
        return list(self._cells(-RECENT_ROWS))

    @cached_property
    def _formats(self) -> list[str]:
        pairs = zip(self._recent[-1], self._shape.kinds, strict=True)
        return [format_of(cell) for cell, kind in pairs if kind is Kind.NUMBER]


def _is_shorter(number: str, above: list[str], rows: list[list[str]]) -> bool:
    """Whether a number lacks digits of a format that the numbers above it share, and not by chance."""
    formats, found = {format_of(cell) for cell in above if kind_of(cell) is Kind.NUMBER}, format_of(number)
    if len(formats) != 1 or found in formats or not (usual := formats.pop()).startswith(found):
        return False
    is_padded = any(re.search(r"[.,]\d+0(?!\d)", cell) for row in rows for cell in row)
    is_long = len(usual) > 2
    return is_padded or is_long or len(above) + 1 == RECENT_ROWS


def _is_begun(cell: str, above: list[str]) -> bool:
    """Whether a cell is empty or only the beginning of a number, unlike those above it."""
    is_unfinished = re.fullmatch(r"[-+]?[\d.,]*[EeDd]?[-+]?", cell) and kind_of(cell) is not Kind.NUMBER
    return bool(is_unfinished) and cell not in above
