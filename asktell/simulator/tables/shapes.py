"""The shape that all rows of a table have: so many cells between delimiters, or a log's tokens in order."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from asktell.simulator.cells import split_line, tidy
from asktell.simulator.tables import headers
from asktell.simulator.tables.lines import is_banner, is_count, is_remark, is_ruler, is_summary
from asktell.simulator.tables.tokens import (
    Kind,
    Token,
    begins_with_a_number,
    cut_at,
    cut_evenly,
    format_of,
    kind_of,
    names_set_by,
    tokens_of,
)

_ANY_DIGIT = str.maketrans("0123456789", "1" * 10)
_EMPTY_CELL = re.compile(r"(?:^|[,;])[ \t]*[,;](?![,;\s]*$)")
_DASH_FIRST = re.compile(r"[\s|]*[-–—]+\s")
_REMEMBERED_PATTERNS = 4096


class Place(NamedTuple):
    """Where a column stands in a row: one cell, the two of a complex number, or several words."""

    cells: tuple[int, ...]
    is_complex: bool = False


Layout = list[Place]


class Shape(ABC):
    """`kinds` says what each cell holds in a typical row, and `example` is that row."""

    kinds: list[Kind]
    example: str
    delimiter = " "
    is_open_ended = False

    @abstractmethod
    def cells(self, line: str) -> list[str] | None:
        """The cells of a row, or None if the line is not of this shape."""

    @abstractmethod
    def layouts(self) -> list[Layout]:
        """The ways to count the columns. The first counts every cell."""

    @abstractmethod
    def names(self, line: str) -> Iterator[list[str]]:
        """The ways to read a line as a header."""

    @abstractmethod
    def mismatch(self, line: str) -> str:
        """Why a line is no row."""

    def cure(self, line: str) -> str:
        """What to do about a line that is nearly a row."""
        numeric = [token.is_numeric for token in tokens_of(line)]
        if self.is_open_ended or len(numeric) < 2 or not any(numeric):
            return "If it is no row, `skip` it"
        keys = f'delimiter = {json.dumps(self.delimiter)} and `columns` that end in "..."'
        return f"If it is no row, `skip` it. If rows may differ in a word or at their end, give {keys}"

    @property
    def is_labelled(self) -> bool:
        """Whether rows begin with a name or a date."""
        return self.kinds[0] in (Kind.WORD, Kind.DATE)


class Delimited(Shape):
    """Rows of `width` cells, or more if `is_open_ended`. A cell keeps its place, whatever it holds."""

    def __init__(self, delimiter: str, width: int, sample: list[str], is_open_ended: bool = False) -> None:
        self.delimiter, self._width, self.example = delimiter, width, sample[0]
        self.is_open_ended = is_open_ended
        rows = [row for row in map(self._split, sample) if row and len(row) >= width]
        self.kinds = [_usual_kind([row[at] for row in rows]) for at in range(width)]

    def cells(self, line: str) -> list[str] | None:
        cells = self._split(line)
        if cells is None or len(cells) < self._width:
            return None
        if any(map(tidy, cells[self._width :])) and not self.is_open_ended:
            return None
        if line[:1].isdigit() and cells[0].replace(".", "").isdigit():
            return cells[: self._width]
        return None if self._is_text(line, cells) else cells[: self._width]

    def layouts(self) -> list[Layout]:
        return [[Place((at,)) for at in range(self._width)]]

    def names(self, line: str) -> Iterator[list[str]]:
        names = self._split(headers.without_comment_mark(line))
        if names and len(names) > 1:
            names = [tidy(name).strip("'") for name in names]
            while len(names) > self._width and (self.is_open_ended or not names[-1]):
                names.pop()
            # Tabs that only line the names up would put them over the wrong cells.
            if all(names[1:-1]) or self.delimiter != "\t":
                yield names
        elif not any(" " in tidy(cell) for cell in self._split(self.example) or ()):
            yield from headers.splittings(line)

    def mismatch(self, line: str) -> str:
        if (cells := self._split(line)) is None:
            return "has a quotation mark that is misplaced or never closed"
        if len(cells) == self._width:
            return "could be a row or a message"
        return f"has {len(cells)} cell{'s' * (len(cells) != 1)} where the table has {self._width}"

    def _split(self, line: str) -> list[str] | None:
        return cells_of(line, self.delimiter, self.example)

    def _is_text(self, line: str, cells: list[str]) -> bool:
        """Whether a line with the right number of delimiters is a ruler, a remark, a header or a total."""
        if is_remark(line) or is_ruler(line) or (is_summary(line) and begins_with_a_number(self.example)):
            return True
        numeric = (cell for cell, kind in zip(cells, self.kinds, strict=False) if kind is Kind.NUMBER)
        return all(kind_of(tidy(cell)) is Kind.WORD for cell in numeric)


class Spaced(Shape):
    """Rows of a log, with the numbers and the words of `example`, each in its place.

    Words after the last number are a remark, which a row may have or lack. Where all rows have their numbers
    in the same columns of the line, fields may touch and a word between them may be missing. Where rows are
    settings with the same words, such as `t = 0.5  E = 2.5`, a line with other words is no row.
    """

    def __init__(self, example: str, tokens: Sequence[Token], sample: Sequence[str]) -> None:
        self.example, self._tokens = example, tokens
        self.kinds = [Kind.NUMBER if token.is_numeric else token.kind for token in tokens]
        self._numbers = [at for at, token in enumerate(tokens) if token.is_numeric]
        self._length = self._numbers[-1] + 1  # The tokens that every row has.
        self._is_plain = len(self._numbers) == len(tokens)
        whole = (found for found in map(tokens_of, sample) if self._has_the_kinds(found))
        ends = {tuple(found[at].end for at in self._numbers) for found in whole}
        self._ends = ends.pop() if len(ends) == 1 else ()
        words = [names_set_by(line.translate(_ANY_DIGIT)) for line in sample[:2]]
        self._words = words[0] if self.is_labelled and words[1:] == words[:1] else []
        # Where the cells lie does not depend on the digits, and so rows of one pattern are split once.
        self._spans = lru_cache(_REMEMBERED_PATTERNS)(self._find_spans)

    def cells(self, line: str) -> list[str] | None:
        if self._is_plain and len(cells := line.split()) == self._length and _are_floats(cells, line):
            return cells
        if not (self.is_labelled or begins_with_a_number(line) or _begins_with_no_value(line)):
            return None
        spans = self._spans(line.translate(_ANY_DIGIT))
        return None if spans is None else [line[span] for span in spans]

    def layouts(self) -> list[Layout]:
        """Each token; a run of words as one; the numbers alone, or up to a word; complex pairs as one."""
        each = [Place((at,)) for at in range(len(self.kinds))]
        runs: Layout = []
        for is_number, group in groupby(range(len(self.kinds)), lambda at: self.kinds[at] is Kind.NUMBER):
            cells = tuple(group)
            runs += [each[at] for at in cells] if is_number else [Place(cells)]
        numbers = [each[at] for at in self._numbers]
        leading = [each[at] for count, at in enumerate(self._numbers) if count == at]
        layouts = [each, numbers, self._with_complex_pairs(numbers), leading, runs, each[: self._length]]
        return [layout for layout in layouts if layout]

    def names(self, line: str) -> Iterator[list[str]]:
        by_blanks = list(headers.splittings(line))
        by_place = headers.aligned(line, [token.end for token in self._tokens])
        # Beside wider gaps, a single blank may stand within a name.
        return iter(by_place + by_blanks if "  " in line.strip() else by_blanks + by_place)

    def mismatch(self, line: str) -> str:
        tokens, expected = tokens_of(line), len(self._numbers)
        if _EMPTY_CELL.search(line):
            return "has an empty cell"
        if len(tokens) == len(self.kinds):
            for token, kind in zip(tokens, self.kinds, strict=True):
                if kind is Kind.NUMBER and token.kind is not Kind.NUMBER:
                    return f"has {line[token.start : token.end][:30]} in place of a number"
        if (count := sum(token.is_numeric for token in tokens)) != expected:
            return f"has {count} number{'s' * (count != 1)} where the table has {expected}"
        return "has words where the other rows have none, or lacks theirs"

    def _find_spans(self, line: str) -> list[slice] | None:
        if is_ruler(line) or is_remark(line) or is_banner(line):
            return None
        if _EMPTY_CELL.search(line) or _DASH_FIRST.match(line) or line.count('"') % 2:
            return None
        if self._words and names_set_by(line) != self._words:
            return None
        tokens = tokens_of(line)
        if self._has_the_kinds(tokens) and self._may_end_with(line, tokens):
            return self._with_remark(tokens)
        if self._length > len(self._numbers):
            return self._by_alignment(tokens)
        for cut in cut_at(line, self._ends), cut_evenly(line):
            if cut and len(cut) == self._length and self._has_the_points(line):
                return self._with_remark(cut)
        return None

    def _has_the_points(self, line: str) -> bool:
        """Whether fields that seem to touch have a point each where the example has, or have overflowed."""
        return line.count(".") >= self.example.count(".") or "*" in line

    def _has_the_kinds(self, tokens: Sequence[Token]) -> bool:
        pairs = zip(tokens, self.kinds[: self._length], strict=False)
        return len(tokens) >= self._length and all(each.kind in (kind, Kind.NO_VALUE) for each, kind in pairs)

    def _may_end_with(self, line: str, tokens: Sequence[Token]) -> bool:
        """Whether the tokens beyond a row's last number are a remark, and not a sentence or another row."""
        remark = tokens[self._length :]
        if not remark:
            return True
        if remark[0].kind is Kind.NUMBER or line[remark[0].start :].lstrip("+-.")[:1].isdigit():
            return len(self.kinds) > self._length and remark[0].kind is self.kinds[self._length]
        if remark[0].kind is Kind.NO_VALUE and len(self.kinds) == self._length:
            return False
        if sum(token.kind is Kind.NUMBER for token in remark) >= len(self._numbers) or is_count(line):
            return False
        if len(self.kinds) > self._length or len(remark) < len(self._numbers):
            return True
        formats = self._formats(line, tokens)
        return len(formats) > 1 and any(formats) and formats == self._formats(self.example, self._tokens)

    def _formats(self, line: str, tokens: Sequence[Token]) -> list[str]:
        return [format_of(line[tokens[at].start : tokens[at].end]) for at in self._numbers]

    def _with_remark(self, tokens: Sequence[Token]) -> list[slice]:
        spans = [slice(token.start, token.end) for token in tokens]
        if len(tokens) == len(self.kinds):
            return spans
        remark = slice(tokens[self._length - 1].end, None)
        return [*spans[: self._length], remark, *[slice(0)] * len(self.kinds)][: len(self.kinds)]

    def _by_alignment(self, tokens: Sequence[Token]) -> list[slice] | None:
        """A row whose words are more or fewer than usual, but whose numbers stand under the others."""
        numbers = [token for token in tokens if token.is_numeric]
        if tuple(token.end for token in numbers) != self._ends or len(self._ends) < 2:
            return None
        spans, left = [slice(0)] * len(self.kinds), 0
        for at, before, token in zip(self._numbers, [-1, *self._numbers], numbers, strict=False):
            if at > before + 1:
                spans[before + 1] = slice(left, token.start)
            elif any(left <= other.start < token.start for other in tokens):
                return None
            spans[at], left = slice(token.start, token.end), token.end
        return spans

    def _with_complex_pairs(self, numbers: Layout) -> Layout:
        """One column for two numbers that a comma joins, as in `1e3  0.5, -0.2` or `(0.5,-0.2)`."""
        tokens, line = [self._tokens[at] for at in self._numbers], self.example
        joined = [at for at, (a, b) in enumerate(pairwise(tokens)) if line[a.end : b.start].strip() == ","]
        if any(b - a == 1 for a, b in pairwise(joined)) or (len(tokens) == 2 and "(" not in line):
            return numbers
        layout = list(numbers)
        for at in reversed(joined):
            layout[at : at + 2] = [Place(layout[at].cells + layout[at + 1].cells, is_complex=True)]
        return layout


