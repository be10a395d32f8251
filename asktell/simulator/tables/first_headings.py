"""The columns that a study's first result had, which each later simulation's tables must have too."""

import contextlib
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell.core.errors import show
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.columns import Columns
from asktell.simulator.tables.keys import SKIP, TableKeys
from asktell.storage.files import write_atomically


@dataclass(frozen=True)
class FirstHeadings:
    """A file in `folder` for each table. A change to the table's keys or to the `inputs` starts a new one."""

    folder: Path
    inputs: dict[str, Any]

    def compare(self, table: TableKeys, columns: Columns) -> None:
        path = self._path(table)
        try:
            first = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return
        if first != columns.headings:
            raise Unreadable(
                f"{table.file}, line {columns.header_line or columns.first_line}, has "
                f"{_in_words(columns.headings)}, but the first simulation had {_in_words(first)}. "
                f"If the simulator is meant to change them, delete {path}"
            )

    def keep(self, table: TableKeys, columns: Columns) -> None:
        with contextlib.suppress(OSError):  # The result is worth more than the check.
            if not (path := self._path(table)).exists():
                self.folder.mkdir(exist_ok=True)
                write_atomically(path, json.dumps(columns.headings).encode())

    def _path(self, table: TableKeys) -> Path:
        text = json.dumps([table.describe(), self.inputs], sort_keys=True)
        return self.folder / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"


def _in_words(headings: list[str]) -> str:
    return f"{len(headings)} columns" if set(headings) == {SKIP} else f"the columns {show(headings)}"
