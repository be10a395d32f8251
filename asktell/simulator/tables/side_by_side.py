"""A table that ngspice found too wide for the page, and printed in parts that each begin with its Index."""

from collections.abc import Iterator
from dataclasses import replace

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.columns import Columns, Part
from asktell.simulator.tables.keys import SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import Lines, is_ruler, wording
from asktell.simulator.tables.reading import read_part
from asktell.simulator.tables.start import Start, start_if_any

_LINES_BETWEEN_PARTS = 8


def parts_side_by_side(lines: Lines, marks: list[int], keys: TableKeys) -> list[Part]:
    """The parts, or none if the table is of another kind or `columns` names the first part alone."""
    if keys.until or keys.block or not any(line.startswith("Index ") for line in lines.texts):
        return []
    by_header = replace(keys, columns=None, used=())
    try:
        first = read_part(lines, marks, by_header)
    except Unreadable:
        return []
    named = [name for name in keys.columns or () if name != SKIP_THE_REST]
    if first.start.names[0] != "Index" or 0 < len(named) <= len(first.start.shape.kinds):
        return []
    parts = [first, *_parts_beside(first, by_header)]
    count = len(Columns(parts, by_header))
    is_open_ended = SKIP_THE_REST in (keys.columns or [SKIP_THE_REST])
    return parts if len(named) == count or (is_open_ended and len(named) < count) else []


def _parts_beside(first: Part, keys: TableKeys) -> Iterator[Part]:
    lines, part, indices = first.lines, first, _indices(first)
    while True:
        end = part.block.rows[-1] + 1
        start = start_if_any(lines, range(end, min(end + _LINES_BETWEEN_PARTS, len(lines.texts))), keys)
        if start is None or start.names[0] != "Index" or "\f" not in "".join(lines.texts[end : start.first]):
            return
        if _analysis(lines, start) != _analysis(lines, first.start):
            return
        part = read_part(lines, [end - 1], keys)
        if _indices(part) != indices:
            raise lines.failure(
                part.block.rows[-1], f"ends a part of the table that should have {len(indices)} rows"
            )
        yield part


def _indices(part: Part) -> list[str]:
    return [cell.strip() for cell in part.cells([0])[0]]


def _analysis(lines: Lines, start: Start) -> list[str]:
    """The title above the header, in which ngspice names the analysis."""
    return [wording(lines.texts[index]) for index in start.head if not is_ruler(lines.texts[index])][-2:-1]