class Loose(Spaced):
    """Rows of a log in which a word may take a number's place, and anything may follow `width` tokens."""

    def __init__(self, example: str, tokens: list[Token], sample: list[str], width: int | None) -> None:
        super().__init__(example, tokens[:width], sample)
        self.is_open_ended, self._whole = width is not None, tokens
        self._is_plain = False  # The count of a row's numbers no longer shows that each is in its place.

    def names(self, line: str) -> Iterator[list[str]]:
        found, width = super().names(line), len(self.kinds)
        return (
            (each[:width] for each in found if len(each) == len(self._whole)) if self.is_open_ended else found
        )

    def _find_spans(self, line: str) -> list[slice] | None:
        tokens, last = tokens_of(line), len(self.kinds) - 1
        is_as_long = len(tokens) == len(self._whole)
        if len(tokens) <= last or not (is_as_long or self.is_open_ended):
            return super()._find_spans(line)
        is_text = is_ruler(line) or is_remark(line) or is_banner(line) or is_count(line)
        if is_text or (is_summary(line) and not self.is_labelled):
            return None
        pairs = [(one.is_numeric, own.is_numeric) for one, own in zip(tokens, self._whole, strict=False)]
        only_the_label_differs = is_as_long and pairs[1:] == [(True, True)]
        same, other = pairs.count((True, True)), sum(one != own for one, own in pairs)
        is_a_row = other < min(2, same) or only_the_label_differs
        # A field that is empty, or touches the next, would move the later ones out of their columns.
        overlaps = tokens[last].start < self._whole[last].end and self._whole[last].start < tokens[last].end
        spans = [slice(token.start, token.end) for token in tokens[: last + 1]]
        return spans if is_a_row and (is_as_long or overlaps or "  " not in line) else None


def cells_of(line: str, delimiter: str, example: str) -> list[str] | None:
    if delimiter == "|" and example.lstrip().startswith("|"):  # A box round the table.
        line = line.strip().removeprefix("|").removesuffix("|")
    return split_line(line, delimiter)


def _usual_kind(cells: list[str]) -> Kind:
    kinds: list[Kind] = [kind for cell in cells if (kind := kind_of(tidy(cell))) is not Kind.NO_VALUE]
    return max((Kind.NUMBER, Kind.WORD, Kind.DATE), key=kinds.count)


def _begins_with_no_value(line: str) -> bool:
    return bool(first := line.split(maxsplit=1)) and len(first[0]) < 9 and kind_of(first[0]) is Kind.NO_VALUE


def _are_floats(cells: list[str], line: str) -> bool:
    try:
        sum(map(float, cells))
    except ValueError:
        return False
    return "_" not in line and line.isascii()  # Python also reads 1_000, and the digits of other scripts.
