"""The last rows of a table, which may be cut off, or may be totals and no rows at all."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import dropwhile, pairwise

from asktell.simulator.cells import tidy
from asktell.simulator.tables import sweeps
from asktell.simulator.tables.blocks import Block
from asktell.simulator.tables.keys import ALL_BLOCKS, TableKeys
from asktell.simulator.tables.lines import Lines, is_ruler, is_summary
from asktell.simulator.tables.start import Start
from asktell.simulator.tables.sweeps import RECENT_ROWS
from asktell.simulator.tables.tokens import Kind, begins_with_a_number, format_of, kind_of, tokens_of

_IF_TOTALS = f'If so, end the table above it with `until`. If it is a row, give block = "{ALL_BLOCKS}"'
_MOST_LINES_OF_TOTALS = 3  # Such as the sum, the mean and the largest.
_COLUMNS_TO_SUM = 5  # Enough to rule out chance, and quick for a wide table.


class LastRows:
    def __init__(self, lines: Lines, start: Start, block: Block) -> None:
        self._lines, self._texts, self._start, self._shape = lines, lines.texts, start, start.shape
        self._block, self._rows = block, block.rows
        self.cells = list(self._cells_from(-RECENT_ROWS))

    def check(self, keys: TableKeys) -> None:
        if self._stops_within_a_number():
            raise self._lines.failure(self._rows[-1], "stops within a number, so the table is cut off")
        if keys.block != ALL_BLOCKS and (index := self._totals()) is not None:
            raise self._lines.failure(index, "may hold the totals of the rows above", _IF_TOTALS)

    def go_on_to(self, line: str, *, surely: bool = True) -> bool:
        """Whether a line begins with the next step of the first column, or at least with a further one."""
        first = next((line[token.start : token.end] for token in tokens_of(line)), "")
        column = [sweeps.number_or_nan(row[0]) for row in self.cells]
        return (sweeps.surely_goes_on if surely else sweeps.goes_on)(column, sweeps.number_or_nan(first))

    def _stops_within_a_number(self) -> bool:
        """A file that stops within a row's last number leaves it shorter than those above it."""
        last, kinds = self._rows[-1], self._shape.kinds
        if not self._lines.is_unfinished(last) or len(self._rows) == 1 or Kind.NUMBER not in kinds:
            return False
        counts = [len(tokens_of(self._texts[index])) for index in self._rows[-2:]]
        if self._shape.is_open_ended and counts[1] < counts[0]:
            return True
        if _is_begun(self.cells[-1][-1].strip(), [row[-1].strip() for row in self.cells[:-1]]):
            return True
        at = max(at for at, kind in enumerate(kinds) if kind is Kind.NUMBER)
        *above, final = (row[at].strip() for row in self.cells)
        if Kind.NUMBER not in map(kind_of, above):  # Then only the other columns show a format.
            above = [cell.strip() for row in self.cells[:-1] for cell in row]
        return self._texts[last].removesuffix(",").endswith(final) and _is_shorter(
            final, above, self.cells[:-1]
        )

    def _totals(self) -> int | None:
        """The first of the last rows, if a label, a ruler or their sums set them apart from the others."""
        if 0 < (count := self._labelled_as_totals()) < len(self.cells):
            return self._rows[-count]
        if not self._block.gaps:
            return None
        gap = self._block.gaps[-1]
        count = self._rows[-1] + 1 - gap.stop
        if count == 1 and len(self._rows) > 2 and set(self._are_sums) == {True}:
            return gap.stop
        is_alone = [each for each in self._block.gaps[-2:] if self._is_ruled(each)] == [gap]
        return gap.stop if is_alone and count <= _MOST_LINES_OF_TOTALS and not self._counts_on() else None

    def _labelled_as_totals(self) -> int:
        """How many of the last rows have a label of totals, or any label where those above have numbers."""
        *above, last = labels = [tidy(row[0]) for row in self.cells]
        if self._shape.kinds[0] is Kind.WORD and not any(map(begins_with_a_number, above)):
            return int(is_summary(last) and not any(map(is_summary, above)))
        rest = list(dropwhile(begins_with_a_number, labels))
        return len(rest) if all(kind_of(label) is Kind.WORD or not label for label in rest) else 0

    def _counts_on(self) -> bool:
        """Whether the first column keeps its even step to the end, and the other columns end in no sums."""
        steps = [b - a for a, b in pairwise(sweeps.number_or_nan(row[0]) for row in self.cells)]
        is_even = len(steps) > 1 and all(step and math.isclose(step, steps[0]) for step in steps)
        return is_even and set(self._are_sums) == {False}

    def _is_ruled(self, gap: range) -> bool:
        texts = [self._texts[index] for index in gap]
        return any(line.strip() and is_ruler(line) for line in texts) and not any(
            map(self._start.is_header, texts)
        )

    @cached_property
    def _are_sums(self) -> list[bool]:
        """Whether each number of the last row but the first is the sum of its column. Zeros say nothing."""
        numeric = [at for at, kind in enumerate(self._shape.kinds) if kind is Kind.NUMBER]
        places = numeric[len(numeric) > 1 and numeric[0] == 0 :][:_COLUMNS_TO_SUM]
        *above, last = ([sweeps.number_or_nan(row[at]) for at in places] for row in self._cells_from(0))
        pairs = zip(map(sum, zip(*above, strict=True)), last, strict=True)
        return [math.isclose(a, b, rel_tol=1e-3) for a, b in pairs if (a or b) and math.isfinite(a + b)]

    def _cells_from(self, first: int) -> Iterator[list[str]]:
        return (self._shape.cells(self._texts[index]) or [] for index in self._rows[first:])


def _is_shorter(number: str, above: list[str], rows: list[list[str]]) -> bool:
    """Whether a number lacks digits of a format that the numbers above it share, and not by chance."""
    formats, found = {format_of(cell) for cell in above if kind_of(cell) is Kind.NUMBER}, format_of(number)
    if len(formats) != 1 or found in formats or not (usual := formats.pop()).startswith(found):
        return False
    is_padded = any(re.search(r"[.,]\d+0(?!\d)", cell) for row in rows for cell in row)
    is_long = len(usual) > 2
    return is_padded or is_long or len(above) + 1 == RECENT_ROWS


def _is_begun(cell: str, above: list[str]) -> bool:
    """Whether a cell is empty or only the beginning of a number, unlike those above it."""
    is_unfinished = re.fullmatch(r"[-+]?[\d.,]*[EeDd]?[-+]?", cell) and kind_of(cell) is not Kind.NUMBER
    return bool(is_unfinished) and (any(map(str.isdigit, cell)) or Kind.NUMBER in map(kind_of, above))
