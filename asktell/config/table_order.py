"""Keeping a study file's tables in the order that its study began with, wherever they stand now.

The optimiser knows parameters, objectives and constraints by their places, so those must not move.
"""

from pathlib import Path
from typing import Any

from asktell.core.errors import AskTellError
from asktell.study.opening import stored_order


def in_stored_order(document: dict[str, Any], directory: Path) -> dict[str, Any]:
    """The document with those tables ordered as the study in `directory` has them."""
    try:
        orders = stored_order(directory)
    except (AskTellError, OSError):  # Whatever goes on to open the study reports this.
        return document
    ordered = dict(document)
    for heading, names in orders.items():
        if isinstance(table := document.get(heading), dict):
            ordered[heading] = _ordered(table, names)
    if isinstance(parameters := document.get("parameters"), dict) and "x0" in document:
        ordered["x0"] = _reordered_points(document["x0"], list(parameters), list(ordered["parameters"]))
    return ordered


def _ordered(table: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """A new name takes the place of one that is gone, since it may be the same thing renamed."""
    new = (name for name in table if name not in names)
    places = [name if name in table else next(new, None) for name in names]
    return {name: table[name] for name in places if name is not None} | table


def _reordered_points(x0: Any, written: list[str], wanted: list[str]) -> Any:
    """A point that is a list has its values in the order in which the parameters are `written`."""
    if not isinstance(x0, list):
        return x0
    if any(isinstance(each, list | dict) for each in x0):
        return [_reordered_points(each, written, wanted) for each in x0]
    if len(x0) != len(written):
        return x0
    values = dict(zip(written, x0, strict=True))
    return [values[name] for name in wanted]
