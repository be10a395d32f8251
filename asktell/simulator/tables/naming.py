"""Giving the columns of a shape their names, from the header or from `columns`."""

from collections.abc import Iterator
from dataclasses import dataclass

from asktell.simulator.tables import headers
from asktell.simulator.tables.keys import BLANKS, SKIP, SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import (
    PAGE_LINES,
    Lines,
    is_banner,
    is_comment,
    is_error,
    is_prose,
    is_ruler,
    wording,
)
from asktell.simulator.tables.shapes import Layout, Shape, Spaced
from asktell.simulator.tables.tokens import Kind, begins_with_a_number, format_of, kind_of, tokens_of

_HEAD_LINES = 12


@dataclass(frozen=True)
class Header:
    index: int
    wording: str
    names: list[str]
    layout: Layout


def head_of(lines: Lines, first: int) -> list[int]:
    """The lines of text above a row, back to the table before."""
    head: list[int] = []
    for index in range(first - 1, max(-1, first - 1 - PAGE_LINES), -1):
        if len(head) == _HEAD_LINES or is_plain_row(lines.texts[index]):
            break
        if lines.texts[index].strip():
            head.append(index)
    return head[::-1]


def is_plain_row(line: str) -> bool:
    """Whether a line is a row by its own look: it begins with more numbers than it has words."""
    if not begins_with_a_number(line) or is_ruler(line) or is_banner(line):
        return False
    numeric = [token.is_numeric for token in tokens_of(line)]
    return [*numeric, False].index(False) > numeric.count(False)


def find_header(lines: Lines, head: list[int], shape: Shape, keys: TableKeys) -> Header | None:
    """The nearest line with a name for each column. One that has the names in use goes before the others."""
    found = list(_headers(lines, head, shape))
    # Names such as `s V` or `case,failed` are units or a row only directly under other names.
    below_names = {header.index + offset for header in found for offset in (1, 2)}
    doubtful = {each.index for each in found if headers.are_units(each.names) or is_error(each.wording)}
    found.sort(key=lambda header: header.index in below_names and header.index in doubtful)
    if keys.columns:
        found.sort(key=lambda header: is_prose(lines.texts[header.index]))
    found.sort(key=lambda header: not has_names(header, keys.used))
    return next(iter(found), None)


def has_names(header: Header, names: tuple[str, ...]) -> bool:
    return headers.spellings(header.names).keys() >= set(names)


def read_as_header(line: str, shape: Shape) -> tuple[list[str], Layout] | None:
    if is_ruler(line) or (is_error(line) and not is_comment(line) and " " in line.strip()):
        return None
    if isinstance(shape, Spaced) and is_plain_row(line):
        return None
    layouts = shape.layouts()
    for names in shape.names(line):
        layout = next((layout for layout in layouts if len(layout) == len(names)), None)
        if layout and (is_comment(line) or not _could_be_a_row(names, shape)):
            return names, layout
    return None


def layout_for(columns: tuple[str, ...], shape: Shape, keys: TableKeys) -> Layout | None:
    """The places that `columns` names, or None if it does not account for every cell."""
    layouts = shape.layouts()
    if columns[-1] != SKIP_THE_REST:
        return next((layout for layout in layouts if len(layout) == len(columns)), None)
    count, each = len(columns) - 1, layouts[0]
    words = [at for at, kind in enumerate(shape.kinds[:count]) if kind is not Kind.NUMBER]
    if isinstance(shape, Spaced) and keys.delimiter != BLANKS and not shape.is_labelled:
        numbers = layouts[1]
        if any(columns[at] != SKIP for at in words) and len(numbers) >= count and is_plain_row(shape.example):
            return numbers[:count]
    return each[:count] if len(each) >= count else None


def may_count_words(columns: tuple[str, ...], shape: Shape, keys: TableKeys) -> bool:
    """Whether `columns` names other numbers if the words in a row count, and nothing says if they do."""
    if not isinstance(shape, Spaced) or keys.delimiter or shape.is_labelled or columns[-1] != SKIP_THE_REST:
        return False
    named = [at for at, name in enumerate(columns[:-1]) if name != SKIP]
    words = [at for at, kind in enumerate(shape.kinds[: named[-1] + 1]) if kind is not Kind.NUMBER]
    fits_the_numbers = shape.kinds.count(Kind.NUMBER) >= len(columns) - 1 and is_plain_row(shape.example)
    return bool(words) and set(words).isdisjoint(named) and fits_the_numbers


def _headers(lines: Lines, head: list[int], shape: Shape) -> Iterator[Header]:
    for index in reversed(head):
        if found := read_as_header(lines.texts[index], shape):
            yield Header(index, wording(lines.texts[index]), *found)


def _could_be_a_row(names: list[str], shape: Shape) -> bool:
    """Whether the names hold numbers that are written like those in the rows, unlike those of `t,1,2`."""
    numbers = [at for at, name in enumerate(names) if kind_of(name) is Kind.NUMBER]
    cells = shape.cells(shape.example) or []
    if not numbers or len(cells) != len(names):
        return bool(numbers) or any(kind_of(name) is Kind.DATE for name in names[:1])
    is_counted = [names[at] for at in numbers] == [str(at) for at in range(len(numbers))] and not names[0]
    return not is_counted and any(format_of(names[at]) == format_of(cells[at]) for at in numbers)
