"""What a study file says about one table."""

import re
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

from asktell.core.errors import InvalidValue, show
from asktell.simulator.cells import DELIMITERS
from asktell.simulator.readers import STDOUT

SKIP, SKIP_THE_REST = "_", "..."
BLANKS = " "
ALL_BLOCKS = "all"


@dataclass(frozen=True)
class TableKeys:
    """The keys of `[tables.NAME]`, and in `used` the columns that the formulas ask for."""

    file: str = STDOUT
    after: str | None = None
    columns: tuple[str, ...] | None = None
    until: str | None = None
    skip: str | None = None
    block: int | str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    used: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for key in "after", "until", "skip":
            try:
                re.compile(getattr(self, key) or "")
            except (re.error, RecursionError, OverflowError) as error:
                raise InvalidValue(f"{key} is not a regular expression: {error}.") from None
        if self.block not in (None, ALL_BLOCKS) and (type(self.block) is not int or self.block == 0):
            raise InvalidValue(
                f'block is {show(self.block)}. Give 1 for the first, -1 for the last, or "{ALL_BLOCKS}".'
            )
        if self.delimiter not in (None, BLANKS, *DELIMITERS):
            raise InvalidValue(
                f'delimiter is {show(self.delimiter)}. Give ",", ";", "|", "\\t" for tabs or " " for blanks.'
            )
        if self.decimal not in (None, ".", ","):
            raise InvalidValue(f'decimal is {show(self.decimal)}. Give "." or ",".')
        if self.columns is not None:
            object.__setattr__(self, "columns", tuple(self.columns))
            _check_columns(self.columns)

    @property
    def open_width(self) -> int | None:
        """How many cells a row needs, where `delimiter` and a last "..." let it have any more."""
        names = self.columns or ()
        return len(names) - 1 if self.delimiter and SKIP_THE_REST in names else None

    def describe(self) -> dict[str, Any]:
        """The keys as a study stores them. Every study has the first three, and the rest only where given."""
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        always = {"file": self.file, "after": self.after, "columns": self.columns and list(self.columns)}
        return {key: value for key, value in given.items() if value is not None} | always


def _check_columns(columns: tuple[str, ...]) -> None:
    names = Counter(name for name in columns if name not in (SKIP, SKIP_THE_REST))
    if not names or SKIP_THE_REST in columns[:-1]:
        raise InvalidValue(f'columns must name a column, and "{SKIP_THE_REST}" may only come last.')
    if max(names.values()) > 1:
        raise InvalidValue(f'columns has {show(names.most_common()[0][0])} twice. "{SKIP}" skips a column.')
