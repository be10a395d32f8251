"""The errors that asktell raises, and the phrases that they share."""

import reprlib
from collections.abc import Iterable


class AskTellError(Exception):
    """The base of every error that asktell raises on purpose."""


class InvalidValue(AskTellError, ValueError):
    """A call was refused for a value, and changed nothing."""


class InvalidType(AskTellError, TypeError):
    """A call was refused for a type, and changed nothing."""


def show(value: object) -> str:
    """A value as it appears in a message, cut short if it is long."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name: it suggests the nearest and lists the rest."""
    import difflib

    names = list(known)
    by_lower_case = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name)[:100].lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"Unknown {kind} {show(name)}.{hint} Choose from: {listed}."
