"""The whole of a number that a pattern caught a part of. A part would be a wrong value."""

import re

from asktell.simulator.patterns import Pattern
from asktell.simulator.text import NUMBER

_REACH = 60  # Characters to either side in which the rest of a number is looked for.
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
# Tokens that hold a number, but mean another or none.
_COMPOUND = re.compile(
    rf"""[-+]? (?<![\d.])(?<!\d,) (?:
          \d\.\#\w+ | \d\.\$                                      # 1.#IND, from Microsoft's C library
        | 0[xX][\da-fA-F.]+ (?:[pP][-+]?\d+)?
        | {_REAL} [-+] {_REAL} [ij]\b
        | {_REAL} (?: \ ?[x×*·]\ ?10 )? (?: (?:\^|\*\*) [({{]?[-+]?\d+ | [⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+ )
        | {_REAL} (?: [kMGuµμnp] | (?i:meg) ) \d* \b              # 4.7k and 4k7, as in SPICE
        | {_REAL} [eEdD][-+] (?!\d) | \d*\.\d+ [ED] $             # An exponent that is cut off.
        | {_REAL} (?: \*\^ | \(\d+\)[eE] ) [-+]?\d+               # 1.5*^3 and 1.5(2)e3
        | (?: \d+[hm] )+ \d[\d.]* [ms]?                           # 1m30.5s, from the shell's `time`
        | {_REAL} \ ?\*\ ? \w+ \ ?[*/^] \S*                       # An echo of the input's formula.
        | \d+ \N{{HORIZONTAL ELLIPSIS}}
        | (?: \d{{1,3}} (?:[,'’_\xa0\u202f\u2009]\d{{3}})+ (?:[.,]\d+)?
            | \d{{1,3}} (?:\.\d{{3}})+ ,\d+
            | \d+ ,\d+ (?:[eEdD][-+]?\d+)?
            | \d+ (?:\.\d+){{2,}}
            | \d+ (?:[/:]\d+)+ (?:\.\d+)?
          ) (?![.,]?\d)
    )""",
    re.VERBOSE | re.MULTILINE,
)
_PART_OF_A_NUMBER = re.compile(r"[-+\d.,eEdD]*\d[-+\d.,eEdD]*")


def whole_token(pattern: Pattern, match: re.Match[str]) -> tuple[str, bool]:
    """What the pattern caught, widened to the whole number, and whether that can be taken as it stands."""
    caught = match[pattern.group]
    if not _PART_OF_A_NUMBER.fullmatch(caught.strip()[:_REACH]):
        return caught, True
    text = match.string
    start = match.start(pattern.group) + len(caught) - len(caught.lstrip())
    end = start + len(caught.strip())
    low = start if pattern.fixes_start(text[start - 1 : start]) else max(0, start - _REACH)
    high = end if pattern.fixes_end(text[end : end + 1]) else end + _REACH
    near, start, end = text[low:high], start - low, end - low

    whole = _number_around(near, start, end)
    if pattern.has_fixed_width and (whole is None or re.match(r"\.\d", near[whole[1] :])):
        return caught, True  # It touches the next column.
    for compound in _COMPOUND.finditer(near):
        overlaps = compound.start() < end and start < compound.end()
        if overlaps and (compound.end() > end or compound[0][: max(0, start - compound.start())].strip("+")):
            return compound[0], False
    return (near[slice(*whole)] if whole else caught), True


def _number_around(text: str, start: int, end: int) -> tuple[int, int] | None:
    """The span of the number that holds `text[start:end]`, but for a full stop after it."""
    for number in NUMBER.finditer(text):
        if number.start() <= start and number.end() >= end - (text[end - 1] == "."):
            # In run-5 and 10-20 it is a hyphen, but between Fortran's 1.0-2.5 a sign.
            is_hyphen = number[0][0] in "-+" and re.search(
                r"[^\W\d]$|(?<![\d.+-])\d+$", text[: number.start()]
            )
            return number.start() + bool(is_hyphen and number.start() < start), number.end()
    return None
