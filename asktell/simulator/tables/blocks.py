"""Gathering the rows of one shape into blocks, and choosing the one that the keys ask for."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables.gaps import Gap, Meaning
from asktell.simulator.tables.keys import ALL_BLOCKS, TableKeys
from asktell.simulator.tables.lines import Lines, is_prose, is_ruler, wording
from asktell.simulator.tables.naming import head_of
from asktell.simulator.tables.start import Start
from asktell.simulator.tables.tokens import begins_with_a_number

_CHOOSE = (
    f'Choose one with `after` or with `block`, such as block = 1, or join them with block = "{ALL_BLOCKS}"'
)
_EXPLAIN = "If the table goes on, `skip` the line. If it ends here, say so with `until`"


@dataclass
class Block:
    """`gaps` are the lines that stand between its rows, and `before` parts it from the block above."""

    head: list[int]
    before: Gap | None = None
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    gaps: list[range] = field(default_factory=list)

    def extend(self, run: range) -> None:
        if self.rows:
            self.gaps.append(range(self.rows[-1] + 1, run.start))
        self.rows.extend(run)

    def join(self, below: "Block") -> None:
        self.gaps += [range(self.rows[-1] + 1, below.rows[0]), *below.gaps]
        self.rows += below.rows


def choose_blocks(
    lines: Lines, start: Start, within: range, marks: Sequence[int], keys: TableKeys
) -> list[Block]:
    """One block, unless all are asked for. `marks` are the lines that `after` matches."""
    blocks = _blocks(lines, start, within, marks, keys)
    chosen = next((block for block in blocks if block.rows[-1] >= start.first), None)
    if chosen is None or chosen.rows[0] > start.first:
        line = lines.texts[start.first]
        raise lines.failure(start.first, start.shape.mismatch(line), start.shape.cure(line))
    if keys.block is not None:
        own = _of_one_table(lines, [chosen, *blocks], keys)
        if not isinstance(keys.block, int):
            return own
        if abs(keys.block) > len(own):
            raise Unreadable(f"{lines.file} has no block {keys.block} of the table, but only {len(own)}")
        return [own[keys.block - (keys.block > 0)]]
    if chosen.before and chosen.before.meaning is not Meaning.NEXT_BLOCK:
        raise _unclear(lines, chosen.before)
    for block in blocks:
        gap = block.before
        assert gap is not None
        if gap.meaning is Meaning.MESSAGE_OR_TITLE and keys.until:  # The user has said where the table ends.
            chosen.join(block)
        elif gap.meaning is Meaning.OTHER_TABLE or (
            gap.meaning is Meaning.NEXT_BLOCK and gap.after_chose_the_block_above
        ):
            break
        else:
            raise _unclear(lines, gap)
    return [chosen]


def _runs_of_rows(lines: Lines, start: Start, within: range) -> Iterator[range]:
    """The stretches of lines that have the table's shape. A header that has it too is no row."""
    texts, cells = lines.texts, start.shape.cells
    heading = {texts[index] for index in start.head if start.header and index >= start.header.index}
    first = None
    for index in within:
        if texts[index] not in heading and cells(texts[index]) is not None:
            first = index if first is None else first
        elif first is not None:
            yield range(first, index)
            first = None
    if first is not None:
        yield range(first, within.stop)


def _blocks(
    lines: Lines, start: Start, within: range, marks: Sequence[int], keys: TableKeys
) -> Iterator[Block]:
    block, under_the_head = None, array("q")
    for run in _runs_of_rows(lines, start, within):
        if block is None:
            block = Block(head_of(lines, run.start))
        else:
            gap = Gap(
                lines, start, under_the_head, run, block.head, _marks_of(marks, block.rows[-1], run.start)
            )
            # Blank lines alone part the blocks of a file for gnuplot.
            is_asked_for = isinstance(keys.block, int) and not gap.news and gap.starts_again
            if gap.meaning is Meaning.MESSAGE_OR_TITLE:
                yield block
                block = Block(block.head, gap)
            elif gap.meaning is not Meaning.SAME_BLOCK or is_asked_for:
                yield block
                block, under_the_head = Block(head_of(lines, run.start), gap), array("q")
        under_the_head.extend(run)
        block.extend(run)
    if block:
        yield block


def _marks_of(marks: Sequence[int], above: int, below: int) -> tuple[int | None, int | None]:
    """The last match between two rows, and the last one above them."""
    before, last = bisect_left(marks, above + 1) - 1, bisect_left(marks, below) - 1
    return marks[last] if last > before else None, marks[before] if before >= 0 else None


def _of_one_table(lines: Lines, blocks: list[Block], keys: TableKeys) -> list[Block]:
    """The blocks without the other tables among them. A message would make their count uncertain."""
    own = blocks[:1]
    for block in blocks[1:]:
        gap = block.before
        assert gap is not None
        follows_its_own = gap.indices.start == own[-1].rows[-1] + 1
        if gap.meaning is not Meaning.MESSAGE_OR_TITLE:
            is_next = follows_its_own and gap.meaning is not Meaning.OTHER_TABLE
            own += [block] if is_next or _is_headed_alike(lines, block, own[0]) else []
        elif follows_its_own and keys.block == ALL_BLOCKS:
            own[-1].join(block)
        elif follows_its_own:
            raise _unclear(lines, gap)
    return own


def _is_headed_alike(lines: Lines, one: Block, other: Block) -> bool:
    """Whether the nearest lines above two blocks are the same but for their numbers."""
    said = (
        [wording(lines.texts[index]) for index in block.head if not is_ruler(lines.texts[index])][-1:]
        for block in (one, other)
    )
    a, b = ([word for word in "".join(each).split() if not any(map(str.isdigit, word))] for each in said)
    return bool(a) and a == b


def _unclear(lines: Lines, gap: Gap) -> Unreadable:
    said = [index for index in gap.indices if not is_ruler(lines.texts[index])]
    index, below = (gap.news or said or gap.indices)[0], lines.number(gap.indices.stop)
    line = lines.texts[index]
    if gap.meaning is Meaning.MESSAGE_OR_TITLE and begins_with_a_number(line) and not is_prose(line):
        return lines.failure(index, gap.shape.mismatch(line), gap.shape.cure(line))
    if gap.meaning is Meaning.MESSAGE_OR_TITLE:
        return lines.failure(index, f"interrupts the table, whose shape line {below} has again", _EXPLAIN)
    begins = (
        "begins another block" if gap.meaning is Meaning.NEXT_BLOCK else "begins a new page or another block"
    )
    return lines.failure(index, f"{begins} of the table", _CHOOSE)
