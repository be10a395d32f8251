"""The steps from a file's lines to a table's rows: their start, their end, and that they are whole."""

import re

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.blocks import choose_blocks
from asktell.simulator.tables.columns import Part
from asktell.simulator.tables.damage import Surroundings
from asktell.simulator.tables.keys import SKIP_THE_REST, TableKeys
from asktell.simulator.tables.last_rows import LastRows
from asktell.simulator.tables.lines import PAGE_LINES, SCALE, Lines, is_ruler
from asktell.simulator.tables.start import Start, find_start, start_if_any, under_a_shared_header
from asktell.simulator.tables.tokens import begins_with_a_number


def read_part(lines: Lines, marks: list[int], keys: TableKeys) -> Part:
    """`marks` are the lines that `after` matches."""
    start = _start(lines, marks, keys)
    end = _end(lines, start, keys)
    # An earlier match may head an earlier page of the same table.
    top = marks[0] + 1 if len(marks) > 1 and keys.block is None else start.first
    while top < start.first and not (start.shape.is_labelled or begins_with_a_number(lines.texts[top])):
        top += 1
    matched = set(marks)
    block, *others = choose_blocks(lines, start, range(top, end), marks, keys)
    for each in block, *others:
        last_rows = LastRows(lines, start, each)
        Surroundings(lines, start, each, last_rows).check(matched, end)
        last_rows.check(keys)
    for other in others:
        if any(SCALE.fullmatch(lines.texts[index]) for index in (*block.head, *other.head)):
            raise lines.failure(other.rows[0], "begins a block with a scale of its own", "Choose one `block`")
        block.join(other)
    if len(block.rows) == 1:
        _check_lone_row(lines, start, marks, keys)
    return Part(lines, start, block, keys.decimal)


def _start(lines: Lines, marks: list[int], keys: TableKeys) -> Start:
    """The first row under the last match. A `block` is counted from the first match."""
    top = marks[-1 if keys.block is None else 0] + 1 if marks else 0
    bottom = min(top + PAGE_LINES, len(lines.texts)) if marks else len(lines.texts)
    if keys.until:  # A ruler that ends the table may stand under its header too.
        said = (index for index in range(top, bottom) if not is_ruler(lines.texts[index]))
        bottom = next((index for index in said if re.search(keys.until, lines.texts[index])), bottom)
    within = range(top, bottom)
    if start := under_a_shared_header(lines, within, keys) or find_start(lines, within, keys):
        return start
    which = "last" if keys.block is None else "first"
    where = f"after line {lines.number(top - 1)}, the {which} match of {keys.after}" if top else "at all"
    raise Unreadable(f"{lines.file} has no rows of numbers {where}")


def _end(lines: Lines, start: Start, keys: TableKeys) -> int:
    if not keys.until:
        return len(lines.texts)
    is_the_end = re.compile(keys.until).search
    for index in range(start.first + 1, len(lines.texts)):
        if is_the_end(lines.texts[index]) and (lines.texts[index] or not lines.is_unfinished(index)):
            return index
    raise Unreadable(
        f"{lines.file} has no match of until = {keys.until} below line {lines.number(start.first)}, "
        "so the table may be cut off"
    )


def _check_lone_row(lines: Lines, start: Start, marks: list[int], keys: TableKeys) -> None:
    """A single line has the shape of a table even if it is the stump of a row, or a title."""
    if len(marks) > 1 and lines.is_unfinished(start.first):
        earlier = start_if_any(lines, range(marks[-2] + 1, marks[-1]), keys)
        if earlier and start.shape.cells(lines.texts[earlier.first]) is None:
            raise lines.failure(start.first, "is unlike the rows above, so the table is cut off")
    is_open_ended = keys.columns is not None and keys.columns[-1] == SKIP_THE_REST
    if is_open_ended and not marks and not keys.until and start.header is None:
        below = range(start.first + 1, min(start.first + PAGE_LINES, len(lines.texts)))
        if other := start_if_any(lines, below, keys):
            raise lines.failure(
                start.first,
                f"is a row that `columns` fits, and so is line {lines.number(other.first)}",
                "Choose one with `after` or `until`",
            )
