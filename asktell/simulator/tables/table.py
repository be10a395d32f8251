"""A table of the study file: where it stands in a simulator's output, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asktell.core.errors import InvalidValue, show
from asktell.simulator.readers import STDOUT, Unreadable
from asktell.simulator.tables import headers
from asktell.simulator.tables.fields import complex_pairs, split, tokens
from asktell.simulator.tables.rows import MAX_GAP_LINES, Rows, find_first_row, goes_on, is_plain_row
from asktell.simulator.text import decode, parse_number

MAX_BYTES = 1 << 30
SKIP, SKIP_THE_REST = "_", "..."
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")

Column = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Columns(Mapping[str, Column]):
    """The columns that were read, by name. Lines count from 1."""

    by_name: dict[str, Column]
    rows: int
    first_line: int
    last_line: int

    def __getitem__(self, name: str) -> Column:
        return self.by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_name)

    def __len__(self) -> int:
        return len(self.by_name)


@dataclass(frozen=True)
class Table:
    """The rows of numbers in `file` that follow the last match of `after`, or else its first ones."""

    file: str = STDOUT
    after: str | None = None
    columns: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        try:
            re.compile(self.after or "")
        except (re.error, RecursionError, OverflowError) as error:
            raise InvalidValue(f"after is not a regular expression: {error}.") from None
        if self.columns is None:
            return
        object.__setattr__(self, "columns", tuple(self.columns))
        names = Counter(name for name in self.columns if name not in (SKIP, SKIP_THE_REST))
        if not names or SKIP_THE_REST in self.columns[:-1]:
            raise InvalidValue(f'columns must name a column, and "{SKIP_THE_REST}" may only come last.')
        if max(names.values()) > 1:
            raise InvalidValue(
                f'columns has {show(names.most_common()[0][0])} twice. "{SKIP}" skips a column.'
            )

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
        text = _COLOURS.sub("", text.rstrip("\0\x1a")).replace("\N{MINUS SIGN}", "-").replace("\xa0", " ")
        lines = text.split("\n")
        rows = self._find_rows(lines, self._starts(text))
        blocks = [rows, *self._blocks_beside(lines, rows)]
        columns = self._name(blocks)
        for name, (column, block) in columns.items():
            if not (finite := np.isfinite(column)).all():
                raise block.failure(
                    block.line_indices[int(np.argmin(finite))], f"has no finite number for {name}"
                )
        by_name = {name: column for name, (column, _) in columns.items()}
        return Columns(by_name, len(rows.line_indices), rows.first + 1, blocks[-1].line_indices[-1] + 1)

    @property
    def _count(self) -> int | None:
        return (self.columns and len(self.columns) - (self.columns[-1] == SKIP_THE_REST)) or None

    def _starts(self, text: str) -> list[int]:
        """The index of the line that follows each match of `after`."""
        if not self.after:
            return [0]
        starts: list[int] = []
        line = position = 0
        for match in re.finditer(self.after, text, re.MULTILINE):
            end = match.start() + len(match[0].rstrip())
            line, position = line + text.count("\n", position, end), end
            if not starts or starts[-1] != line + 1:
                starts.append(line + 1)
        if not starts:
            raise Unreadable(f"{self.file} has no match of the pattern {self.after}")
        return starts

    def _find_rows(self, lines: list[str], starts: list[int]) -> Rows:
        """The rows after the last match. Where that match only heads a later page, all the pages."""
        last_page = self._first_row(lines, starts[-1])
        if last_page is None:
            where = f"after line {starts[-1]}, the last match of {self.after}" if self.after else "at all"
            raise Unreadable(f"{self.file} has no rows of numbers {where}")
        first = last_page
        for start in reversed(starts[:-1]):
            earlier = self._first_row(lines, start)
            if earlier is None or (earlier < first and not _follows_a_page_break(lines, first)):
                break
            first = earlier
        rows = Rows(self.file, lines, first)
        if rows.line_indices[-1] < last_page:
            return Rows(self.file, lines, last_page)
        return rows

    def _first_row(self, lines: list[str], start: int) -> int | None:
        return find_first_row(lines, start, start + MAX_GAP_LINES if self.after else len(lines), self._count)

    def _blocks_beside(self, lines: list[str], rows: Rows) -> Iterator[Rows]:
        """The columns that did not fit on the page, which ngspice prints as further tables with an Index."""
        block, index = rows, rows.numbers[:: rows.width]
        if self._count and self._count <= rows.width:
            return
        while (headers.last_heading(block.head) or "").startswith("Index "):
            end = block.line_indices[-1] + 1
            first = find_first_row(lines, end, end + 8, None)
            if first is None or "\f" not in "".join(lines[end:first]):
                return
            block = Rows(self.file, lines, first)
            if headers.wording(block.head)[-2:-1] != headers.wording(rows.head)[-2:-1]:
                return  # Another analysis.
            if block.numbers[:: block.width] != index:
                raise block.failure(
                    block.line_indices[-1], f"ends a part of the table that should have {len(index)} rows"
                )
            yield block

    def _name(self, blocks: list[Rows]) -> dict[str, tuple[Column, Rows]]:
        """Each column under its name, with the block that it comes from."""
        rows = blocks[0]
        if self.columns is None:
            return _by_header(blocks)
        names = [name for name in self.columns if name != SKIP_THE_REST]
        layouts = [[(column, rows) for column in each] for each in _layouts(rows)]
        if len(blocks) > 1:
            layouts.append(list(_by_header(blocks).values()))
        for layout in layouts:
            if len(layout) == len(names) or (len(layout) > len(names) and self.columns[-1] == SKIP_THE_REST):
                pairs = zip(names, layout, strict=False)
                return {name: (found[0], found[1]) for name, found in pairs if name != SKIP and len(found[0])}
        cure = f'; name them all, or end with "{SKIP_THE_REST}"' if len(names) < rows.width else ""
        raise rows.failure(rows.first, f"has {rows.width} numbers, but `columns` names {len(names)}{cure}")


def _layouts(rows: Rows) -> list[list[Column]]:
    """The ways to count columns: each number; complex pairs as one; words too, left empty; up to a word."""
    line = rows.example
    plain = list(np.frombuffer(rows.numbers).reshape(-1, rows.width).T.copy())
    layouts = [plain]
    pairs = complex_pairs(line)
    if pairs and pairs[-1] + 1 < rows.width and (rows.width > 2 or "(" in line):
        joined = list(plain)
        for at in reversed(pairs):
            joined[at : at + 2] = [np.stack(plain[at : at + 2], axis=1).view(complex)[:, 0]]
        layouts.append(joined)
    are_numbers = [parse_number(token) is not None for token in tokens(line)]
    if sum(are_numbers) == rows.width < len(are_numbers):
        remaining = iter(plain)
        layouts.append([next(remaining) if is_number else np.empty(0) for is_number in are_numbers])
        layouts.append(plain[: are_numbers.index(False)])
    return layouts


def _by_header(blocks: list[Rows]) -> dict[str, tuple[Column, Rows]]:
    named: dict[str, tuple[Column, Rows]] = {}
    for block in blocks:
        layouts = {len(layout): layout for layout in _layouts(block)}
        names = headers.find_names(block.head, layouts)
        if names is None:
            raise block.failure(
                block.first, f"has {block.width} numbers, and no line above names as many; give `columns`"
            )
        seen = Counter(named.keys())
        for name, column in zip(names, layouts[len(names)], strict=True):
            if len(column) and not (name in named and np.array_equal(named[name][0], column)):
                seen[name] += 1
                named[name if seen[name] == 1 else f"{name}_{seen[name]}"] = column, block
    return named


def _follows_a_page_break(lines: Sequence[str], first: int) -> bool:
    """Whether the row at `first` carries on a sweep from the page before."""
    above = range(first - 1, max(-1, first - MAX_GAP_LINES), -1)
    last = next((index for index in above if is_plain_row(lines[index])), None)
    if last is None or not any(map(headers.marks_a_page, lines[last + 1 : first + 1])):
        return False
    rows = [split(line) for line in (*lines[max(0, last - 5) : last + 1], lines[first]) if is_plain_row(line)]
    *column, number = (fields.numbers[0] for fields in rows if fields)
    return goes_on(column, number)
