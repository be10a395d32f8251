"""What the lines between two runs of rows of one shape mean.

A table ends there only on a clear sign of another block or another table. Text without one is a message that
the user must explain.
"""

import operator
import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property

from asktell.simulator.tables import headers, sweeps
from asktell.simulator.tables.lines import (
    MESSAGE_LINES,
    PAGE_LINES,
    Lines,
    has_page_number,
    is_comment,
    is_prose,
    is_remark,
    is_ruler,
    marks_a_page,
    wording,
)
from asktell.simulator.tables.naming import is_plain_row, read_as_header
from asktell.simulator.tables.start import Start
from asktell.simulator.tables.tokens import tokens_of


class Meaning(Enum):
    SAME_BLOCK = auto()
    NEXT_BLOCK = auto()  # The same table for another case.
    BLOCK_OR_PAGE = auto()
    OTHER_TABLE = auto()
    MESSAGE_OR_TITLE = auto()


class Gap:
    """The lines between the block of rows `above` and the run of rows `below`.

    `marks` are the lines that `after` matches: the one in this gap, if any, and the one before that.
    """

    def __init__(
        self,
        lines: Lines,
        start: Start,
        above: Sequence[int],
        below: range,
        head: Sequence[int],
        marks: tuple[int | None, int | None],
    ) -> None:
        self._texts, self._start, self._above, self._below = lines.texts, start, above, below
        self._head = [index for index in head if not is_ruler(lines.texts[index])]
        self._mark, self._mark_before = marks
        self.shape = start.shape
        self.indices = range(above[-1] + 1, below.start)
        self._said = [self._texts[index] for index in self.indices if not is_ruler(self._texts[index])]

    @cached_property
    def meaning(self) -> Meaning:
        if self._mark is not None:
            return self._at_a_match()
        if not self._said:
            return Meaning.SAME_BLOCK
        if not self.news and not self._has_a_commented_title:
            is_headed = self._repeats_the_header or any(map(is_comment, self._said))
            if is_headed and self.starts_again:
                return Meaning.NEXT_BLOCK if self._is_titled_as_the_match else Meaning.BLOCK_OR_PAGE
            if self._may_have_a_commented_title:
                return Meaning.NEXT_BLOCK if self._is_titled_as_the_match else Meaning.MESSAGE_OR_TITLE
            return Meaning.SAME_BLOCK
        if self._repeats_the_header or self._title_of_a_block is not None:
            return self._under_the_same_heading()
        return Meaning.OTHER_TABLE if self._heads_another_table() else Meaning.MESSAGE_OR_TITLE

    @property
    def after_chose_the_block_above(self) -> bool:
        """Whether `after` tells the two blocks apart: it does not match a line above both their titles."""
        title = self._title_of_a_block
        is_told = self._mark_before is not None and (title is None or title <= self._mark_before)
        return is_told or self._is_titled_as_the_match

    @property
    def _is_titled_as_the_match(self) -> bool:
        """Whether a line that `after` does not match is like the one that it matches, as `Surface 2` is."""
        if self._mark_before is None or self._mark is not None or not self._is_set_apart:
            return False
        match = self._texts[self._mark_before]
        return any(_are_twins(line, match) for line in self._said[-PAGE_LINES:])

    @cached_property
    def news(self) -> list[int]:
        """The lines that neither repeat the head of the table, nor are remarks or the banner of a page."""
        known = {wording(self._texts[index]) for index in self._head}
        return [
            index
            for index in self.indices
            if not (is_ruler(line := self._texts[index]) or is_remark(line) or has_page_number(line))
            and wording(line) not in known
        ]

    @cached_property
    def starts_again(self) -> bool:
        """Whether the first column is back at its first number, or has the same names once more."""
        if self._start.shape.is_labelled:
            above, below = (map(self._first_cell, rows) for rows in (self._above, self._below))
            is_as_long = len(self._above) == len(self._below) > 1
            return is_as_long and self._repeats_the_header and all(map(operator.eq, above, below))
        cell = self._first_cell(self._below.start)
        if self._first_cell(self._above[-1]).strip() == cell.strip():
            return len(self._above) == 1
        return sweeps.starts_again(map(self._first_cell, self._above), cell)

    def _at_a_match(self) -> Meaning:
        """`after` matches the title of each block, or a line that each page repeats."""
        assert self._mark is not None
        line = self._texts[self._mark]
        before = "" if self._mark_before is None else self._texts[self._mark_before]
        is_repeated = wording(line) == wording(before) or has_page_number(line)
        are_single = len(self._above) == len(self._below) == 1 and self._mark_before in self._head
        # Names may recur by chance on the next page, unlike the first number of a sweep.
        starts_again = self.starts_again and not (self._is_paged and self._start.shape.is_labelled)
        are_single = are_single and not (self._is_paged or self._may_have_a_short_row)
        if not is_repeated or starts_again or are_single:
            return Meaning.NEXT_BLOCK
        is_the_header = self._start.is_header(line) or (
            read_as_header(line, self._start.shape) is not None
            and len(line.split()) > 1
            and not is_prose(line)
        )
        if not (is_the_header or self._is_paged):
            return Meaning.BLOCK_OR_PAGE if self._surely_goes_on else Meaning.NEXT_BLOCK
        if (self._goes_on and self._is_paged) or (self._surely_goes_on and not self.news):
            return Meaning.SAME_BLOCK
        title = self._title_of_a_block
        has_a_title = title is not None and title != self._head[-1] and self.after_chose_the_block_above
        is_a_section = has_a_title or (self._is_a_section and not self._is_paged)
        return Meaning.NEXT_BLOCK if is_a_section and not self._goes_on else Meaning.BLOCK_OR_PAGE

    def _under_the_same_heading(self) -> Meaning:
        title = self._title_of_a_block
        if self._repeats_the_header and not self.starts_again and title != (self._mark_before or -1):
            if self._surely_goes_on and (title is None or self._is_paged):
                return Meaning.SAME_BLOCK
            if self._is_paged and title is None and not sweeps.is_monotonic(self._first_column):
                return Meaning.SAME_BLOCK
        if self._surely_goes_on and not self._is_set_apart:
            return Meaning.BLOCK_OR_PAGE
        if title is not None or self.starts_again:
            return Meaning.NEXT_BLOCK
        return Meaning.NEXT_BLOCK if self._is_a_section and not self._goes_on else Meaning.BLOCK_OR_PAGE

    def _heads_another_table(self) -> bool:
        if self._is_set_apart and any(
            _are_alike(a, self._texts[b]) for a in self._titles for b in self._head
        ):
            return True
        if self._has_a_header_of_its_own():
            return self._is_set_apart or not self._goes_on
        if self._goes_on or not self._is_set_apart or is_plain_row(self._texts[self._below.start - 1]):
            return False
        has_rows = len(self._plain_rows) > 1 or (bool(self._plain_rows) and not self._may_have_a_short_row)
        return self.starts_again or has_rows or len(self.indices) > PAGE_LINES

    @cached_property
    def _plain_rows(self) -> list[str]:
        """The rows of another shape."""
        return list(filter(is_plain_row, (self._texts[index] for index in self.news[:PAGE_LINES])))

    @property
    def _may_have_a_short_row(self) -> bool:
        return [len(tokens_of(row)) for row in self._plain_rows] == [len(self._start.shape.kinds) - 1]

    def _has_a_header_of_its_own(self) -> bool:
        """Whether a line names every column, and is not just a sentence with as many words."""
        under = self._texts[self._below.start - 1]
        is_underlined = bool(under.strip()) and is_ruler(under) and self._is_set_apart
        for line in self._titles[-2:]:
            found = read_as_header(line, self._start.shape)
            if found and len(found[0]) > 1 and (is_underlined or not is_prose(line)):
                return True
        return len(self._titles) > 2 and headers.is_units(self._titles[-1])

    @cached_property
    def _titles(self) -> list[str]:
        """The last lines that the head of the table does not have as well."""
        known = {wording(self._texts[index]) for index in self._head}
        said = self._said[-len(self._head) - 1 :]
        return [line for line in said if wording(line) not in known and not has_page_number(line)]

    @cached_property
    def _title_of_a_block(self) -> int | None:
        """The line in the table's head that a line of the gap repeats for another case."""
        for index in reversed(self._head):
            title = self._texts[index]
            if _words(title) in map(_words, self._titles):
                return index
            if self._start.is_header(title) or (is_remark(title) and not is_comment(title)):
                continue
            if any(_are_twins(line, title) for line in self._titles):
                return index
        return None

    @property
    def _has_a_commented_title(self) -> bool:
        """Whether a comment heads the rows below, as a comment heads the table."""
        if not any(map(is_comment, self._titles)):
            return False
        header = self._start.header
        is_commented = header is not None and is_comment(self._texts[header.index])
        is_a_header = is_commented and not self._repeats_the_header and self._has_a_header_of_its_own()
        return (is_a_header or self._title_of_a_block is not None) and not self._goes_on

    @property
    def _may_have_a_commented_title(self) -> bool:
        """Whether a comment is set apart, where a comment may also be the title of the rows above."""
        header = self._start.header
        in_use = header.index if header and header.names == self._start.names else None
        own = [index for index in self._head if is_comment(self._texts[index]) and index != in_use]
        is_set_apart = any(map(is_comment, self._titles)) and is_ruler(self._texts[self.indices.start])
        return bool(own) and is_set_apart and (self._mark_before in own or not self._goes_on)

    @cached_property
    def _repeats_the_header(self) -> bool:
        header = self._start.header
        own = [header.index] if header else self._head[-1:]
        return any(wording(self._texts[index]) in map(wording, self._said) for index in own)

    @property
    def _is_a_section(self) -> bool:
        """Whether the new text is more than a message: it is long, or has several paragraphs."""
        paragraphs = sum(index - 1 not in self.news[at - 1 : at] for at, index in enumerate(self.news))
        return len(self.news) > MESSAGE_LINES or (paragraphs > 1 and len(self.news) > 2)

    @cached_property
    def _is_paged(self) -> bool:
        return any(marks_a_page(self._texts[index]) for index in self.indices)

    @cached_property
    def _is_set_apart(self) -> bool:
        """Whether a blank line or a ruler comes before the last line of text."""
        last = max(index for index in self.indices if not is_ruler(self._texts[index]))
        return any(is_ruler(line) or "\f" in line for line in self._texts[self.indices.start : last + 1])

    @cached_property
    def _first_column(self) -> list[float]:
        return [sweeps.number_or_nan(self._first_cell(index)) for index in self._above[-sweeps.RECENT_ROWS :]]

    @cached_property
    def _goes_on(self) -> bool:
        return sweeps.goes_on(self._first_column, sweeps.number_or_nan(self._first_cell(self._below.start)))

    @cached_property
    def _surely_goes_on(self) -> bool:
        number = sweeps.number_or_nan(self._first_cell(self._below.start))
        return sweeps.surely_goes_on(self._first_column, number)

    def _first_cell(self, index: int) -> str:
        return (self._start.shape.cells(self._texts[index]) or [""])[0]


def _words(line: str) -> list[str]:
    """A line's words, with 0 for each number and its unit."""
    return re.findall(r"[^\W\d]+|0|=", re.sub(r"[-+]?\d[\w.+-]*", "0", line[:1000]))


def _are_twins(one: str, other: str) -> bool:
    """Whether two lines could be one title for two cases."""
    return _words(one)[:1] == _words(other)[:1] and _are_alike(one, other)


def _are_alike(one: str, other: str) -> bool:
    """Whether two lines share half their words, as the titles that one program prints do."""
    a, b = set(_words(one)), set(_words(other))
    return bool((a & b) - {"0"}) and 2 * len(a & b) >= max(len(a), len(b))
