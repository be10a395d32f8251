"""The lines of a table's file, and the kinds of text that stand round its rows."""

import re
from bisect import bisect_left
from collections.abc import Sequence

from asktell.core.errors import show
from asktell.simulator.readers import Unreadable

PAGE_LINES = 70  # A printer's page, which a program may fill up with blank lines.
MESSAGE_LINES = 5  # More text than this is no longer one message.

SCALE = re.compile(r"\s*(?:(1\.0+e[-+]\d+) \*|Common scale factor is ([\d.e+-]+))\s*")  # MATLAB's, Octave's.

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_BANNER = re.compile(r"\s*\*{2,} *[A-Za-z]{2}(?!.*\d[.,]\d)(?!\w* +[-+]?\d+\s*$)")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/\d]+[!?]|N/A)|[%!@]|//)")  # Excel's #DIV/0! is a cell.
# Before a delimiter or numbers alone, such a word is the label of a row.
_WARNING = re.compile(r"\W*(?:warning|note|info)\b(?![,;\t|]\S|[-+\d.,;|e\s]*\d\s*$)", re.IGNORECASE)
_ERROR = re.compile(r"^\W*(?:error|fatal)\s*[:!]|\b(?:failed|diverged|not converge)", re.IGNORECASE)
_PAGE_NUMBER = re.compile(r"\bpage\b\W{0,9}(?:no\W{1,9})?\d", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\W*(?:(?:sub|grand )?totals?|sum|net|overall|mean|average|avg|median|rms|std|(?:min|max)(?:imum)?"
    r"|best|final|last)\b",
    re.IGNORECASE,
)
_PROSE = re.compile(r"[^\W\d_]{4}[,:]? \S|\S,? [^\W\d_]{4}")
_COUNT = re.compile(
    r"\s*[\d.]+ (?:(?:data )?(?:row|line|point|record|step|iteration|warning|error)s|seconds)\b"
)


class Lines:
    """A file's lines, without those that match `skip`. Indices count the lines that are left."""

    def __init__(self, file: str, text: str, skip: str | None) -> None:
        self.file = file
        text = _COLOURS.sub("", text.rstrip("\0\x1a")).replace("\N{MINUS SIGN}", "-").replace("\xa0", " ")
        text = text.replace("│", "|").replace("┃", "|")
        self._text, self._all = text, text.split("\n")
        self._kept: Sequence[int] = range(len(self._all))
        self.texts = self._all
        if skip:
            is_skipped = re.compile(skip).search
            self._kept = [at for at, line in enumerate(self._all) if not (line and is_skipped(line))]
            self.texts = [self._all[at] for at in self._kept]

    def number(self, index: int) -> int:
        """A line's number in the file, counted from 1."""
        return self._kept[index] + 1

    def numbered(self, number: int) -> str:
        return self._all[number - 1]

    def below(self, index: int) -> str:
        return self.texts[index + 1] if index + 1 < len(self.texts) else ""

    def is_unfinished(self, index: int) -> bool:
        """Whether the file stops in this line, with no line end."""
        return self._kept[index] == len(self._all) - 1

    def matches(self, pattern: str) -> list[int]:
        """The lines in which a match ends. A line that is skipped counts as the one above it."""
        found: dict[int, None] = {}
        line = position = 0
        for match in re.finditer(pattern, self._text, re.MULTILINE):
            end = match.start() + len(match[0].rstrip())
            line, position = line + self._text.count("\n", position, end), end
            found[bisect_left(self._kept, line + 1) - 1] = None
        return list(found)

    def describe(self, index: int, reason: str, cure: str = "") -> str:
        line = show(self.texts[index].strip())
        return f"{self.file}, line {self.number(index)}, {reason}: {line}" + (f". {cure}" if cure else "")

    def failure(self, index: int, reason: str, cure: str = "") -> Unreadable:
        return Unreadable(self.describe(index, reason, cure))


def is_ruler(line: str) -> bool:
    """A blank line is one too."""
    return not line.strip().strip(" \t-=_+|*#~:.─━═┼┌┐└┘├┤┬┴┏┓┳┡┩╇")


def is_banner(line: str) -> bool:
    """Whether asterisks set off words, as in `*** END ***`, rather than fill a field that overflowed."""
    return _BANNER.match(line) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_remark(line: str) -> bool:
    """Whether a line is marked as an aside, which neither is a row nor ends a table."""
    return is_comment(line) or _WARNING.match(line) is not None


def is_error(line: str) -> bool:
    return _ERROR.search(line) is not None


def marks_a_page(line: str) -> bool:
    return "\f" in line or has_page_number(line)


def has_page_number(line: str) -> bool:
    return _PAGE_NUMBER.search(line) is not None


def is_summary(line: str) -> bool:
    """Whether a line is labelled as worked out from the rows, such as their total."""
    return _SUMMARY.match(line) is not None


def is_count(line: str) -> bool:
    """Whether a line is a sentence such as `61 rows written`."""
    return _COUNT.match(line) is not None


def is_prose(line: str) -> bool:
    """Whether a line has words between single blanks, unlike names that are short or set out in columns."""
    return "  " not in line.strip() and _PROSE.search(line) is not None


def wording(line: str) -> str:
    return " ".join(line.split())
