"""The columns of a table that was read. A cell must be a number only once a formula uses it."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asktell.core.errors import show
from asktell.simulator.cells import TwoReadings, decimal_marks, number_in, readings, tidy
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import headers
from asktell.simulator.tables.blocks import Block
from asktell.simulator.tables.keys import SKIP, SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import SCALE, Lines, is_ruler
from asktell.simulator.tables.shapes import Delimited, Place
from asktell.simulator.tables.start import Start, is_directly_above
from asktell.simulator.tables.tokens import Kind, kind_of

Column = NDArray[Any]
_SOME_COLUMNS = re.compile(r"\s*Columns? \d")  # A part of a wide matrix, whose scale stands above the first.
_FORTRAN_EXPONENT = str.maketrans("Dd", "Ee")


@dataclass(frozen=True, eq=False)
class Part:
    """Rows of one shape. A table has several parts if its columns did not fit on the page."""

    lines: Lines
    start: Start
    block: Block
    decimal: str | None

    def cells(self, places: Sequence[int]) -> dict[int, list[str]]:
        found: dict[int, list[str]] = {at: [] for at in places}
        for row in self._rows():
            for at, column in found.items():
                column.append(row[at])
        return found

    def column(self, name: str, cells: list[str]) -> Column:
        """Numbers, with NaN for a cell that has none; or text, if no cell has a number."""
        numbers = self._plain_numbers(cells)
        if numbers is None:
            cells = list(map(tidy, cells))
            kinds = list(map(kind_of, cells))
            if Kind.NUMBER not in kinds and set(kinds) != {Kind.NO_VALUE}:
                return np.array(cells)
            rows = zip(self.block.rows, cells, kinds, strict=True)
            numbers = np.array([self._number(name, *row) for row in rows])
        if (scale := self._scale()) is not None:
            numbers = np.array([float(Decimal(repr(number)) * scale) for number in numbers.tolist()])
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def _rows(self) -> Iterator[list[str]]:
        texts, cells = self.lines.texts, self.start.shape.cells
        return (cells(texts[index]) or [] for index in self.block.rows)

    def _plain_numbers(self, cells: list[str]) -> Column | None:
        """The common case, at a twentieth of the cost."""
        text = "\n".join(cells)
        if "_" in text or not text.isascii() or "," in self._marks:
            return None
        try:
            return np.array(list(map(float, text.translate(_FORTRAN_EXPONENT).split("\n"))))
        except ValueError:
            return None

    def _number(self, name: str, index: int, cell: str, kind: Kind) -> float:
        if kind is Kind.NO_VALUE or not re.search(r"\d", cell):
            return math.nan
        try:
            number = readings(cell).get(self.decimal) if self.decimal else number_in(cell, self._marks)
        except TwoReadings as error:
            raise self.lines.failure(
                index, f"has {cell} for {name}, which {error}", 'Give decimal = "." or decimal = ","'
            ) from None
        if number is None:
            under = f' with decimal = "{self.decimal}"' if self.decimal else ""
            raise self.lines.failure(index, f"has {show(cell)} for {name}, which is no number{under}")
        return number

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of all the cells, used or not. Without a comma in any, points are decimal."""
        if self.decimal:
            return {self.decimal}
        shape, texts = self.start.shape, self.lines.texts
        sign = '"' if isinstance(shape, Delimited) and shape.delimiter == "," else ","
        if not any(sign in texts[index] for index in self.block.rows):
            return {"."}
        if not any("," in cell for row in self._rows() for cell in row):
            return {"."}
        return decimal_marks(cell for row in self._rows() for cell in row)

    def _scale(self) -> Decimal | None:
        texts, head = self.lines.texts, self.block.head
        above: Iterable[str] = (texts[index] for index in reversed(head))
        if head and _SOME_COLUMNS.match(texts[head[-1]]):
            above = takewhile(lambda line: "=" not in line, reversed(texts[: head[-1]]))
        found = map(SCALE.fullmatch, above)
        return next((Decimal(match[1] or match[2]) for match in found if match), None)


