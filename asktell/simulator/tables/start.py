"""Finding a table's first row, the shape of its rows and the names of its columns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from asktell.simulator.cells import DELIMITERS, readings, split_line, tidy
from asktell.simulator.tables import headers
from asktell.simulator.tables.keys import BLANKS, SKIP, SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import Lines, is_count, is_remark, is_ruler
from asktell.simulator.tables.naming import (
    Header,
    find_header,
    has_names,
    head_of,
    is_plain_row,
    layout_for,
    may_count_words,
)
from asktell.simulator.tables.shapes import Delimited, Layout, Shape, Spaced
from asktell.simulator.tables.tokens import Kind, Token, begins_with_a_number, cut_evenly, kind_of, tokens_of

_SAMPLE_ROWS = 30
_RIVAL_SHAPES = 4
_LINES_FOR_LABELLED_ROWS = 200  # Any line could begin such a table, so the search for one is slow.
_SETTING = re.compile(r"=|^[^\d,;\t|]*:\s")
_MAY_BE_A_DECIMAL_COMMA = re.compile(r'^[^"]*[^\s,] +[-+]?\d+,\d')
SCALE = re.compile(r"\s*(?:(1\.0+e[-+]\d+) \*|Common scale factor is ([\d.e+-]+))\s*")  # MATLAB's, Octave's.


@dataclass(frozen=True)
class Start:
    """`names` go with the places of `layout`. They are those of `columns`, or else of the header."""

    first: int
    shape: Shape
    head: list[int]
    header: Header | None
    names: list[str]
    layout: Layout


def find_start(lines: Lines, within: range, keys: TableKeys) -> Start | None:
    """The first table that begins in these lines."""
    first = next((index for index in within if _is_first_row(lines, index, keys)), None)
    above = within[: _LINES_FOR_LABELLED_ROWS if first is None else first - within.start]
    starts = (_labelled_start(lines, index, keys) for index in above[:_LINES_FOR_LABELLED_ROWS])
    labelled = next(filter(None, starts), None)
    if first is None:
        return labelled
    if labelled and _goes_before(labelled, lines, first, keys):
        return labelled
    return _checked(lines, first, keys)


def _is_first_row(lines: Lines, index: int, keys: TableKeys) -> bool:
    """Whether a line that begins with a number is a row, and not a sentence or a ruler."""
    line = lines.texts[index]
    if not begins_with_a_number(line) or is_ruler(line) or is_count(line) or SCALE.fullmatch(line):
        return False
    tokens = tokens_of(line)
    if is_plain_row(line) or cut_evenly(line):
        return True
    if not tokens or tokens[0].kind is not Kind.NUMBER:
        return False
    below = tokens_of(lines.texts[index + 1]) if index + 1 < len(lines.texts) else []
    if _signature(below) == _signature(tokens):
        return True
    start = _start(lines, index, keys)
    if start is None:
        return False
    if keys.columns is None:
        return start.header is not None and _is_directly_above(lines, start) and _has_the_names(start, keys)
    is_whole = keys.columns[-1] != SKIP_THE_REST and len(start.layout) > 1
    return _is_directly_above(lines, start) or (is_whole and len(tokens) <= 2 * len(start.layout))


def _labelled_start(lines: Lines, index: int, keys: TableKeys) -> Start | None:
    """A table whose rows begin with a name, a date or an empty cell. It needs a header, or a second row."""
    line, below = lines.texts[index], "".join(lines.texts[index + 1 : index + 2])
    if not re.search(r"\d", line) or is_remark(line) or _SETTING.search(line):
        return None
    if begins_with_a_number(below) and headers.is_units(line):
        return None
    tokens = tokens_of(line)
    if not tokens or (tokens[0].kind is Kind.NUMBER and begins_with_a_number(line)):
        return None
    start = _start(lines, index, keys)
    if start is None or start.shape.cells(line) is None or not _has_the_names(start, keys):
        return None
    if keys.columns is None and keys.used:
        return start
    has_a_second_row = start.shape.is_labelled and start.shape.cells(below) is not None
    return start if _is_directly_above(lines, start) or (keys.columns and has_a_second_row) else None


def _goes_before(labelled: Start, lines: Lines, first: int, keys: TableKeys) -> bool:
    """Whether labelled rows are the table, though a row that begins with a number follows at `first`."""
    between = (line for line in lines.texts[labelled.first : first + 1] if not is_remark(line))
    if all(labelled.shape.cells(line) or is_ruler(line) for line in between):
        return True
    if keys.columns is None:
        return bool(keys.used)
    if _start(lines, first, keys) is None:
        return True
    if labelled.header and _is_directly_above(lines, labelled):
        raise lines.failure(
            labelled.first,
            f"begins a table that `columns` fits, and so does line {lines.number(first)}",
            "Choose one with `after` and `until`",
        )
    return False


def _has_the_names(start: Start, keys: TableKeys) -> bool:
    """Whether the names in use are there. Those from `columns` must include a column of numbers."""
    if keys.columns is None:
        return start.header is not None and has_names(start.header, keys.used)
    named = (place for name, place in zip(start.names, start.layout, strict=True) if name != SKIP)
    return any(start.shape.kinds[place.cells[0]] is Kind.NUMBER for place in named)


def _is_directly_above(lines: Lines, start: Start) -> bool:
    """Whether only rulers, remarks and units stand between the header and the first row."""
    if start.header is None:
        return False
    between = lines.texts[start.header.index + 1 : start.first]
    return all(is_ruler(line) or is_remark(line) or headers.is_units(line) for line in between)


def _checked(lines: Lines, first: int, keys: TableKeys) -> Start:
    start = _start(lines, first, keys)
    if start and keys.columns and may_count_words(keys.columns, start.shape, keys):
        raise lines.failure(
            first,
            "has a word among its numbers, which `columns` may count or not",
            f'Name all the columns, or give delimiter = "{BLANKS}" to count the words',
        )
    if start:
        return start
    shape = next(_shapes(lines, first, head_of(lines, first), keys), None)
    if shape is None:
        raise lines.failure(first, "cannot be split into numbers", "Give `delimiter`, or `skip` the line")
    width = len(shape.kinds)
    has = f"has {width} {'numbers' if set(shape.kinds) == {Kind.NUMBER} else 'columns'}"
    commas = '. If its commas are decimal marks, give decimal = ","' * ("," in lines.texts[first])
    if keys.columns is None:
        raise lines.failure(first, f"{has}, and no line above names as many; give `columns`", commas[2:])
    count = len(keys.columns) - (keys.columns[-1] == SKIP_THE_REST)
    cure = f'; name them all, or end with "{SKIP_THE_REST}"' * (count < width)
    raise lines.failure(first, f"{has}, but `columns` names {count}{cure}", commas[2:])


def _start(lines: Lines, first: int, keys: TableKeys) -> Start | None:
    """The table under the likeliest shape whose columns can be named."""
    head, starts = head_of(lines, first), []
    for shape in _shapes(lines, first, head, keys):
        header = find_header(lines, head, shape, keys)
        if keys.columns and (layout := layout_for(keys.columns, shape, keys)):
            starts.append(Start(first, shape, head, header, list(keys.columns[: len(layout)]), layout))
        elif header and not keys.columns:
            starts.append(Start(first, shape, head, header, header.names, header.layout))
    if keys.columns is None:
        starts.sort(key=lambda start: not _has_the_names(start, keys))
    return next(iter(starts), None)


def _shapes(lines: Lines, first: int, head: list[int], keys: TableKeys) -> Iterator[Shape]:
    """The shapes that a row could have. Only tabs may be a delimiter or just blanks that line a log up."""
    sample = _sample(lines, first)
    delimiter = keys.delimiter or _delimiter(lines, first, head, keys)
    tabs_part_vectors = delimiter == "\t" and not keys.delimiter and _has_joined_numbers(sample[0], "\t")
    if delimiter == BLANKS or tabs_part_vectors:
        yield from _spaced(sample)
    if delimiter != BLANKS:
        yield from _delimited(delimiter, sample)
    if delimiter == "\t" and not keys.delimiter and not tabs_part_vectors:
        yield from _spaced(sample)


def _sample(lines: Lines, first: int) -> list[str]:
    """The first rows, up to a line without a number."""
    sample = []
    for line in lines.texts[first : first + _SAMPLE_ROWS]:
        if sample and not re.search(r"\d", line):
            break
        sample.append(line)
    return sample


def _delimiter(lines: Lines, first: int, head: list[int], keys: TableKeys) -> str:
    """The delimiter that parts a row into cells, of which one at least is a number."""
    line = lines.texts[first]
    for delimiter in DELIMITERS:
        cells = split_line(line.strip("\f"), delimiter) or []
        if len(cells) < 2 or not any(kind_of(tidy(cell)) is Kind.NUMBER for cell in cells):
            continue
        if delimiter == "\t":
            if "," in line and not _has_joined_numbers(line, ",") and _has_joined_numbers(line, "\t"):
                continue
            return delimiter
        above = (split_line(lines.texts[index], delimiter) or [] for index in head[-3:])
        if any(len(names) == len(cells) for names in above):
            return delimiter
        if _has_joined_numbers(line, delimiter) or (delimiter == keys.decimal and '"' not in line):
            continue
        if delimiter == "," and keys.decimal != "." and _MAY_BE_A_DECIMAL_COMMA.match(line):
            return BLANKS if head and keys.columns is None else _refuse_the_comma(lines, first, cells, keys)
        return delimiter
    return BLANKS


def _refuse_the_comma(lines: Lines, first: int, cells: list[str], keys: TableKeys) -> str:
    """`case 1,5` is the name `case 1` and 5, or the name `case` and 1.5."""
    below = "".join(lines.texts[first + 1 : first + 2])
    if keys.columns and len(cells) == len(keys.columns) and below.count(",") == len(cells) - 1:
        raise lines.failure(first, "has a comma that may part cells or mark decimals", "Give `delimiter`")
    return BLANKS


def _has_joined_numbers(line: str, delimiter: str) -> bool:
    """Whether a cell without quotation marks would hold two numbers, or half of a complex one."""
    for cell in map(tidy, re.sub(r'"[^"]*"', "", line).split(delimiter)):
        if readings(cell) and not (delimiter == "," and " " in cell):
            continue
        kinds = [token.kind for token in tokens_of(cell)]
        if kinds[:2] == [Kind.NUMBER] * 2 or (kinds == [Kind.NUMBER] and re.search(r"^\([^)]*$|,$", cell)):
            return True
    return False


def _delimited(delimiter: str, sample: list[str]) -> Iterator[Shape]:
    """One shape for each number of cells in the sample, and one for a delimiter that ends each row."""
    rows = [split_line(line.strip().strip("|") if delimiter == "|" else line, delimiter) for line in sample]
    widths = Counter(len(row) for row in rows if row and len(row) > 1)
    filled = [max(at + 1 for at, cell in enumerate(row) if not at or tidy(cell)) for row in rows if row]
    for width in dict.fromkeys([*(width for width, _ in widths.most_common(_RIVAL_SHAPES)), *filled[:1]]):
        yield Delimited(delimiter, width, sample)


def _spaced(sample: list[str]) -> list[Shape]:
    """The shapes of the sample's rows. The one that fits most of them comes first."""
    examples: dict[tuple[Kind, ...], tuple[str, list[Token]]] = {}
    for line in sample:
        tokens = tokens_of(line)
        leading = tokens[: [*(token.is_numeric for token in tokens), False].index(False)]
        for each in tokens, cut_evenly(line), leading:
            if each and any(token.is_numeric for token in each) and len(examples) < _RIVAL_SHAPES:
                examples.setdefault(_signature(each), (line, each))
    shapes: list[Shape] = [Spaced(line, tokens, sample) for line, tokens in examples.values()]
    return sorted(shapes, key=lambda shape: sum(shape.cells(line) is None for line in sample))


def _signature(tokens: list[Token]) -> tuple[Kind, ...]:
    return tuple(Kind.NUMBER if token.is_numeric else token.kind for token in tokens)
