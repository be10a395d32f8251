"""The names that a header gives to the columns, and their plain aliases."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

_UNIT = (
    r"(?:[fpnuµμmcdhkMG]?(?:s|m|g|V|A|W|N|Nm|J|K|F|H|T|S|C|L|l|Hz|Pa|eV|[Oo]hms?|Ω|bar|mol|rad|Wh|Ah)"
    r"|°[CF]?|deg(?:rees|_?[CF])?|DEG(?:REES)?|dB[im]?|DB|RATIO|sec|min|h|hr|d|rpm|ppm|psi|ft|in|lbf?|%|1)"
    r"(?:\^?-?\d|[²³])?"
)
_UNITS = re.compile(rf"[(\[].*[)\]]|-*|{_UNIT}(?:[/*·. ]\(?{_UNIT}\)?)*|[a-zA-Z]+(?:/[a-zA-Z]+\^?\d?|\^\d)")
_TRAILING_UNIT = re.compile(r"(?<=\S)(?: \([^()]{0,30}\)| ?\[[^\[\]]{0,30}\])")
_NAME_AND_UNIT = re.compile(r"\S+(?: \([^()]{0,30}\)| \[[^\[\]]{0,30}\])?")
_BEFORE_THE_NAMES = re.compile(r"^(?:\s*(?:[#%!]+|//) *)?(?:(?:[Cc]olumns:|FIELDS|ITEM: ATOMS) +)?")
_TITLE = re.compile(r"@ |\d+ [^\W\d]|(?:\S| (?! ))*?\w: +\S")  # `@ s0 legend`, `2 drag` or `Step: R=1K`.
_INDEX = re.compile(r"\[[\d, ]+\]")
_WORDS_OF_A_SENTENCE = {"the", "and", "for", "with"}
_MAX_CHARACTERS = 1 << 20


def without_comment_mark(line: str) -> str:
    """A header without what stands before its first name: the mark of a comment, or a word for names."""
    return _BEFORE_THE_NAMES.sub("", line[:_MAX_CHARACTERS], count=1)


def splittings(line: str) -> Iterator[list[str]]:
    """The ways to read a line of a log as names. Quotation marks hold a name together, and so does a unit."""
    line = without_comment_mark(line).strip().strip(" \t|;,")
    if '"' in line:
        if re.fullmatch(r'(?:\w+\s*=|\()?(?:[\s,]*"[^"]*")+\s*\)?', line):
            yield re.findall(r'"([^"]*)"', line)
        elif not _TITLE.match(line.partition('"')[0]):
            yield [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s,;|"]+', line)]
        return
    if _TITLE.match(line):
        return
    for separator in r"[;|\t]", r",(?![^(),]*\))", None, r"\s{2,}":
        parts = re.split(separator, line) if separator else _NAME_AND_UNIT.findall(line)
        names = [name.strip().strip("'") for name in parts if name != "|"]
        if separator and "," in separator and "   " in "".join(names):  # Its commas stand within names.
            continue
        is_a_sentence = separator is None and not _WORDS_OF_A_SENTENCE.isdisjoint(names)
        if names and all(names) and (len(names) > 1 or separator is None) and not is_a_sentence:
            yield names
    if line.startswith(("(", "[")):  # A line of units, whose brackets follow no name.
        yield line.split()


def aligned(line: str, ends: Sequence[int]) -> list[list[str]]:
    """The names as pandas and R print them: none over the first column, and each ends with its column."""
    line = without_comment_mark(line).rjust(len(line)).rstrip() + " "
    names = [line[start:end].strip() for start, end in pairwise([0, *ends])]
    fits = len(line) == ends[-1] + 1 and all(line[end - 1] != " " == line[end] for end in ends[1:])
    return [names] if fits and len(ends) > 1 and not names[0] else []


def are_units(cells: Sequence[str]) -> bool:
    return all(_UNITS.fullmatch(cell.strip()) for cell in cells)


def is_units(line: str) -> bool:
    return are_units(re.findall(r'[^\s,;|#"]+', line[:_MAX_CHARACTERS]))


def spellings(names: Sequence[str]) -> dict[str, int | None]:
    """The column that each name or alias stands for, or None where it could stand for several.

    A name as written comes first. Then `T[2]` is also `T_2`, `x (s)` is also `x`, and a second `v` is `v_2`.
    """
    found: dict[str, int | None] = {}
    for at, name in enumerate(names):
        found.setdefault(name, at)
    plain, bare = defaultdict(list), defaultdict(list)
    for at, name in enumerate(names):
        if found[name] == at:
            plain[re.sub(r"\W+", "_", name).strip("_")].append(at)
        bare[_TRAILING_UNIT.sub("", name)].append(at)
    for alias, columns in plain.items():
        found.setdefault(alias, columns[0] if len(columns) == 1 else None)
    for alias, columns in bare.items():
        if len(columns) > 1 and any(_INDEX.search(names[at]) for at in columns):
            found.setdefault(alias, None)
            continue
        for count, at in enumerate(columns, 1):
            found.setdefault(alias if count == 1 else f"{alias}_{count}", at)
        if len(columns) == 1:
            found.setdefault(re.sub(r"\W+", "_", alias).strip("_"), columns[0])
    # Python folds the names in a formula, so that the micro sign becomes the Greek mu.
    folded = {unicodedata.normalize("NFKC", name): at for name, at in found.items()}
    return {name: at for name, at in (folded | found).items() if name}
