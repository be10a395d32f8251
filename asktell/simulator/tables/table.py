"""Reading a table of the study file from a simulator's output."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.blocks import choose_block
from asktell.simulator.tables.columns import Columns, Part
from asktell.simulator.tables.damage import Inspection
from asktell.simulator.tables.keys import SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import PAGE_LINES, Lines, is_ruler, wording
from asktell.simulator.tables.start import Start, find_start
from asktell.simulator.text import decode

MAX_BYTES = 1 << 30
_LINES_BETWEEN_PARTS = 8


@dataclass(frozen=True)
class Table(TableKeys):
    """The rows in `file` that follow the last match of `after`, or else its first ones."""

    def read(self, directory: Path) -> Columns:
        path = directory / self.file
        if not path.is_file():
            raise Unreadable(f"the simulator wrote no {self.file}")
        if path.stat().st_size > MAX_BYTES:
            raise Unreadable(
                f"{self.file} is larger than {MAX_BYTES >> 30} GiB, the limit for a table's file"
            )
        try:
            return self.parse(decode(path.read_bytes()))
        except OSError as error:
            raise Unreadable(f"{self.file} cannot be read: {error.strerror}") from None

    def parse(self, text: str) -> Columns:
        lines = Lines(self.file, text, self.skip)
        marks = lines.matches(self.after) if self.after else []
        if self.after and not marks:
            raise Unreadable(f"{self.file} has no match of the pattern {self.after}")
        return Columns(self._side_by_side(lines, marks) or [self._part(lines, marks)], self)

    def _part(self, lines: Lines, marks: list[int]) -> Part:
        start = self._start(lines, marks)
        end = self._end(lines, start)
        # An earlier match may head an earlier page of the same table.
        top = marks[0] + 1 if len(marks) > 1 and self.block is None else start.first
        block = choose_block(lines, start, range(top, end), marks, self)
        inspection = Inspection(lines, start, block, end, self)
        inspection.check_the_lines_round_the_rows()
        inspection.check_the_last_rows()
        if len(block.rows) == 1:
            self._check_lone_row(lines, start, marks)
        return Part(lines, start, block, self.decimal)

    def _start(self, lines: Lines, marks: list[int]) -> Start:
        """The table's first row, or with several matches that of its last page. Blocks count from the first."""
        top = marks[-1 if self.block is None else 0] + 1 if marks else 0
        bottom = min(top + PAGE_LINES, len(lines.texts)) if marks else len(lines.texts)
        if self.until:
            is_the_end = re.compile(self.until).search
            ends = (
                at for at in range(top, bottom) if is_the_end(line := lines.texts[at]) and not is_ruler(line)
            )
            bottom = next(ends, bottom)
        if start := find_start(lines, range(top, bottom), self):
            return start
        where = "at all"
        if marks:
            which = "last" if self.block is None else "first"
            where = f"after line {lines.number(max(0, top - 1))}, the {which} match of {self.after}"
        raise Unreadable(f"{self.file} has no rows of numbers {where}")

    def _end(self, lines: Lines, start: Start) -> int:
        if not self.until:
            return len(lines.texts)
        is_the_end = re.compile(self.until).search
        below = range(start.first + 1, len(lines.texts))
        end = next((index for index in below if is_the_end(lines.texts[index])), None)
        if end is None:
            raise Unreadable(
                f"{self.file} has no match of until = {self.until} below line {lines.number(start.first)}, "
                "so the table may be cut off"
            )
        return end

    def _check_lone_row(self, lines: Lines, start: Start, marks: list[int]) -> None:
        """`columns` fits many a single line of numbers, such as a title or the stump of a row."""
        if len(marks) > 1 and lines.is_unfinished(start.first):
            earlier = _start_if_any(lines, range(marks[-2] + 1, marks[-1]), self)
            if earlier and start.shape.cells(lines.texts[earlier.first]) is None:
                raise lines.failure(start.first, "is unlike the rows above, so the table is cut off")
        is_open_ended = self.columns is not None and self.columns[-1] == SKIP_THE_REST
        if is_open_ended and not marks and not self.until and start.header is None:
            below = range(start.first + 1, min(start.first + PAGE_LINES, len(lines.texts)))
            if other := _start_if_any(lines, below, self):
                raise lines.failure(
                    start.first,
                    f"is a row that `columns` fits, and so is line {lines.number(other.first)}",
                    "Choose one with `after` or `until`",
                )

    def _side_by_side(self, lines: Lines, marks: list[int]) -> list[Part]:
        """The parts of a table that ngspice found too wide for the page. Each has the same Index."""
        by_header = replace(self, columns=None, used=())
        if not any(line.startswith("Index ") for line in lines.texts) or self.until or self.block:
            return []
        try:
            first = by_header._part(lines, marks)
        except Unreadable:
            return []
        if self.columns and len(self.columns) - (self.columns[-1] == SKIP_THE_REST) <= len(
            first.start.shape.kinds
        ):
            return []
        parts = [first, *by_header._parts_beside(first)]
        count = len(Columns(parts, by_header))
        if self.columns is None or len(self.columns) == count:
            return parts
        return parts if self.columns[-1] == SKIP_THE_REST and len(self.columns) <= count + 1 else []

    def _parts_beside(self, first: Part) -> Iterator[Part]:
        lines, part, index = first.lines, first, first.cells([0])[0]
        while part.start.names[0] == "Index":
            end = part.block.rows[-1] + 1
            below = range(end, min(end + _LINES_BETWEEN_PARTS, len(lines.texts)))
            start = _start_if_any(lines, below, self)
            if start is None or "\f" not in "".join(lines.texts[end : start.first]):
                return
            if _analysis(lines, start) != _analysis(lines, first.start):
                return
            part = self._part(lines, [end - 1])
            if list(map(str.strip, part.cells([0])[0])) != list(map(str.strip, index)):
                raise lines.failure(
                    part.block.rows[-1], f"ends a part of the table that should have {len(index)} rows"
                )
            yield part


def _start_if_any(lines: Lines, within: range, keys: TableKeys) -> Start | None:
    try:
        return find_start(lines, within, keys)
    except Unreadable:
        return None


def _analysis(lines: Lines, start: Start) -> list[str]:
    """The title above the header, in which ngspice names the analysis."""
    return [wording(lines.texts[index]) for index in start.head if not is_ruler(lines.texts[index])][-2:-1]
