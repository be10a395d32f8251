"""What one simulation wrote, told apart from what was in its directory before it started."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asktell.simulator.readers import Reader, Unreadable
from asktell.simulator.tables import Columns, FirstHeadings, Table
from asktell.simulator.templates import Filled
from asktell.simulator.text import decode, number_or_text

PARAMS = "params.json"


@dataclass
class RunOutput:
    """A run directory. A result file may be one of the `templates`, which the simulator must then write to.

    Each template was given the modification time of params.json, which lies before the simulator's start.
    """

    directory: Path
    templates: Mapping[str, Filled] = field(default_factory=dict)
    objectives: Sequence[object] = ()
    first_headings: FirstHeadings | None = None

    def read(self, reader: Reader, *, is_number: bool) -> Any:
        value = reader.number(self.directory) if is_number else reader.anything(self.directory)
        if reader.file not in self.templates:
            return value
        # A constraint or an output may well be an input, read back from where it was filled in.
        texts = self.templates[reader.file].values
        if reader not in self.objectives and value in (*texts, *map(number_or_text, texts)):
            return value
        found = None if reader.key else reader.find(self.directory, is_number=is_number)
        self._refuse_if_unwritten(
            reader.file, found.place.line_number(self.directory / reader.file) if found else None
        )
        return value

    def table(self, table: Table) -> Columns:
        columns = table.read(self.directory)
        if table.file in self.templates:
            self._refuse_if_unwritten(table.file, columns.last_line)
        if self.first_headings:
            self.first_headings.compare(table, columns)
        return columns

    def _refuse_if_unwritten(self, file: str, line: int | None) -> None:
        """Refuse a file that is as it was filled in, or was only added to below the `line` that was read."""
        path, filled = self.directory / file, self.templates[file].data
        with path.open("rb") as opened:
            if opened.read(len(filled)) != filled:
                return
            was_added_to = bool(opened.read(1))
        if was_added_to:
            is_unwritten = line is not None and line <= decode(filled).count("\n")
        else:
            params = self.directory / PARAMS
            is_unwritten = not params.exists() or os.path.getmtime(path) <= os.path.getmtime(params)
        if is_unwritten:
            raise Unreadable(f"the simulator wrote no result to {file}, which still holds the template's")
