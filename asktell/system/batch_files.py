"""Running a `.bat` or `.cmd` file so that its arguments arrive as text.

Only cmd.exe can run one, and it reads its command line as code. Quotes disarm `&`, `|`, `<`, `>` and `^`.
They do not disarm `%`, and cannot hold a quote or a line end, so a word with one of those is refused.
"""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

SUFFIXES = (".bat", ".cmd")
_MAX_LINE = 8000  # cmd's own limit is 8,191 characters, with its path and its switches.
_UNQUOTABLE = {"%": "a percent sign", '"': "a double quote"} | dict.fromkeys("\r\n\x1a", "a line end")
_PLAIN = re.compile(r"[\w.+\-:/\\]+", re.ASCII)  # Left without quotes, so that a plain `%1` gives a number.


def is_batch_file(program: str) -> bool:
    return PureWindowsPath(program.rstrip(". ")).suffix.lower() in SUFFIXES  # Windows drops that ending too.


def why_not_passable(command: Sequence[str]) -> str | None:
    cure = "Pass it in a template or in env instead."
    if "%" in command[0]:
        return f"cmd.exe would take the percent sign in the path {command[0]} for a variable's. Rename it."
    for word in command[1:]:
        for what in (name for character, name in _UNQUOTABLE.items() if character in word):
            return f"cmd.exe cannot hand {what} to a batch file as text, as in {word[:80]!r}. {cure}"
    if (length := sum(len(word) + 3 for word in command)) > _MAX_LINE:
        return f"cmd.exe takes a command of {_MAX_LINE:,} characters at most, not {length:,}. {cure}"
    return None


def command_line(shell: str, command: Sequence[str]) -> str:
    """The line that has `shell` run the command."""
    if problem := why_not_passable(command):
        raise ValueError(problem)
    words = [f'"{command[0]}"', *(word if _PLAIN.fullmatch(word) else f'"{word}"' for word in command[1:])]
    # No AutoRun commands (/d), no expansion of `!` (/v:off), and only the outer quotes removed (/s).
    return f'"{shell}" /d /v:off /s /c "{" ".join(words)}"'
