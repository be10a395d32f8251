"""The CSV files that a study file names under [data]."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asktell.cli.sheets import Sheet
from asktell.core.errors import InvalidValue, show
from asktell.simulator.formulas import Formula

_DROPS_ENTRIES = re.compile(r"\b(?:where|isnan|isfinite)\b|\[(?![\"'])")


def columns_used(name: str, formulas: Sequence[Formula]) -> tuple[str, ...]:
    return tuple(sorted({column for each in formulas for table, column in each.columns if table == name}))


def read_data(path: Path, name: str, formulas: Sequence[Formula]) -> dict[str, Any]:
    """The columns of the table `name` that the formulas use. One without any number is text."""
    headings = columns_used(name, formulas)
    if not headings:
        path.stat()
        return {}
    sheet = Sheet(str(path.absolute()), headings)
    if not sheet.rows:
        raise InvalidValue(f"{path} has no rows below its header.")
    columns = {heading: np.array([row.cells[heading].strip() for row in sheet.rows]) for heading in headings}
    numeric = [heading for heading in headings if not _is_text(columns[heading].tolist())]
    sheet.learn_decimal_mark(numeric)
    may_have_gaps = any(_DROPS_ENTRIES.search(formula.text) for formula in formulas)
    for heading in numeric:
        columns[heading] = np.array([sheet.result(row, heading) for row in sheet.rows])
        if not may_have_gaps and (gaps := np.flatnonzero(~np.isfinite(columns[heading]))).size:
            row = sheet.rows[gaps[0]]
            raise sheet.refusal(
                row,
                f"{heading} is {show(row.cells[heading])}, so every evaluation would fail. "
                "Fill it in, remove the row, or pick entries with isfinite.",
            )
    return columns


def _is_text(cells: list[str]) -> bool:
    return any(cells) and not any(cell.lstrip("+-−'.,")[:1].isdigit() for cell in cells)
