"""Finding the last report of a quantity in a log.

That is the last match of the user's pattern, unless the label stands again further down with a value that
the pattern cannot match, such as NaN. The match would then be an older result. A label also turns up in
headers, echoed input and remarks, so each later one is compared with the line that did match.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from asktell.simulator.logs import Place, Window, windows
from asktell.simulator.patterns import Pattern
from asktell.simulator.text import NUMBER, lone_number
from asktell.simulator.tokens import whole_token

_REACH = 200  # Characters of a line to either side of a value that are compared.
_NOT_FINITE = re.compile(
    r"[-+]?(?:(?<![\w.])(?:[qs]?nan[qs]?|(?:nan|inf)32|inf(?:inity)?)\b(?:\(\w*\))?|\d\.#\w+|∞)",
    re.IGNORECASE,
)
# As in [nan], np.float64(nan), YAML's .nan, (2.5,0.1) and >1e30.
_WRAPPED = re.compile(
    r"(?:[\w.]*\(|[\[%.'\"<>~])+[-+]?(?i:nan|inf)[\])'\"]*|[\[(<>~]+[-+]?\d[-+\d.,eE]*[\])]*"
)
_OVERFLOW = re.compile(r"[-+]?(?:\*{2,}|#{3,}|\?{2,})")
_NO_RESULT = re.compile(
    r"\b(?:fail|diverg|undef|unconverged|unavailable|unknown|invalid|missing|abort|(?:over|under)flow|singular"
    r"|indeterminate|na_\w+|div/0|(?:value|num|ref)!"
    r"|(?:err|error|n/?a|null|nil|none)\b|(?:did|could|can) ?not|no convergence"
    r"|not (?:a number|converged|available|computed|calculated|found|defined))",
    re.IGNORECASE,
)
_SWITCH = re.compile(r"on|off|yes|no|true|false|auto|default|enabled|disabled", re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d_]+(?:[ ,]+| [-+*/] )[^\W\d_]{2}")
_NUMERIC = re.compile(rf"(?:{NUMBER.pattern})(?:[,.'_]\d+|[eE][-+]?\d*)*(?![:/.]?\d)", re.IGNORECASE)
_NO_BLANKS = dict.fromkeys(map(ord, " \t\n"))
_WORD, _LETTER = re.compile(r"\S*"), re.compile(r"[^\W\d]")
_GAP, _GAP_OVER_LINES = re.compile(r"[ \t=:]*"), re.compile(r"[\s=:]*")


@dataclass(frozen=True)
class Found:
    """A value as it stands in a file. `problem` says why it cannot be the result, if it cannot."""

    text: str
    place: Place
    problem: str | None = None

    @property
    def is_quoted(self) -> bool:
        text, start = self.place.window.text, self.place.index
        mark = text[start - 1 : start]
        return mark in ("'", '"') and text.startswith(self.text + mark, start)


@dataclass(frozen=True)
class _Mention:
    """A place where the label stands: `head` runs from the start of its line to where a value would be."""

    place: Place
    label: str
    head: str
    rest: str

    @classmethod
    def at(cls, window: Window, start: int, value: int) -> "_Mention":
        text, start = window.text, max(start, value - 2 * _REACH)
        label = text[start:value].lstrip()
        start = value - len(label)
        head = text[max(0, start - _REACH) : start].rpartition("\n")[2] + label
        return cls(Place(window, value), label, head, text[value : value + _REACH].partition("\n")[0])

    @property
    def is_assignment(self) -> bool:
        return self.head.rstrip().endswith(("=", ":"))

    @property
    def begins_inside_a_word(self) -> bool:
        return re.match(r"\w\w", self.head[-len(self.label) - 1 :]) is not None and self.head != self.label

    @property
    def is_glued(self) -> bool:
        """Whether a letter or a digit stands right before the place of the value."""
        return self.head[-1:].isalnum()


def last_report(path: Path, pattern: Pattern, *, is_number: bool) -> Found | None:
    """None if the pattern matches nowhere. Unless it `is_number`, the quantity may be text."""
    last = _last_match(path, pattern, is_number)
    if last is None:
        return None
    window, match = last
    report = _mention_of(window, pattern, match)
    text, is_whole = whole_token(pattern, match)
    if not is_whole:
        return Found(text, report.place, "the pattern catches only a part of it")
    if lone_number(text) is None:
        return Found(text, report.place)
    if pattern.skips_text and (skipped := _NOT_FINITE.search(report.label)):
        return Found(skipped[0], report.place, "the pattern skips it, and takes a later number")
    for mention in _later_mentions(path, pattern, report, match.end()):
        comparison = _Comparison(pattern, mention, report, match[pattern.group])
        if (value := comparison.value_reported()) is not None:
            return Found(value, mention.place, "the pattern cannot match this last report")
    return Found(text, report.place)


def _last_match(path: Path, pattern: Pattern, is_number: bool) -> tuple[Window, re.Match[str]] | None:
    """The last match, but for closing remarks in which a pattern such as (\\S+) catches a word."""
    remarks: dict[str, tuple[Window, re.Match[str]]] = {}
    for window in windows(path):
        found = [
            match
            for match in pattern.matches(window.text)
            if window.first <= match.start()
            and match.end() <= window.last
            and match[pattern.group] is not None
        ]
        for match in reversed(found):
            mention = _mention_of(window, pattern, match)
            is_prose = _PROSE.match(mention.rest) and not _NOT_FINITE.match(mention.rest)
            if not (is_number and is_prose and not _NO_RESULT.search(mention.rest)):
                return remarks.get(_shape(mention.head), (window, match))
            remarks.setdefault(_shape(mention.head), (window, match))
        if remarks and window.offset < next(iter(remarks.values()))[0].offset:
            break  # Closing remarks do not go on for a mebibyte.
    return next(iter(remarks.values()), None)


def _mention_of(window: Window, pattern: Pattern, match: re.Match[str]) -> _Mention:
    caught = match[pattern.group]
    return _Mention.at(window, match.start(), match.end(pattern.group) - len(caught.lstrip()))


def _later_mentions(path: Path, pattern: Pattern, report: _Mention, end: int) -> Iterator[_Mention]:
    own = report.place.window
    gap = _GAP_OVER_LINES if "\n" in report.head[len(report.head.rstrip()) :] else _GAP
    for window in windows(path) if own.last < len(own.text) else [own]:
        start = end if window.offset == own.offset else window.first
        labels = (
            pattern.labels(window.text, start)
            if pattern.label
            else _heads(report).finditer(window.text, start)
        )
        for label in labels:
            if label.start() < window.last and (skipped := gap.match(window.text, label.end())):
                yield _Mention.at(window, label.start(), skipped.end())
        if window.offset == own.offset:
            return


def _heads(report: _Mention) -> re.Pattern[str]:
    """For a pattern without a label: lines that begin as the report's does, and any NaN."""
    words = [
        word for word in re.split(r"([-+]?\d[\d.]*(?:[eEdD][-+]?\d+)?)|\s+", report.head.rstrip("-+")) if word
    ]
    parts = (
        r"[-+]?\d[\d.]*+(?:[eEdD][-+]?\d+)?" if NUMBER.match(word) else re.escape(word) for word in words
    )
    return re.compile(
        "^" + "".join(rf"[ \t]*+{part}" for part in parts) + rf"|(?=(?i:{_NOT_FINITE.pattern}))", re.M
    )


