"""Reading CSV as people and spreadsheets save it. What is ambiguous is refused, never guessed."""

import contextlib
import csv
import io
import itertools
import math
import re
import sys
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell.config.spellings import as_text, from_text, spellings
from asktell.core.errors import InvalidValue, show
from asktell.simulator.cells import BLANK, TwoReadings, decimal_marks, number_in, readings, split_rows, tidy
from asktell.simulator.text import decode, number_or_text, read_at_most

MAX_BYTES = 64 << 20
_SEPARATORS = ",;\t|"
_MAX_LINES_ABOVE_THE_HEADER = 100
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NO_RESULT = {*BLANK, "failed"}


class NoHeader(InvalidValue):
    """No row names the columns that are needed."""


@dataclass
class Row:
    """`number` counts from the top of the file, as a spreadsheet does."""

    number: int
    cells: dict[str, str]
    unnamed: Sequence[str] = ()  # The cells of the columns that nobody asked for.


class Sheet:
    """The rows of a CSV file, each with the `required` columns and those of the `optional` that it has.

    `in_place_of` names, for a required column, another that will do as well.
    """

    def __init__(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        in_place_of: Mapping[str, str] | None = None,
    ) -> None:
        self._substitutes = in_place_of or {}
        csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))  # A cell may hold many residuals.
        self.name = "standard input" if name == "-" else name
        text = self._read(name)
        self._separator, above, places = self._find_header(
            text, required, [*optional, *self._substitutes.values()]
        )
        needed = [name if name in places else self._substitutes[name] for name in required]
        self.rows = list(self._rows(text, above, places, needed))
        self._marks: set[str] = set()

    def refusal(self, row: Row | int, problem: object) -> InvalidValue:
        number = row.number if isinstance(row, Row) else row
        return InvalidValue(f"{self.name}, row {number}: {problem} Nothing was changed.")

    def learn_decimal_mark(self, columns: Collection[str], choices: Collection[str] = ()) -> None:
        """Look at all the numbers, since 1,5 or 1.000.000 in one row says what 1.234 may mean in another.

        The other columns may hold text, and count only as a sign of decimal commas. `choices` do not count.
        """
        numbers = (cell for row in self.rows for name, cell in row.cells.items() if name in columns)
        texts = (cell for row in self.rows for name, cell in row.cells.items() if name not in choices)
        others = itertools.chain(texts, (cell for row in self.rows for cell in row.unnamed))
        self._marks = decimal_marks(numbers) | (decimal_marks(others) & {","})

    def number(self, row: Row, column: str) -> float:
        cell = tidy(row.cells[column])
        try:
            number = number_in(cell, self._marks)
        except TwoReadings as error:
            raise self.refusal(
                row,
                f"{column} is {cell}, which {error}. "
                "Save the numbers without thousands separators, or with one more decimal.",
            ) from None
        if number is None:
            raise self.refusal(row, f"{column} is {show(row.cells[column])}, which is not a number.")
        return number

    def result(self, row: Row, column: str) -> float:
        """A number, or NaN where the cell says that there is none."""
        return math.nan if tidy(row.cells[column]).casefold() in _NO_RESULT else self.number(row, column)

    def is_blank(self, row: Row, column: str) -> bool:
        return tidy(row.cells.get(column, "")).casefold() in BLANK

    def vector(self, row: Row, column: str) -> list[float] | None:
        """The numbers in one cell, between blanks or semicolons or as a list in brackets. None if blank."""
        if self.is_blank(row, column):
            return None
        cell = from_text(tidy(row.cells[column]))
        is_list = cell.startswith("[") and cell.endswith("]")
        words = re.split(r"[\s,;]+" if is_list else r"[\s;]+|,\s+", cell[1:-1].strip() if is_list else cell)
        if is_list and re.search(r"\d,\d", cell) and re.search(r"\d[\s;]+[-+]?\d", cell):
            raise self.refusal(
                row, f"{column} is {show(cell)}, where a comma could be a decimal mark. Write points."
            )
        return [self.result(Row(row.number, {column: word or "?"}), column) for word in words]

    def output(self, row: Row, column: str) -> float | str:
        """A finite number if the cell clearly is one, and else its text, such as the code 007."""
        cell = tidy(row.cells[column])
        is_code = cell.isdecimal() and isinstance(number_or_text(cell), str)
        if cell.startswith("'") and readings(cell):  # A spreadsheet's mark for digits that are text.
            return cell[1:]
        with contextlib.suppress(InvalidValue):
            if not is_code and " " not in cell and math.isfinite(number := self.number(row, column)):
                return number
        return from_text(row.cells[column].strip())

    def choice(self, row: Row, column: str, choices: Sequence[Any]) -> int:
        """The index of the choice that the cell spells, exactly or else loosely."""
        cell, spelt = row.cells[column], spellings(choices)
        if cell in spelt:
            return spelt.index(cell)
        alike = [index for index, each in enumerate(spelt) if _loosely(each) == _loosely(cell)]
        numbers = readings(tidy(cell)).values()
        alike = alike or [
            i for i, each in enumerate(choices) if type(each) in (int, float) and each in numbers
        ]
        if len(alike) != 1:
            hint = "" if cell.isascii() else " If it is one of them, save the file as CSV UTF-8."
            raise self.refusal(row, f"{column} is {show(cell)}, but must be one of {show(choices)}.{hint}")
        return alike[0]

    def _read(self, name: str) -> str:
        data = sys.stdin.buffer.read(MAX_BYTES + 1) if name == "-" else read_at_most(Path(name), MAX_BYTES)
        if len(data) > MAX_BYTES:
            raise InvalidValue(f"{self.name} is larger than {MAX_BYTES >> 20} MiB, which is the limit.")
        if data.startswith(_WORKBOOKS):
            raise InvalidValue(f"{self.name} is a workbook. Save the sheet as CSV.")
        return decode(data).rstrip("\0\x1a")

    def _find_header(
        self, text: str, required: Sequence[str], optional: Sequence[str]
    ) -> tuple[str, int, list[str | None]]:
        """The separator, the header's row number, and the column that stands in each of its places."""
        missing, nearest = list(required), ""
        for separator in _SEPARATORS:
            for number, row in itertools.islice(_split(text, separator), _MAX_LINES_ABOVE_THE_HEADER):
                places = _columns_of(row or [], [*required, *optional])
                lacking = [
                    name for name in required if not {name, self._substitutes.get(name, name)} & set(places)
                ]
                if not lacking:
                    for name in (name for name in places if name and places.count(name) > 1):
                        raise self.refusal(number, f"There are two columns for {name!r}. Remove one.")
                    return separator, number, places
                if len(lacking) < len(missing):
                    missing, nearest = lacking, f" Row {number} has {show(row)}."
        raise NoHeader(
            f"{self.name} has no column {', '.join(map(show, missing[:10]))}.{nearest} It must be CSV with a "
            f"header row that names {', '.join(required[:30])}. Nothing was changed."
        )

    def _rows(
        self, text: str, above: int, places: list[str | None], required: Sequence[str]
    ) -> Iterator[Row]:
        for number, row in itertools.islice(_split(text, self._separator), above, None):
            if row is None:
                raise self.refusal(number, "A quotation mark is misplaced or never closed.")
            if not any(map(tidy, row)):
                continue
            if any(map(tidy, row[len(places) :])):
                hint = " Put quotes round a number with a decimal comma." * (self._separator == ",")
                raise self.refusal(
                    number, f"It has {len(row)} cells, but the header has {len(places)}.{hint}"
                )
            found = {name: cell for name, cell in zip(places, row, strict=False) if name is not None}
            if all(_loosely(found.get(name, "")) == _loosely(name) for name in required):
                continue  # The header again, where files were joined.
            for name in (name for name in required if name not in found):
                raise self.refusal(number, f"It ends before the column {name!r}. Is the file cut off?")
            yield Row(number, found, [cell for name, cell in zip(places, row, strict=False) if name is None])


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str] | None]]:
    """Numbered rows, with None for one that is not CSV."""
    return enumerate(split_rows(io.StringIO(text), separator), 1)


def _columns_of(header: list[str], names: Sequence[str]) -> list[str | None]:
    """The name that each heading stands for. Letter case counts only between names such as r and R."""
    exact = {as_text(name): name for name in names}
    loose: dict[str, str | None] = {}
    for name in names:
        loose[_loosely(name)] = None if _loosely(name) in loose else name
    return [exact.get(cell) or exact.get(tidy(cell)) or loose.get(_loosely(cell)) for cell in header]


def _loosely(cell: str) -> str:
    return unicodedata.normalize("NFKC", tidy(cell)).lstrip("'").casefold()
