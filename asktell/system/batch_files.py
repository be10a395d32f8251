"""Running a `.bat` or `.cmd` file so that its arguments arrive as text.

Only cmd.exe can run one, and it reads its command line as code. Quotes disarm `&`, `|`, `<`, `>` and `^`, but
nothing disarms `%`. So each word travels in an environment variable, which cmd expands once and no further.
"""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

SUFFIXES = (".bat", ".cmd")
_MAX_LINE = 8000  # cmd's own limit is 8,191 characters, with its path and its switches.
_PLAIN = re.compile(r"[\w.+\-:/\\]+", re.ASCII)  # Left without quotes, so that a plain `%1` gives a number.


def is_batch_file(program: str) -> bool:
    return PureWindowsPath(program.rstrip(". ")).suffix.lower() in SUFFIXES  # Windows drops that ending too.


def why_not_passable(command: Sequence[str]) -> str | None:
    cure = "Pass it in a template or in env instead."
    for word in command[1:]:
        if found := re.search(r'["\r\n\x1a]', word):
            what = "a double quote" if found[0] == '"' else "a line end"
            return f"cmd.exe cannot hand {what} to a batch file, as in {word[:80]!r}. {cure}"
    if (length := sum(len(word) + 3 for word in command)) > _MAX_LINE:
        return f"cmd.exe takes a command of {_MAX_LINE:,} characters at most, not {length:,}. {cure}"
    return None


def command_line(shell: str, command: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The line that has `shell` run the command, and the variables to add to its environment."""
    words, variables = [], {}
    for number, word in enumerate(command):
        if number and _PLAIN.fullmatch(word):
            words.append(word)
        else:
            variables[f"ASKTELL_WORD_{number}"] = f'"{word}"'
            words.append(f"%ASKTELL_WORD_{number}%")
    # No AutoRun commands (/d), no expansion of `!` (/v:off), and only the outer quotes removed (/s).
    return f'"{shell}" /d /v:off /s /c "{" ".join(words)}"', variables