class Columns(Mapping[str, Column]):
    """The columns by name or alias. Looking one up raises `Unreadable` if it lacks a number.

    Lines count from 1.
    """

    def __init__(self, parts: Sequence[Part], keys: TableKeys) -> None:
        self._parts, self._keys, self._lines = parts, keys, parts[0].lines
        self._names: list[str] = []
        self._places: list[tuple[Part, Place]] = []
        for part in parts:
            for name, place in zip(part.start.names, part.start.layout, strict=True):
                is_repeated = part is not parts[0] and name in parts[0].start.names[:2]
                if not is_repeated:
                    self._names.append(name)
                    self._places.append((part, place))
        self._spellings = headers.spellings(self._names)
        if keys.columns:
            self._names = list(keys.columns)
            self._spellings = {
                name: at for at, name in enumerate(keys.columns) if name not in (SKIP, SKIP_THE_REST)
            }
        self._cells: dict[tuple[Part, int], list[str]] = {}
        self._vectors: dict[int, Column] = {}

        header, rows = parts[0].start.header, parts[0].block.rows
        self.rows = len(rows)
        self.header_line = header and self._lines.number(header.index)
        self.first_line = self._lines.number(rows[0])
        self.last_line = self._lines.number(parts[-1].block.rows[-1])

    def __getitem__(self, name: str) -> Column:
        column, why_undefined = self.with_gaps(name)
        if why_undefined:
            raise Unreadable(why_undefined)
        return column

    def __contains__(self, name: object) -> bool:
        return name in self._spellings

    def __iter__(self) -> Iterator[str]:
        """One name for each column: the one written, unless an earlier column has it."""
        first: dict[int, str] = {}
        for name, at in self._spellings.items():
            if at is not None and (at not in first or name == self._names[at]):
                first[at] = name
        return (first[at] for at in sorted(first))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def with_gaps(self, name: str) -> tuple[Column, str | None]:
        """A column with NaN where it has no number, and where the first such cell is."""
        at = self._spellings[name]
        if at is None:
            raise Unreadable(
                f"several columns of {self._lines.file} could be meant by {name}. "
                f"Give the name as written, one of {show(self._names)}"
            )
        if at not in self._vectors:
            self._vectors[at] = self._vector(name, at)
        column, part = self._vectors[at], self._places[at][0]
        if column.dtype.kind == "U" or not (gaps := np.isnan(column)).any():
            return column, None
        index = part.block.rows[int(np.argmax(gaps))]
        return column, self._lines.describe(index, f"has no finite number for {name}")

    @property
    def headings(self) -> list[str]:
        """What each run's table must have: the header's names, or else a blank for each column."""
        start, named = self._parts[0].start, self._keys.columns
        if named is None:
            return self._names
        is_open_ended = named[-1] == SKIP_THE_REST
        if start.header and is_directly_above(self._lines, start):
            names = start.header.names[: len(start.layout) if is_open_ended else None]
            return [name if kind_of(name) is Kind.WORD else SKIP for name in names]
        return [SKIP] * len(start.layout)

    def line(self, number: int) -> str:
        return self._lines.numbered(number)

    def passed_over(self) -> list[int]:
        """The lines of text between the header and the last row that are no rows."""
        rows = {self._lines.number(index) for part in self._parts for index in part.block.rows}
        top = min(self.header_line or self.first_line, self.first_line)
        numbers = range(top + 1, self.last_line)
        return [number for number in numbers if number not in rows and not is_ruler(self.line(number))]

    def next_text(self) -> int | None:
        """The first line of text below the table."""
        below = range(self._parts[-1].block.rows[-1] + 1, len(self._lines.texts))
        return next((self._lines.number(at) for at in below if not is_ruler(self._lines.texts[at])), None)

    def _vector(self, name: str, at: int) -> Column:
        part, place = self._places[at]
        if (part, place.cells[0]) not in self._cells:
            self._split(part, at)
        cells = [self._cells[part, each] for each in place.cells]
        if place.is_complex:
            real, imaginary = (part.column(name, each) for each in cells)
            return real + 1j * imaginary
        return part.column(
            name, cells[0] if len(cells) == 1 else list(map(" ".join, zip(*cells, strict=True)))
        )

    def _split(self, part: Part, at: int) -> None:
        """Split the rows once for all the columns in use, so that the others take no memory."""
        used = {self._spellings.get(name) for name in self._keys.used}
        places = (each for index, each in enumerate(self._places) if index in used or at not in used)
        wanted = [cell for owner, place in places if owner is part for cell in place.cells]
        self._cells |= {(part, cell): column for cell, column in part.cells(wanted).items()}
