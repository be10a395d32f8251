"""Finding a table's first row, the shape of its rows and the names of its columns."""

import re
from dataclasses import dataclass, replace

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import headers
from asktell.simulator.tables.candidates import may_have_decimal_commas, possible_shapes, signature
from asktell.simulator.tables.keys import BLANKS, SKIP, SKIP_THE_REST, TableKeys
from asktell.simulator.tables.lines import (
    PAGE_LINES,
    SCALE,
    Lines,
    is_count,
    is_prose,
    is_remark,
    is_ruler,
    wording,
)
from asktell.simulator.tables.naming import (
    Header,
    find_header,
    has_names,
    head_of,
    is_plain_row,
    layout_for,
    may_count_words,
    read_as_header,
)
from asktell.simulator.tables.shapes import Delimited, Layout, Shape
from asktell.simulator.tables.tokens import (
    Kind,
    begins_with_a_number,
    cut_evenly,
    kind_of,
    names_set_by,
    tokens_of,
)

_LINES_FOR_WORDY_ROWS = 200  # Any line could begin such a table, so the search for one is slow.


@dataclass(frozen=True)
class Start:
    """`names` go with the places of `layout`. They are those of `columns`, or else of the header."""

    first: int
    shape: Shape
    head: list[int]
    header: Header | None
    names: list[str]
    layout: Layout

    def is_header(self, line: str) -> bool:
        return self.header is not None and wording(line) == self.header.wording


def find_start(lines: Lines, within: range, keys: TableKeys) -> Start | None:
    """The first table that begins in these lines."""
    first = next((index for index in within if _is_first_row(lines, index)), None)
    above = within if first is None else range(within.start, first)
    starts = (_wordy_start(lines, index, keys) for index in above[:_LINES_FOR_WORDY_ROWS])
    wordy = next(filter(None, starts), None)
    if first is None or (wordy and _goes_before(wordy, lines, first, keys)):
        return wordy and _from_its_first_row(lines, wordy, within, keys)
    return _from_its_first_row(lines, _start_or_refusal(lines, first, keys), within, keys)


def start_if_any(lines: Lines, within: range, keys: TableKeys) -> Start | None:
    try:
        return find_start(lines, within, keys)
    except Unreadable:
        return None


def under_a_shared_header(lines: Lines, within: range, keys: TableKeys) -> Start | None:
    """A later block with only a title, where the header stands once above the first, as in LTspice."""
    if keys.columns or not keys.used or not 0 < within.start < within.stop:
        return None
    whole = start_if_any(lines, range(min(within.start, _LINES_FOR_WORDY_ROWS)), keys)
    if whole is None or whole.header is None or not _has_the_names(whole, keys):
        return None
    below_the_header = lines.texts[whole.header.index + 1 : within.start]
    titles = [line.split()[0] for line in below_the_header if not (is_ruler(line) or whole.shape.cells(line))]
    is_a_later_block = (
        len(titles) > 1 and len(set(titles)) == 1 and whole.shape.cells(lines.texts[within.start])
    )
    return replace(whole, first=within.start) if is_a_later_block else None


def _from_its_first_row(lines: Lines, start: Start, within: range, keys: TableKeys) -> Start:
    """Without a header, a first row that has a word or a gap looks like a title if text follows it."""
    shape, header = start.shape, "" if start.header is None else lines.texts[start.header.index]
    if not keys.columns or (header and not is_prose(header) and not shape.cells(header)):
        return start
    for index in range(max(within.start, start.first - PAGE_LINES), start.first):
        cells = shape.cells(line := lines.texts[index]) or []
        kinds = [Kind.NUMBER if (kind := kind_of(cell.strip())) is Kind.NO_VALUE else kind for cell in cells]
        has_no_remark = isinstance(shape, Delimited) or len(tokens_of(line)) == len(kinds)
        if kinds == shape.kinds and cells[0].strip() and has_no_remark and not names_set_by(line):
            if kinds.count(Kind.NUMBER) == 1:
                raise lines.failure(index, "could be a row or a title", "If it is no row, `skip` it")
            return replace(start, first=index, head=head_of(lines, index), header=None)
    return start


def _is_first_row(lines: Lines, index: int) -> bool:
    """Whether a line is a row by its own look, or begins with a number and is like the line below."""
    line = lines.texts[index]
    if not begins_with_a_number(line) or is_ruler(line) or is_count(line) or SCALE.fullmatch(line):
        return False
    if is_plain_row(line) or cut_evenly(line):
        return True
    kinds, below = signature(tokens_of(line)), lines.below(index)
    return kinds[:1] == (Kind.NUMBER,) and signature(tokens_of(below)) == kinds


def _wordy_start(lines: Lines, index: int, keys: TableKeys) -> Start | None:
    """A table whose first row could be a sentence. The header or `columns` must show that it is a row."""
    line, below = lines.texts[index], lines.below(index)
    if not re.search(r"\d", line) or is_remark(line) or is_count(line):
        return None
    if (keys.columns or not keys.used) and names_set_by(line) not in ([], names_set_by(below)):
        return None
    if SCALE.fullmatch(line) or (begins_with_a_number(below) and headers.is_units(line)):
        return None
    if is_plain_row(line.lstrip("*>[ ").rstrip("] ")):  # A row behind a mark, or within brackets.
        return None
    start = _start(lines, index, keys)
    if start is None or start.shape.cells(line) is None or not _has_the_names(start, keys):
        return None
    if keys.columns is None:
        return start if keys.used or is_directly_above(lines, start) else None
    return start if _columns_show_a_row(lines, start, keys.columns) else None