@dataclass(frozen=True)
class _Comparison:
    """A later `mention` of the label, held against the `report` in which the pattern caught `value`."""

    pattern: Pattern
    mention: _Mention
    report: _Mention
    value: str

    def value_reported(self) -> str | None:
        """What the mention gives as the quantity's value, or None if it is no report of the quantity."""
        rest, may_skip = self.mention.rest, self.pattern.skips_text and self.is_named
        if field := _NOT_FINITE.search(rest) if may_skip else _NOT_FINITE.match(rest):
            return field[0] if self._reports_not_finite(field) else None
        if field := _OVERFLOW.match(rest):
            return field[0] if self._reports_overflow(field) else None
        if field := _NUMERIC.match(rest):
            return field[0] if self._reports_number(field) else None
        return rest if self._reports_no_value() else None

    @property
    def is_alike(self) -> bool:
        """Whether the two lines begin as if one statement had printed both."""
        return _shape(self.mention.head) == _shape(self.report.head)

    @property
    def is_named(self) -> bool:
        """Whether the label has a letter, and stands here as a word of its own."""
        has_letter = bool(self.pattern.label and _LETTER.search(self.mention.label))
        return has_letter and not self.mention.begins_inside_a_word

    def _reports_not_finite(self, field: re.Match[str]) -> bool:
        has_only_suffix = self.pattern.label is None and self.pattern.suffix is not None
        is_ours = self.is_alike or self.is_named or has_only_suffix
        return is_ours and not self.mention.is_glued and self._ends_alike(field, self.is_alike)

    def _reports_overflow(self, field: re.Match[str]) -> bool:
        """Stars alone on a line are an overflow, and not a rule, if the line is as wide as the report."""
        mention, report, is_alike = self.mention, self.report, self.is_alike
        if not re.search(r"\w", report.head + _after_value(report)):
            is_alike &= len(mention.place.line().rstrip()) == len(report.place.line().rstrip())
        return (is_alike or (self.is_named and mention.is_assignment)) and self._ends_alike(field, is_alike)

    def _reports_number(self, field: re.Match[str]) -> bool:
        """An integer in place of a real number may be a count, and so needs both signs of a report."""
        may_be_count = field[0].isdigit() and not self.value.strip().isdigit()
        is_ours = (self.is_alike and self.is_named) if may_be_count else (self.is_alike or self.is_named)
        ends_a_name = self.mention.is_glued and field[0][0].isdigit()
        return is_ours and not ends_a_name and self._ends_alike(field, self.is_alike)

    def _reports_no_value(self) -> bool:
        is_ours = self.is_named or (self.is_alike and _LETTER.search(self.report.head) is not None)
        if self.mention.is_glued or not is_ours:
            return False
        return _says_there_is_none(self.pattern, self.mention, self.is_alike)

    def _ends_alike(self, field: re.Match[str], is_alike: bool) -> bool:
        """Whether the pattern would match the rest of the line, as it tells `at node 5` from `at node 6`."""
        place, suffix = self.mention.place, self.pattern.suffix
        end = place.index + field.end()
        after = place.window.text[end : end + _REACH]
        if not after.partition("\n")[0].strip() and (is_alike or self.is_named):
            return True
        if suffix is not None:
            return any(suffix.match(each) for each in (after, after.lstrip(" \t")))
        has_same_end = _shape(self.mention.rest[field.end() :]) == _shape(_after_value(self.report))
        return self.is_named or (is_alike and has_same_end)


