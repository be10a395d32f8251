"""Finding a table's first row, the shape of its rows and the names of its columns."""

import re
from collections import Counter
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
from asktell.simulator.tables.shapes import Delimited, Layout, Shape, Spaced, cells_of
from asktell.simulator.tables.tokens import Kind, Token, begins_with_a_number, cut_evenly, kind_of, tokens_of

_SAMPLE_ROWS = 30
_RIVAL_SHAPES = 4
_LINES_FOR_WORDY_ROWS = 200  # Any line could begin such a table, so the search for one is slow.
_SETTING = re.compile(r"=|^[^\d,;\t|]*:\s")
_COMMA_AFTER_BLANK = re.compile(r'^(?:[^"]*[^\s,])? +[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?: |$)|^[-+]?\d+,\d+ ')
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
    first = next((index for index in within if _is_first_row(lines, index)), None)
    above = within if first is None else range(within.start, first)
    starts = (_wordy_start(lines, index, keys) for index in above[:_LINES_FOR_WORDY_ROWS])
    wordy = next(filter(None, starts), None)
    if first is None or (wordy and _goes_before(wordy, lines, first, keys)):
        return wordy
    return _checked(lines, first, keys)


def _is_first_row(lines: Lines, index: int) -> bool:
    """Whether a line is a row by its own look, or begins with a number and is like the line below."""
    line = lines.texts[index]
    if not begins_with_a_number(line) or is_ruler(line) or is_count(line) or SCALE.fullmatch(line):
        return False
    if is_plain_row(line) or cut_evenly(line):
        return True
    signature, below = _signature(tokens_of(line)), "".join(lines.texts[index + 1 : index + 2])
    return signature[:1] == (Kind.NUMBER,) and _signature(tokens_of(below)) == signature


def _wordy_start(lines: Lines, index: int, keys: TableKeys) -> Start | None:
    """A table whose first row could be a sentence. The header or `columns` must show that it is a row."""
    line, below = lines.texts[index], "".join(lines.texts[index + 1 : index + 2])
    if not re.search(r"\d", line) or is_remark(line) or is_count(line) or _SETTING.search(line):
        return None
    if begins_with_a_number(below) and headers.is_units(line):
        return None
    start = _start(lines, index, keys)
    if start is None or start.shape.cells(line) is None or not _has_the_names(start, keys):
        return None
    if keys.columns is None:
        return start if keys.used or is_directly_above(lines, start) else None
    names_every_cell = len(start.layout) == len(start.shape.kinds) and SKIP_THE_REST not in keys.columns
    names_every_number = 1 < len(keys.columns) == start.shape.kinds.count(Kind.NUMBER)
    if start.shape.is_labelled:
        return start if is_directly_above(lines, start) or start.shape.cells(below) else None
    is_whole = names_every_cell or (names_every_number and SKIP_THE_REST not in keys.columns)
    return start if is_whole or isinstance(start.shape, Delimited) else None


