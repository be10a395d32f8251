"""The shapes that a table's rows could have, judged from its first rows."""

import re
from collections import Counter

from asktell.simulator.cells import DELIMITERS, readings, split_line, tidy
from asktell.simulator.tables.keys import BLANKS, TableKeys
from asktell.simulator.tables.lines import Lines
from asktell.simulator.tables.shapes import Delimited, Loose, Shape, Spaced, cells_of
from asktell.simulator.tables.tokens import Kind, Token, cut_evenly, kind_of, tokens_of

_SAMPLE_ROWS = 30
_RIVAL_SHAPES = 4
_COMMA_NUMBER = r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?"
_COMMA_AFTER_BLANK = re.compile(rf'^(?:[^"]*[^\s,])? +{_COMMA_NUMBER}(?: |$)|^{_COMMA_NUMBER} ')


def possible_shapes(lines: Lines, first: int, head: list[int], keys: TableKeys) -> list[Shape]:
    """The shapes that a row could have, the likeliest first."""
    line, sample = lines.texts[first], _sample(lines, first)
    delimiter = keys.delimiter or _delimiter(line, keys)
    if delimiter == BLANKS:
        return _spaced(sample, keys)
    if keys.open_width:
        return [Delimited(delimiter, keys.open_width, sample, is_open_ended=True)]
    cells = _delimited(delimiter, sample)
    if keys.delimiter:
        return cells
    has_a_header = any(lines.texts[index].count(delimiter) == line.count(delimiter) for index in head[-3:])
    if _has_joined_numbers(line, delimiter):
        return [*_spaced(sample, keys), *cells] if has_a_header else _spaced(sample, keys)
    if delimiter == "," and may_have_decimal_commas(line, keys):
        if has_a_header:
            return [*cells, *_spaced(sample, keys)]
        return _spaced(sample, keys) if readings(line.strip()) else [*_spaced(sample, keys), *cells]
    if delimiter == "\t":  # Tabs may only line a log up.
        return [*(shape for shape in cells if shape.cells(line)), *_spaced(sample, keys)]
    return cells


def _sample(lines: Lines, first: int) -> list[str]:
    """The first rows, up to a line without a number."""
    sample: list[str] = []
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


def may_have_decimal_commas(line: str, keys: TableKeys) -> bool:
    """`case 1,5` is the name `case 1` and 5, or the name `case` and 1.5."""
    if keys.decimal == "." or _delimiter(line, keys) != "," or _has_joined_numbers(line, ","):
        return False
    return _COMMA_AFTER_BLANK.search(line) is not None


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


def _spaced(sample: list[str], keys: TableKeys) -> list[Shape]:
    """The shapes of the first row and of rows that recur. The one that fits most rows comes first."""
    examples: dict[tuple[Kind, ...], tuple[str, list[Token]]] = {}
    rows = [(line, tokens_of(line)) for line in sample]
    counts = Counter(signature(tokens) for _, tokens in rows)
    for line, tokens in rows:
        kinds = signature(tokens)
        if line is not sample[0] and counts[kinds] == 1 and kinds[-1:] != (Kind.NUMBER,):
            continue
        leading = tokens[: [*(token.is_numeric for token in tokens), False].index(False)]
        for each in tokens, cut_evenly(line), leading:
            if each and any(token.is_numeric for token in each) and len(examples) < _RIVAL_SHAPES:
                examples.setdefault(signature(each), (line, each))
    shapes: list[Shape] = [
        Loose(line, tokens, sample, keys.open_width) if keys.delimiter else Spaced(line, tokens, sample)
        for line, tokens in examples.values()
        if any(token.is_numeric for token in tokens[: keys.open_width])
    ]
    return sorted(shapes, key=lambda shape: sum(shape.cells(line) is None for line in sample))


def signature(tokens: list[Token]) -> tuple[Kind, ...]:
    return tuple(Kind.NUMBER if token.is_numeric else token.kind for token in tokens)
