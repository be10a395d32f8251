"""Input in fixed columns, where a value that is wider than its field shifts the rest of the line."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")
# A field that touches a number or a keyword is read by its columns. A unit such as `meg` has fewer letters.
_TOUCHES_BEFORE = re.compile(r"(?:\d\.?|[A-Za-z]{4})$")
_TOUCHES_AFTER = re.compile(r"[-+]?\.?\d|[A-Za-z]{4}")
_LINE_END = re.compile(r"[\r\n]")


@dataclass(frozen=True)
class Field:
    """A placeholder from `start` to `end` of its template, and the text that it is filled with."""

    start: int
    end: int
    spec: str
    value: str

    @property
    def width(self) -> int:
        """0 if the format names none."""
        match = _WIDTH.match(self.spec)
        return int(match[1] or 0) if match else 0

    @property
    def overflows(self) -> bool:
        return 0 < self.width < len(self.value)


def describe_shift(template: str, fields: Iterable[Field]) -> str | None:
    """Why a line would be misread, if a field overflows and it or a later one touches its neighbour."""
    fields = list(fields)
    if not any(field.overflows for field in fields):
        return None
    overflowing = None
    padded: list[Field | None] = [None, *fields, None]
    for (before, field), after in zip(itertools.pairwise(padded), padded[2:], strict=False):
        if field is None:
            continue
        if before is None or _LINE_END.search(template, before.end, field.start):
            overflowing = None
        overflowing = overflowing or (field if field.overflows else None)
        if overflowing and field.width and _touches(template, before, field, after):
            return (
                f"{template[overflowing.start : overflowing.end]} gives {overflowing.value}, which is wider "
                f"than its {overflowing.width} columns and would shift the line. Use a format such as "
                f"{overflowing.width}.{max(1, overflowing.width - 7)}e, or narrower bounds."
            )
    return None


def _touches(template: str, before: Field | None, field: Field, after: Field | None) -> bool:
    left, right = template[max(0, field.start - 4) : field.start], template[field.end : field.end + 4]
    if before and before.end == field.start:
        left = "0" if before.width else before.value
    if after and after.start == field.end:
        right = "0" if after.width else after.value
    if re.fullmatch(r"0\d+d?", field.spec):  # As in mesh{{n:02d}}.dat, zeros pad a part of a name.
        return left[-1:].isdigit() or right[:1].isdigit()
    return bool(_TOUCHES_BEFORE.search(left) or _TOUCHES_AFTER.match(right))
