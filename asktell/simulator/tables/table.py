"""Reading a table of the study file from a simulator's output."""

from dataclasses import dataclass
from pathlib import Path

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.columns import Columns
from asktell.simulator.tables.keys import TableKeys
from asktell.simulator.tables.lines import Lines
from asktell.simulator.tables.reading import read_part
from asktell.simulator.tables.side_by_side import parts_side_by_side
from asktell.simulator.text import decode

MAX_BYTES = 1 << 30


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
        return Columns(parts_side_by_side(lines, marks, self) or [read_part(lines, marks, self)], self)