def _columns_show_a_row(lines: Lines, start: Start, columns: tuple[str, ...]) -> bool:
    """`columns` fits many a sentence too. So a header, a second row or measured numbers must bear it out."""
    line, below = lines.texts[start.first], lines.below(start.first)
    header, shape, is_whole = start.header, start.shape, SKIP_THE_REST not in columns
    if isinstance(shape, Delimited):
        return bool(header or (shape.cells(below) if shape.is_labelled else begins_with_a_number(line)))
    if header and header.names == list(columns):
        return shape.is_labelled or len(shape.kinds) == len(columns) or shape.kinds.count(Kind.NUMBER) > 1
    names_each_token = (
        header and len(header.names) == len(shape.kinds) and not is_prose(lines.texts[header.index])
    )
    if names_each_token and (
        is_directly_above(lines, start) or (is_whole and len(columns) == len(shape.kinds))
    ):
        return True
    if shape.is_labelled:
        return signature(tokens_of(below)) == signature(tokens_of(line))
    # A measured number has decimals, unlike those in a title such as `1 1 Reynolds number fixed`.
    return is_whole and shape.kinds.count(Kind.NUMBER) > 1 and re.search(r"\d[.,]\d", line) is not None


def _goes_before(wordy: Start, lines: Lines, first: int, keys: TableKeys) -> bool:
    """Whether wordy rows are the table, though a plainer row follows at `first`."""
    between = [
        line for line in lines.texts[wordy.first : first + 1] if not (is_remark(line) or is_ruler(line))
    ]
    is_a_row = [wordy.shape.cells(line) is not None for line in between]
    plain = _start(lines, first, keys)
    header = plain.header if plain else None
    if header and wordy.header and header.index == wordy.header.index and wordy.shape.is_labelled:
        # It may be a second line of the header, or a message. If it could be a row, the table is refused.
        return all(is_a_row) and len(wordy.names) == len(wordy.shape.kinds)
    is_another_table = (
        header is not None and header.index > wordy.first and not wordy.is_header(header.wording)
    )
    if is_a_row[-1] and (all(is_a_row) or (isinstance(wordy.shape, Delimited) and not is_another_table)):
        return True
    if keys.columns is None:
        return bool(keys.used)
    if plain is None or (wordy.header and wordy.header.names == list(keys.columns)):
        return True
    if header and is_another_table:  # Such as an instrument's readings below its settings.
        shares_a_name = {*map(str.lower, header.names)} & {*map(str.lower, keys.columns)}
        if shares_a_name or (keys.columns[0] in keys.used and wordy.shape.kinds[0] is Kind.WORD):
            return False
    is_headed = wordy.header and len(wordy.header.names) > 1 and is_directly_above(lines, wordy)
    if is_headed and (is_a_row[1] or isinstance(wordy.shape, Delimited)):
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
    said = [line for line in between if not (is_ruler(line) or is_remark(line))]
    return all(headers.is_units(line) or read_as_header(line, start.shape) for line in said)


def _start_or_refusal(lines: Lines, first: int, keys: TableKeys) -> Start:
    start = _start(lines, first, keys)
    if start and keys.columns and may_count_words(keys.columns, start.shape, keys):
        raise lines.failure(
            first,
            "has a word among its numbers, which `columns` may count or not",
            f'Name all the columns, or give delimiter = "{BLANKS}" to count the words',
        )
    if start:
        return start
    shape = next(iter(possible_shapes(lines, first, head_of(lines, first), keys)), None)
    if shape is None:
        raise lines.failure(first, "cannot be split into numbers", "Give `delimiter`, or `skip` the line")
    width = len(shape.kinds)
    has = f"has {width} {'numbers' if set(shape.kinds) == {Kind.NUMBER} else 'columns'}"
    cure = 'If its commas are decimal marks, give decimal = ","' if "," in lines.texts[first] else ""
    if keys.columns is None:
        raise lines.failure(first, f"{has}, and no line above names as many; give `columns`", cure)
    count = len(keys.columns) - (keys.columns[-1] == SKIP_THE_REST)
    rest = f'; name them all, or end with "{SKIP_THE_REST}"' if count < width else ""
    raise lines.failure(first, f"{has}, but `columns` names {count}{rest}", cure)


def _start(lines: Lines, first: int, keys: TableKeys) -> Start | None:
    """The table under the likeliest shape whose columns can be named."""
    head, starts = head_of(lines, first), []
    for shape in possible_shapes(lines, first, head, keys):
        header = find_header(lines, head, shape, keys)
        if keys.columns and (layout := layout_for(keys.columns, shape, keys)):
            starts.append(Start(first, shape, head, header, list(keys.columns[: len(layout)]), layout))
        elif header and not keys.columns:
            starts.append(Start(first, shape, head, header, header.names, header.layout))
    if keys.columns is None:
        return min(starts, key=lambda start: not _has_the_names(start, keys), default=None)
    fits_both_ways = len({type(start.shape) for start in starts}) > 1
    if fits_both_ways and may_have_decimal_commas(lines.texts[first], keys):
        starts = [start for start in starts if is_directly_above(lines, start)]
        if not starts:
            raise lines.failure(first, "has a comma that may part cells or mark decimals", "Give `delimiter`")
    return next(iter(starts), None)
