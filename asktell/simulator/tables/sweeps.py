"""What a table's first column says about a row that follows some text."""

import math
from collections.abc import Iterable, Sequence
from itertools import dropwhile, pairwise

from asktell.simulator.cells import readings, tidy

RECENT_ROWS = 20  # Enough to show a sweep, and few enough for one that turns.
_LONGEST_STEP = 10  # In units of the longest step so far, since a logarithmic sweep's steps grow.


def number_or_nan(cell: str) -> float:
    """A cell's number, with a lone comma taken for a decimal mark. It is never stored."""
    return min(readings(tidy(cell)).values(), key=abs, default=math.nan)


def is_monotonic(column: Sequence[float]) -> bool:
    return len({(b > a) - (b < a) for a, b in pairwise(column)} - {0}) == 1


def goes_on(column: Sequence[float], number: float) -> bool:
    """Whether `number` could be the next of a sweep: further in the same direction."""
    return is_monotonic(column) and (number - column[-1]) * (column[-1] - column[0]) > 0


def surely_goes_on(column: Sequence[float], number: float) -> bool:
    """Whether it goes on by a like step. Any two numbers are monotonic, so they must give the step."""
    if not goes_on(column, number):
        return False
    steps = [abs(b - a) for a, b in pairwise(column) if a < b or a > b]
    if len(steps) == 1:
        return math.isclose(abs(number - column[-1]), steps[0], rel_tol=1e-3)
    return abs(number - column[-1]) <= _LONGEST_STEP * max(steps)


def starts_again(cells: Iterable[str], cell: str) -> bool:
    """Whether `cell` repeats the first of a column that has left that value and never come back to it."""
    column = map(tidy, cells)
    if (first := next(column)) != tidy(cell):
        return False
    later = dropwhile(first.__eq__, column)
    return next(later, None) is not None and first not in later