def _goes_before(wordy: Start, lines: Lines, first: int, keys: TableKeys) -> bool:
    """Whether wordy rows are the table, though a plainer row follows at `first`."""
    between = [
        line for line in lines.texts[wordy.first : first + 1] if not (is_remark(line) or is_ruler(line))
    ]
    is_a_row = [wordy.shape.cells(line) is not None for line in between]
    if is_a_row[-1] and (all(is_a_row) or isinstance(wordy.shape, Delimited)):
        return True
    if keys.columns is None:
        return bool(keys.used)
    if _start(lines, first, keys) is None or (wordy.header and wordy.header.names == list(keys.columns)):
        return True
    if is_directly_above(lines, wordy) and (is_a_row[1] or isinstance(wordy.shape, Delimited)):
        raise lines.failure(
            wordy.first,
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


def is_directly_above(lines: Lines, start: Start) -> bool:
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
    shape = next(iter(_shapes(lines, first, head_of(lines, first), keys)), None)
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
    elif len({type(start.shape) for start in starts}) > 1 and _may_have_decimal_commas(
        lines.texts[first], keys
    ):
        headed = [start for start in starts if is_directly_above(lines, start)]
        if not headed:
            raise lines.failure(first, "has a comma that may part cells or mark decimals", "Give `delimiter`")
        return headed[0]
    return next(iter(starts), None)


def _shapes(lines: Lines, first: int, head: list[int], keys: TableKeys) -> list[Shape]:
    """The shapes that a row could have, the likeliest first."""
    line, sample = lines.texts[first], _sample(lines, first)
    delimiter = keys.delimiter or _delimiter(line, keys)
    if delimiter == BLANKS:
        return _spaced(sample)
    cells = _delimited(delimiter, sample)
    if keys.delimiter:
        return cells
    if _has_joined_numbers(line, delimiter):
        return [*_spaced(sample), *cells]
    if delimiter == "," and _may_have_decimal_commas(line, keys):
        has_commas_too = any(lines.texts[index].count(",") == line.count(",") for index in head[-2:])
        return [*cells, *_spaced(sample)] if has_commas_too else [*_spaced(sample), *cells]
    return [*cells, *_spaced(sample)] if delimiter == "\t" else cells  # Tabs may only line a log up.


def _sample(lines: Lines, first: int) -> list[str]:
    """The first rows, up to a line without a number."""
    sample = []
    for line in lines.texts[first : first + _SAMPLE_ROWS]:
        if sample and not re.search(r"\d", line):
            break
        sample.append(line)
    return sample


def _delimiter(line: str, keys: TableKeys) -> str:
    """The delimiter that parts a row into cells, of which one at least is a number."""
    found = []
    for delimiter in DELIMITERS:
        cells = split_line(line, delimiter) or []
        is_a_decimal_mark = delimiter == keys.decimal and '"' not in line
        if len(cells) > 1 and Kind.NUMBER in map(kind_of, map(tidy, cells)) and not is_a_decimal_mark:
            found.append(delimiter)
    return min(found, key=lambda each: _has_joined_numbers(line, each), default=BLANKS)


def _may_have_decimal_commas(line: str, keys: TableKeys) -> bool:
    """`case 1,5` is the name `case 1` and 5, or the name `case` and 1.5."""
    return (
        keys.decimal != "." and _delimiter(line, keys) == "," and _COMMA_AFTER_BLANK.search(line) is not None
    )


def _has_joined_numbers(line: str, delimiter: str) -> bool:
    """Whether a cell without quotation marks would hold two numbers, or half of a complex one."""
    for cell in map(tidy, re.sub(r'"[^"]*"', "", line).split(delimiter)):
        if readings(cell) and not (delimiter == "," and " " in cell):
            continue
        kinds = [token.kind for token in tokens_of(cell)]
        if kinds[:2] == [Kind.NUMBER] * 2 or (kinds == [Kind.NUMBER] and re.search(r"^\([^)]*$|,$", cell)):
            return True
    return False


def _delimited(delimiter: str, sample: list[str]) -> list[Shape]:
    """One shape for each number of cells in the sample, and one for a delimiter that ends each row."""
    rows = [row for line in sample if (row := cells_of(line, delimiter, sample[0])) and len(row) > 1]
    widths = [width for width, _ in Counter(map(len, rows)).most_common(_RIVAL_SHAPES)]
    filled = [max(at + 1 for at, cell in enumerate(row) if not at or tidy(cell)) for row in rows[:1]]
    return [Delimited(delimiter, width, sample) for width in dict.fromkeys([*widths, *filled])]


def _spaced(sample: list[str]) -> list[Shape]:
    """The shapes of the first row and of rows that recur. The one that fits most of the sample comes first."""
    examples: dict[tuple[Kind, ...], tuple[str, list[Token]]] = {}
    rows = [(line, tokens_of(line)) for line in sample]
    counts = Counter(_signature(tokens) for _, tokens in rows)
    for line, tokens in rows:
        signature = _signature(tokens)
        if line is not sample[0] and counts[signature] == 1 and signature[-1:] != (Kind.NUMBER,):
            continue
        leading = tokens[: [*(token.is_numeric for token in tokens), False].index(False)]
        for each in tokens, cut_evenly(line), leading:
            if each and any(token.is_numeric for token in each) and len(examples) < _RIVAL_SHAPES:
                examples.setdefault(_signature(each), (line, each))
    shapes: list[Shape] = [Spaced(line, tokens, sample) for line, tokens in examples.values()]
    return sorted(shapes, key=lambda shape: sum(shape.cells(line) is None for line in sample))


def _signature(tokens: list[Token]) -> tuple[Kind, ...]:
    return tuple(Kind.NUMBER if token.is_numeric else token.kind for token in tokens)
