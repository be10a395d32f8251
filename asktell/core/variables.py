"""The three kinds of variable."""

import itertools
import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from asktell.core.checks import finite_number, flag, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show

LARGEST_INTEGER = 2**51  # Points are floats, which hold every half step exactly up to here.
MAX_CHOICES = 100_000


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`, both included. With `log`, each decade gets the same attention."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _set_range(
            self, finite_number("The lower bound", self.low), finite_number("The upper bound", self.high)
        )


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. With `log`, each decade gets the same attention."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        low = whole_number("An integer's lower bound", self.low, -LARGEST_INTEGER, LARGEST_INTEGER)
        high = whole_number("An integer's upper bound", self.high, -LARGEST_INTEGER, LARGEST_INTEGER)
        _set_range(self, low, high)


@dataclass(frozen=True, init=False)
class Choice:
    """One of `values`, which may be strings, numbers, booleans and None."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        if isinstance(values, str | bytes | Set | Mapping) or not isinstance(values, Iterable):
            raise InvalidType(f"Choice takes a list of values in a fixed order, not {show(values)}.")
        plain = tuple(_plain(value) for value in itertools.islice(values, MAX_CHOICES + 1))
        if len(plain) > MAX_CHOICES:
            raise InvalidValue(f"A Choice takes at most {MAX_CHOICES:,} values. Use an Integer for more.")
        if not plain:
            raise InvalidValue("A Choice needs at least one value, and got none.")
        if len({(type(value), value) for value in plain}) < len(plain):
            raise InvalidValue(f"The choices {show(plain)} repeat a value. List each once.")
        object.__setattr__(self, "values", plain)


Variable: TypeAlias = Real | Integer | Choice


def index_of(choice: Choice, value: Any) -> int | None:
    """Where `value` stands among the choices. 2 matches 2.0 if nothing fits better, but never True."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float | None):
        return None
    equal = [
        index
        for index, each in enumerate(choice.values)
        if each == value and isinstance(each, bool) == isinstance(value, bool)
    ]
    return min(equal, key=lambda index: type(choice.values[index]) is not type(value), default=None)


def _set_range(variable: Real | Integer, low: float, high: float) -> None:
    log = flag("log", variable.log)
    if low > high:
        raise InvalidValue(f"The bounds ({low}, {high}) are reversed. Write them as (low, high).")
    if not math.isfinite(2.0 * (high - low)):
        raise InvalidValue(f"The bounds ({low}, {high}) are too far apart to compute with. Narrow them.")
    if log and low <= 0:
        raise InvalidValue(f"A log scale needs a lower bound above 0, not {low}. Raise it, or drop log.")
    for name, value in (("low", low), ("high", high), ("log", log)):
        object.__setattr__(variable, name, value)


def _plain(value: Any) -> Any:
    """A choice as a type that a checkpoint can store and give back."""
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) not in (str, int, float, bool, type(None)):
        raise InvalidType(
            f"The choice {show(value)} cannot be stored in a checkpoint. Choices are strings, numbers, "
            "booleans or None: list names, and look the objects up in your objective."
        )
    if isinstance(value, float) and math.isnan(value):
        raise InvalidValue("NaN cannot be a choice, because it equals nothing. Use None.")
    return value
