"""Printing CSV whose values read back as they were, and which a spreadsheet does not run."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from asktell.config.spellings import as_text, spellings
from asktell.simulator.text import may_be_a_name

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


def print_table(
    headings: Sequence[str], rows: Iterable[Mapping[str, Any]], choices: Mapping[str, Sequence[Any]]
) -> None:
    """Print CSV. `choices` has the possible values of the columns that hold a choice."""
    spelt = {
        name: {(type(value), value): cell for value, cell in zip(values, spellings(values), strict=True)}
        for name, values in choices.items()
    }
    _print_row(map(as_text, headings))
    for row in rows:
        values = ((name, row[name]) for name in headings)
        _print_row(_cell(each, spelt.get(name)) for name, each in values)


def _cell(value: Any, choices: Mapping[tuple[type, Any], str] | None) -> str:
    if choices is not None:  # A row from before the choices changed may hold another.
        return choices.get((type(value), value)) or spellings([value])[0]
    if isinstance(value, str):
        return f"'{value}" if may_be_a_name(value) else as_text(value)
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, list | dict):
        return json.dumps(value)
    return "" if value is None else str(value)


def _print_row(cells: Iterable[str]) -> None:
    # Unlike the csv module, this quotes for every separator that a spreadsheet might split on.
    print(
        ",".join(
            '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in cells
        )
    )
