"""Numbers, names and lists as they stand in a sentence."""

from collections.abc import Sequence
from typing import Any

from asktell.runner.progress import printable

_MAX_LISTED = 6


def amount(value: Any, unit: str = "", digits: int = 6) -> str:
    if isinstance(value, float):
        value = f"{value:.{digits}g}"
    return f"{value} {unit}" if unit else str(value)


def titled(name: str, unit: str, length: int = 40) -> str:
    return shortened(name, length) + (f" ({shortened(unit, 16)})" if unit else "")


def listed(items: Sequence[str]) -> str:
    if len(items) > _MAX_LISTED:
        items = [*items[: _MAX_LISTED - 1], f"{len(items) - _MAX_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shortened(text: str, length: int) -> str:
    text = printable(" ".join(text.split()))
    return text if len(text) <= length else text[: length - 1] + "…"
