"""The lines of text round a table's rows: names, units, rulers and page banners."""

import re
from collections.abc import Collection, Iterator, Sequence

_UNITS = re.compile(
    r"[(\[].*[)\]]|-+|%|deg(?:rees|C)?|DEG(?:REES)?|rad|dBi?|DB|RATIO|sec|rpm|[a-zA-Z]+(?:/[a-zA-Z]+\^?\d?|\^\d)"
    r"|[pnuµmckMG]?(?:s|m|g|V|A|W|N|Nm|J|K|F|H|Hz|Pa|[Oo]hms?|bar)"
)
_TRAILING_UNIT = re.compile(r"(?<=\S)(?: \([^()]{0,30}\)| ?\[[^\[\]]{0,30}\])")
_PAGE_NUMBER = re.compile(r"\bpage\b\W{0,9}(?:no\W{1,9})?\d", re.IGNORECASE)
_MAX_HEADER_CHARACTERS = 1 << 20


def is_ruler(line: str) -> bool:
    """A blank line is one too."""
    return not line.strip().strip(" \t-=_+|*#~:.─━═│┼")


def marks_a_page(line: str) -> bool:
    return "\f" in line or _PAGE_NUMBER.search(line) is not None


def is_units(line: str) -> bool:
    cells = re.findall(r"[^\s,;|#]+", line[:_MAX_HEADER_CHARACTERS])
    return all(_UNITS.fullmatch(cell) for cell in cells)


def wording(lines: Sequence[str]) -> list[str]:
    """The lines that say something, without their spacing and without page numbers."""
    return [" ".join(line.split()) for line in lines if not is_ruler(line) and not _PAGE_NUMBER.search(line)]


def last_heading(lines: Sequence[str]) -> str | None:
    """The line that stands nearest above the rows, passing over units."""
    said = wording(lines)
    return next((line for line in reversed(said) if not is_units(line)), said[-1] if said else None)


def find_names(lines: Sequence[str], counts: Collection[int]) -> list[str] | None:
    """The names on the nearest line that has as many as one of `counts`."""
    found = None
    for line in reversed([line for line in lines if not is_ruler(line)]):
        names = next((names for names in _splittings(line) if len(names) in counts), None)
        if names and not is_units(line):
            return names
        if not is_units(line) and found:
            break
        found = names or found  # Names such as `s V` look like units, and then the upper line has them.
    return found


def _splittings(line: str) -> Iterator[list[str]]:
    line = _TRAILING_UNIT.sub("", line[:_MAX_HEADER_CHARACTERS].strip().lstrip("#%!")).strip(" \t|;,")
    for separator in (r"[;|\t]", r",(?![^(),]*\))", r"\s+", r"\s{2,}"):
        names = [name.strip().strip("\"'") for name in re.split(separator, line)]
        if all(names) and (len(names) > 1 or separator == r"\s+"):
            yield names
