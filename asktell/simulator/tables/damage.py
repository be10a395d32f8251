"""Accounting for every line in and beside a table that could be one of its rows.

Taken for text, a damaged row would end the table or be passed over, and leave a shorter vector.
"""

import re
from functools import cached_property

from asktell.simulator.cells import tidy
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import headers
from asktell.simulator.tables.blocks import Block
from asktell.simulator.tables.last_rows import LastRows
from asktell.simulator.tables.lines import (
    MESSAGE_LINES,
    SCALE,
    Lines,
    has_page_number,
    is_banner,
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
from asktell.simulator.tables.start import Start
from asktell.simulator.tables.tokens import Kind, begins_with_a_number, format_of, kind_of, tokens_of

_LONGEST_FIELD = 20


class Surroundings:
    """The lines above, among and below one block of rows."""

    def __init__(self, lines: Lines, start: Start, block: Block, last_rows: LastRows) -> None:
        self._lines, self._texts, self._start, self._shape = lines, lines.texts, start, start.shape
        self._block, self._rows, self._last_rows = block, block.rows, last_rows
        self._head = {wording(lines.texts[index]) for index in block.head}

    def check(self, marks: set[int], end: int) -> None:
        """Refuse any that could be a row. The `marks` of `after` and the lines from `end` on are none."""
        self._check_above(marks)
        for index in (index for gap in self._block.gaps for index in gap):
            if wording(line := self._texts[index]) not in self._head:
                self._refuse_a_row(index)
                if set(line.split()) - {".."} == {"..."}:
                    raise self._lines.failure(index, "stands for rows that were left out", "Print them all")
                if is_error(line) and not is_remark(line):
                    raise self._lines.failure(index, "interrupts the table", "If it is harmless, `skip` it")
        self._check_below(end)

    def _check_above(self, marks: set[int]) -> None:
        """The lines under the header, or else the one next to the first row."""
        first = self._rows[0]
        own_headers = [index for index in self._block.head if self._start.is_header(self._texts[index])]
        for index in range(own_headers[-1] + 1 if own_headers else max(0, first - 1), first):
            line = self._texts[index]
            if headers.is_units(line) or SCALE.fullmatch(line) or (index in marks and not own_headers):
                continue
            if self._shape.is_labelled and not re.search(r"\d", line) and not is_error(line):
                continue
            may_be_a_title = not own_headers and (self._shape.is_labelled or not begins_with_a_number(line))
            if own_headers and self._ends_like_a_row(line):
                raise self._refusal(index)
            if self._hides_a_row(line) or (self._begins_like_a_row(line) and not may_be_a_title):
                raise self._refusal(index)

    def _check_below(self, end: int) -> None:
        """The lines down to the first that is plain text, or to the next block."""
        is_adjacent, new_page, reach = True, None, MESSAGE_LINES + len(self._head)
        for index in range(self._rows[-1] + 1, end):
            line = self._texts[index]
            is_aside = is_ruler(line) or is_remark(line) or has_page_number(line)
            if self._start.is_header(line):
                is_adjacent, new_page = False, index
            elif wording(line) in self._head:
                is_adjacent = is_adjacent and is_remark(line)
            elif self._shape.cells(line) is not None:
                return
            else:
                if is_comment(self._texts[index - 1]) and is_plain_row(line) and self._heads_rows(index):
                    is_adjacent = False  # The comment is the title of a table of another shape.
                if is_adjacent or new_page is not None or self._could_be_the_next_row(index):
                    self._refuse_a_row(index, may_be_a_sentence=True)
                if not is_aside:
                    self._check_under_a_message(range(index, min(index + reach, end)), is_adjacent)
                    return
                is_adjacent = is_adjacent and not is_ruler(line)
        if new_page is not None and end == len(self._texts):
            raise self._lines.failure(new_page, "begins a page that has no rows, so the table is cut off")

    def _check_under_a_message(self, message: range, is_adjacent: bool) -> None:
        """A damaged last row may follow a message. Another table has more such rows, or a title."""
        is_like_a_row = self._lacks_a_number if self._shape.kinds[0] is Kind.WORD else is_plain_row
        index = next((index for index in message[1:] if is_like_a_row(self._texts[index])), None)
        if index is None or self._shape.cells(line := self._texts[index]) is not None:
            return
        title = self._texts[message.start].rstrip()
        lacks_one = len(tokens_of(line)) == len(self._shape.kinds) - 1
        is_near = self._shape.kinds[0] is Kind.WORD or (is_adjacent and index == message[1])
        is_untitled = is_near and not (is_summary(title) or title.endswith(":"))
        is_alone = not is_like_a_row(self._lines.below(index))
        is_on_a_new_page = any(map(self._start.is_header, self._texts[message.start : index]))
        belongs = is_untitled or is_on_a_new_page or self._last_rows.go_on_to(line, surely=False)
        if is_alone and (self._last_rows.go_on_to(line) or (lacks_one and belongs)):
            raise self._refusal(index)

    def _refuse_a_row(self, index: int, *, may_be_a_sentence: bool = False) -> None:
        line = self._texts[index]
        begins = self._begins_like_a_row(line) and not (may_be_a_sentence and self._is_a_sentence(line))
        if begins or self._hides_a_row(line):
            raise self._refusal(index)

    def _refusal(self, index: int) -> Unreadable:
        line = self._texts[index]
        if "\0\0" in line:
            return self._lines.failure(index, "has zero bytes, as a file does after a crash")
        why = "could be a row that overflowed" if is_ruler(line) else self._shape.mismatch(line)
        return self._lines.failure(index, why, self._shape.cure(line))

    def _begins_like_a_row(self, line: str) -> bool:
        if "\0\0" in line or (line.startswith('"') and line.count('"') % 2):
            return True
        if is_ruler(line):
            return self._could_be_overflow(line)
        if self._shape.is_labelled and re.match(r"#\w", line) and self._shape.cells(f"x{line[1:]}"):
            return True  # A label such as #2, or a row that is commented out.
        if isinstance(self._shape, Delimited) and is_error(line) and " " not in line.strip():
            return self._shape.delimiter in line
        tokens = tokens_of(line)
        if not tokens or is_comment(line) or is_count(line) or has_page_number(line) or is_banner(line):
            return False
        if self._shape.kinds[0] is not Kind.WORD:
            has_a_gap_first = len(tokens) > 1 and tokens[0].is_numeric and tokens[1].is_numeric
            return begins_with_a_number(line) or has_a_gap_first or line.strip() in "+-."
        if is_remark(line):
            return False
        if isinstance(self._shape, Delimited):
            cells = [tidy(cell).strip('"') for cell in line.split(self._shape.delimiter)]
            is_prose = ", " in line and ", " not in self._shape.example
            has_a_value = any(kind_of(cell) in (Kind.NUMBER, Kind.NO_VALUE) for cell in cells[1:])
            return has_a_value or (len(cells) == len(self._shape.kinds) and not is_prose)
        return len(tokens) == len(self._shape.kinds) or any(token.is_numeric for token in tokens[:2])

    def _ends_like_a_row(self, line: str) -> bool:
        """Whether a line with a word among its cells differs from the rows only in lacking a first number."""
        kinds, tokens = self._shape.kinds, tokens_of(line)
        if (
            Kind.WORD not in kinds[1:]
            or Kind.NUMBER not in (token.kind for token in tokens)
            or is_remark(line)
        ):
            return False
        if isinstance(self._shape, Delimited):
            return line.count(self._shape.delimiter) == self._shape.example.count(self._shape.delimiter)
        return [token.kind for token in tokens] == [Kind.NO_VALUE, *kinds[1:]]

    def _could_be_overflow(self, line: str) -> bool:
        """Whether asterisks fill the fields of a row. A ruler of them has another length."""
        if "*" not in line or line.strip("* \t"):
            return False
        is_one_field = len(self._shape.kinds) == 1 and len(line.strip()) < _LONGEST_FIELD
        is_one_each = len(line.split()) == len(self._shape.kinds) > 1
        return is_one_field or is_one_each or len(line.rstrip()) == len(self._shape.example.rstrip())

    def _hides_a_row(self, line: str) -> bool:
        """Whether a line ends as the rows do, behind a mark, a message or a first field that is spoilt."""
        if is_comment(line) or is_summary(line) or self._start.is_header(line):
            return False
        tokens, formats = tokens_of(line), self._formats
        if len(tokens) > 1 and [token.kind for token in tokens] == self._shape.kinds[1:]:
            return True
        ends = [line[token.start : token.end] for token in tokens if token.kind is Kind.NUMBER]
        if len(tokens) > len(formats) > 2 and any(formats) and list(map(format_of, ends)) == formats[1:]:
            return tokens[1].is_numeric  # A name in place of the first number, and a remark.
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
        return not (
            self._shape.is_labelled or self._last_rows.go_on_to(line) or Kind.WORD in self._shape.kinds[:2]
        )

    def _could_be_the_next_row(self, index: int) -> bool:
        """Whether a line that blank lines or a ruler set apart from the rows may still be one of them."""
        line = self._texts[index]
        has_the_width = len(tokens_of(line)) >= max(2, len(self._shape.kinds) - 1) and not is_ruler(line)
        has_the_width = has_the_width or self._lacks_a_number(line)
        is_cut = self._lines.is_unfinished(index)
        return is_cut or self._last_rows.go_on_to(line) or (has_the_width and not self._heads_rows(index))

    def _lacks_a_number(self, line: str) -> bool:
        """Whether a line is one short of a row, and its numbers have the decimals that the rows have."""
        tokens = tokens_of(line)
        formats = [format_of(line[token.start : token.end]) for token in tokens if token.is_numeric]
        is_one_short = (len(tokens), len(formats)) == (len(self._shape.kinds) - 1, len(self._formats) - 1)
        return is_one_short and any(formats) and set(formats) <= set(self._formats)

    def _heads_rows(self, index: int) -> bool:
        """Whether a line is the title or the first row of a table of another shape."""
        line, below = self._texts[index], self._lines.below(index)
        kinds = [token.kind for token in tokens_of(line)]
        if set(kinds) == {Kind.NUMBER}:
            return kinds == [token.kind for token in tokens_of(below)]
        return not (begins_with_a_number(line) or is_remark(line) or self._hides_a_row(line)) or ":" in line

    @cached_property
    def _formats(self) -> list[str]:
        pairs = zip(self._last_rows.cells[-1], self._shape.kinds, strict=True)
        return [format_of(cell) for cell, kind in pairs if kind is Kind.NUMBER]
