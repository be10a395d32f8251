"""The columns of a study's table of evaluations."""

from collections.abc import Iterable, Mapping
from typing import Any

from asktell.core.errors import InvalidValue

TRAILING_COLUMNS = (
    "violation",
    "attempts",
    "started",
    "finished",
    "seconds",
    "worker",
    "directory",
    "reason",
)
OWN_COLUMNS = ("id", "status", "value", *TRAILING_COLUMNS)


def objective_names(description: Mapping[str, Any], count: int) -> list[str]:
    """The columns of several objectives, as a problem's description names them or else by their places."""
    named = description.get("objective_names")
    return [] if count == 1 else named or [f"value{place}" for place in range(count)]


def check_column_names(*groups: Iterable[str]) -> None:
    """Refuse names of parameters, objectives, constraints and outputs that could not each head a column."""
    taken = set(OWN_COLUMNS)
    for name in (name for group in groups for name in group):
        if name in taken:
            other = (
                "a column of every study"
                if name in OWN_COLUMNS
                else "another parameter, objective, constraint or output"
            )
            raise InvalidValue(
                f"The name {name!r} would collide with {other}. Choose another, such as '{name}_1'."
            )
        taken.add(name)
