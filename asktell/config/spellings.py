"""Text in the cells of a CSV file: it reads back as it was, and a spreadsheet does not run it."""

import re
from collections.abc import Sequence
from typing import Any

_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r']")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(?:\.\d*)?")


def as_text(text: str) -> str:
    """An apostrophe makes a spreadsheet take what follows as text, and not as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def spellings(choices: Sequence[Any]) -> list[str]:
    """A cell for each choice. The text "1" gets an apostrophe if the number 1 is a choice too."""
    others = {str(choice) for choice in choices if not isinstance(choice, str)}
    return [
        (f"'{choice}" if choice in others else as_text(choice)) if isinstance(choice, str) else str(choice)
        for choice in choices
    ]
