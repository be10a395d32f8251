"""The files of measurements that a study file names under [data]."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asktell.config.sheets import MAX_BYTES, NoHeader, Row, Sheet
from asktell.core.errors import InvalidValue, show
from asktell.simulator.cells import BLANK, readings, tidy
from asktell.simulator.formulas import Formula
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import Table
from asktell.simulator.text import decode, read_at_most

_DROPS_ENTRIES = re.compile(r"\b(?:where|isnan|isfinite)\b|\[(?![\"'])")
_TOTAL = re.compile(r"total|sum|mean|average", re.IGNORECASE)

#: A column's name, its entries, and what to say of the first that has no number.
_Column = tuple[str, Any, str | None]


def columns_used(name: str, formulas: Sequence[Formula]) -> tuple[str, ...]:
    return tuple(sorted({column for each in formulas for table, column in each.columns if table == name}))


def read_data(path: Path, table: Table, formulas: Sequence[Formula]) -> dict[str, Any]:
    """The columns that `table` uses: from a sheet, or else as from a simulator's output."""
    if not table.used:
        path.stat()
        return {}
    try:
        columns = list(_of_a_sheet(path, table.used) if table == Table() else _of_a_table(path, table))
    except NoHeader as error:
        try:
            columns = list(_of_a_table(path, table))
        except NoHeader:
            raise error from None
    if not any(_DROPS_ENTRIES.search(formula.text) for formula in formulas):
        for gap in (gap for _, _, gap in columns if gap):
            raise InvalidValue(
                f"{gap}, so every evaluation would fail. "
                "Fill it in, remove the row, or pick entries with isfinite."
            )
    return {heading: column for heading, column, _ in columns}


def _of_a_sheet(path: Path, headings: Sequence[str]) -> Iterator[_Column]:
    sheet = Sheet(str(path.absolute()), headings)
    if _begins_with_units(sheet.rows):
        del sheet.rows[0]
    if not sheet.rows:
        raise InvalidValue(f"{path} has no rows below its header.")
    if _is_total(sheet.rows[-1]) and not any(map(_is_total, sheet.rows[:-1] or sheet.rows)):
        raise sheet.refusal(
            sheet.rows[-1],
            'It may hold totals. If so, remove it, and if it is a measurement, give block = "all".',
        )
    texts = {heading: [row.cells[heading].strip() for row in sheet.rows] for heading in headings}
    numeric = [heading for heading in headings if not _is_text(texts[heading])]
    sheet.learn_decimal_mark(numeric, choices=set(headings) - set(numeric))
    for heading in headings:
        if heading not in numeric:
            yield heading, np.array(texts[heading]), None
            continue
        column = np.array([sheet.result(row, heading) for row in sheet.rows])
        gaps = (sheet.rows[at] for at in np.flatnonzero(~np.isfinite(column)))
        said = (f"{sheet.name}, row {row.number}: {heading} is {show(row.cells[heading])}" for row in gaps)
        yield heading, column, next(said, None)


def _of_a_table(path: Path, table: Table) -> Iterator[_Column]:
    text = decode(read_at_most(path, MAX_BYTES))
    try:
        columns = replace(table, file=str(path)).parse(text)
        for heading in table.used:
            if heading not in columns:
                raise NoHeader(f"{path} has no column {show(heading)}, but {show(list(columns))}.")
            yield heading, *columns.with_gaps(heading)
    except Unreadable as error:
        is_named = all(heading in text for heading in table.used)
        raise (InvalidValue if is_named else NoHeader)(f"{error}.") from None


def _begins_with_units(rows: Sequence[Row]) -> bool:
    """Whether the first row has words and no number where the second has numbers, as `s,°C` has."""
    if len(rows) < 2 or any(readings(cell) for cell in _cells(rows[0]) if cell != "1"):  # 1 is a unit too.
        return False
    if set(_cells(rows[0])) - {""} == {"-"} and _cells(rows[0]).count("-") > 1:  # No column has a unit.
        return True
    pairs = zip(_cells(rows[0]), _cells(rows[1]), strict=False)
    above_numbers = {first.casefold() for first, second in pairs if readings(second)}
    words = above_numbers - {*BLANK, "failed", "-", "1"}
    return bool(words) and not any(re.match(r"[-+~<>]?[.,]?\d(?!/)", word) for word in words)


def _is_total(row: Row) -> bool:
    return any(map(_TOTAL.fullmatch, _cells(row)))


def _cells(row: Row) -> list[str]:
    return [tidy(cell) for cell in (*row.cells.values(), *row.unnamed)]


def _is_text(cells: list[str]) -> bool:
    return any(cells) and not any(cell.lstrip("+-−'.,")[:1].isdigit() for cell in cells)
