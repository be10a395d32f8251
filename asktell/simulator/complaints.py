"""The line of a failed program's output that a person would quote as the reason.

It is only ever shown, and decides nothing. The last line seldom serves: gmsh ends with a summary in a box,
ngspice with a note, and CalculiX with the consequences of its first error.
"""

import itertools
import re
from collections.abc import Sequence

_ERROR = re.compile(
    r"""\W* (?:\S+:\ )?                                  # As in `solver: error` or `model.c:3:1: error`.
        (?: (?:fatal\ )?error\b (?!\s*=) (?!\s*:\s*[-+.\de]+$)  # But not the size of an error.
          | (?:fatal|cannot|could\ not|unable\ to|undefined|unknown)\b )""",
    re.IGNORECASE | re.VERBOSE,
)
_ASIDE = re.compile(r"\W*(?:note|info|debug)\b|.*\bwarning\b", re.IGNORECASE)
_WARNING = re.compile(r"\bwarning\b", re.IGNORECASE)
_NEGATIVE = re.compile(r"\b(?:no|not|error|invalid|fail\w*|diverg\w*|abort\w*)\b", re.IGNORECASE)
_LABEL = re.compile(r"^\W*(?:error|warning|info|note)\s*:", re.IGNORECASE)
_LABELLED_RULER = re.compile(r"\s*\w+\s*:\s*[-=*_#]{5,}\s*")
_SUMMARY = re.compile(r"\bsummary\b", re.IGNORECASE)
_TRACEBACK = "Traceback (most recent call last)"
_MAX_CONTINUATIONS = 2  # Further lines of one message. More would bury its first.


def complaint(stderr: Sequence[str], stdout: Sequence[str]) -> str | None:
    """The reason, from the last lines that the program wrote to each."""
    stderr, stdout = _without_banners(stderr), _without_banners(stdout)
    last_of_stdout = _last_statement(stdout)
    candidates = (
        _first_error(stderr),
        _last_statement(stderr),
        _first_error(stdout),
        last_of_stdout if _NEGATIVE.search(last_of_stdout) else "",
        next(filter(_WARNING.search, stderr), ""),
        last_words(stderr),
        last_of_stdout,
        last_words(stdout),
    )
    return " ".join(next(filter(None, candidates), "").split()) or None


def last_words(lines: Sequence[str]) -> str:
    """The last line that is no ruler, or an empty string."""
    return next((line.strip() for line in reversed(lines) if _has_words(line)), "")


def is_negative(line: str) -> bool:
    """Whether a line says that something is wrong."""
    return bool(_NEGATIVE.search(line) or _ERROR.match(line))


def _without_banners(lines: Sequence[str]) -> list[str]:
    """Rulers become blank lines, and so does a summary between two rulers that have a label."""
    kept = [line.rstrip() if _has_words(_LABEL.sub("", line)) or _is_heading(line) else "" for line in lines]
    rulers = [number for number, line in enumerate(lines) if _LABELLED_RULER.fullmatch(line)]
    for top, bottom in itertools.pairwise(rulers):
        if _SUMMARY.search(lines[top + 1]):
            kept[top:bottom] = [""] * (bottom - top)
    return kept


def _first_error(lines: Sequence[str]) -> str:
    """Later errors tend to follow from the first. Python's own stands last, under its traceback."""
    if any(line.startswith(_TRACEBACK) for line in lines):
        return ""
    for number, line in enumerate(lines):
        if _ERROR.match(line):
            message = [line]
            for following in lines[number + 1 : number + 1 + _MAX_CONTINUATIONS]:
                goes_on = line.endswith(":") or _indent(following) > _indent(line)
                if not following or not goes_on or _ASIDE.match(following):
                    break
                message.append(following)
            return " ".join(message)
    return ""


def _last_statement(lines: Sequence[str]) -> str:
    """The last line that is no note, warning or line of progress."""
    return last_words([line for line in lines if not _ASIDE.match(line)])


def _is_heading(line: str) -> bool:
    """A bare `Error:`, whose message follows on the next line."""
    return _LABEL.fullmatch(line.rstrip()) is not None and _ERROR.match(line) is not None


def _has_words(line: str) -> bool:
    return re.search(r"[^\W_]", line) is not None


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