def _says_there_is_none(pattern: Pattern, mention: _Mention, is_alike: bool) -> bool:
    """Whether words, dashes or nothing stand for the value, as in `drag = undefined`."""
    word, _, after = mention.rest.strip().partition(" ")
    if _NO_RESULT.match(mention.rest.lstrip("<(['\"#")) and (is_alike or mention.is_assignment):
        # Under a header's label stands the next column's name, such as `error`.
        return mention.is_assignment or word.lower() not in ("err", "error")
    if not is_alike:
        return False
    if after and pattern.suffix and any(pattern.suffix.match(each) for each in (after.lstrip(), f" {after}")):
        return mention.is_assignment or not word.isalpha()
    if not after and _WRAPPED.fullmatch(word):
        return True
    is_equation = mention.head.rstrip().endswith("=")
    if not word:
        is_cut_off = len(mention.place.window.text) - mention.place.index <= 1
        return is_equation or (mention.is_assignment and is_cut_off)
    is_lone_word = is_equation and word.isalpha() and not _SWITCH.fullmatch(word)
    return not after and (is_lone_word or (mention.is_assignment and not re.search(r"\w", word)))


def _after_value(report: _Mention) -> str:
    value = _NUMERIC.match(report.rest) or _WORD.match(report.rest)
    return report.rest[value.end() :] if value else ""


def _shape(text: str) -> str:
    """What two lines share if one statement printed both."""
    return re.sub(r"[-+]?\.?\d[\d.]*(?:[eEdD][-+]?\d+)?", "0", text.rstrip("-+")).translate(_NO_BLANKS)
