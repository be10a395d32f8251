"""The three kinds of variable."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from asktell.core.checks import finite_number, flag, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.grid import Grid

LARGEST_INTEGER = 2**51  # Points are floats, which hold every half step exactly up to here.
MAX_CHOICES = 100_000
MIN_STEP = 1e-14  # As a share of the larger bound. Floats cannot keep finer values evenly apart.


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`, both included. With `log`, each decade gets the same attention.

    With a `step` it takes only the values `low + k * step` that do not pass `high`.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _set_range(
            self, finite_number("The lower bound", self.low), finite_number("The upper bound", self.high)
        )
        if self.step is not None:
            object.__setattr__(self, "step", _checked_step(self))

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step}"
        return f"Real(low={self.low}, high={self.high}, log={self.log}{step})"


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. With `log`, each decade gets the same attention.

    With a `step` it takes only the values `low + k * step` that do not pass `high`.
    """

    low: int
    high: int
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        low = whole_number("An integer's lower bound", self.low, -LARGEST_INTEGER, LARGEST_INTEGER)
        high = whole_number("An integer's upper bound", self.high, -LARGEST_INTEGER, LARGEST_INTEGER)
        _set_range(self, low, high)
        step = 1 if self.step is None else whole_number("An integer's step", self.step, 1, LARGEST_INTEGER)
        object.__setattr__(self, "step", step)

    def __repr__(self) -> str:
        step = "" if self.step == 1 else f", step={self.step}"
        return f"Integer(low={self.low}, high={self.high}, log={self.log}{step})"


@dataclass(frozen=True, init=False)
class Choice:
    """One of `values`, which may be strings, numbers, booleans and None.

    `ordered` says that neighbours in the list are alike, as in a catalogue of sizes.
    """

    values: tuple[Any, ...]
    ordered: bool = False

    def __init__(self, values: Iterable[Any], ordered: bool = False) -> None:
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
        object.__setattr__(self, "ordered", flag("ordered", ordered))

    def __repr__(self) -> str:
        return f"Choice(values={self.values}{', ordered=True' * self.ordered})"


Variable: TypeAlias = Real | Integer | Choice


def values_of(variable: Variable) -> Sequence[float] | None:
    """The numbers that a point can hold for a variable, with a choice as its index. None if continuous."""
    if isinstance(variable, Choice):
        return range(len(variable.values))
    if isinstance(variable, Integer) and variable.step == 1:
        return range(variable.low, variable.high + 1)
    if variable.step is not None:
        return Grid(variable.low, variable.high, variable.step)
    return [variable.low] if variable.low == variable.high else None


def ends_of(variable: Variable) -> tuple[float, float]:
    """The least and the greatest number that a point can hold for a variable."""
    if isinstance(variable, Choice):
        return 0, len(variable.values) - 1
    values = values_of(variable) or (variable.low, variable.high)
    return values[0], values[-1]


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


def _checked_step(variable: Real) -> float:
    step = finite_number("step", variable.step)
    if step <= 0:
        raise InvalidValue(f"step must be above 0, not {show(variable.step)}. Leave it out for any value.")
    if step < MIN_STEP * max(abs(variable.low), abs(variable.high)):
        raise InvalidValue(
            f"A step of {step} is too fine for numbers from {variable.low} to {variable.high}. "
            "Raise it, or leave it out for any value."
        )
    if not math.isfinite(2.0 * (abs(variable.low) + abs(variable.high) + step)):
        raise InvalidValue(f"A step of {step} between these bounds is too large to compute with. Lower it.")
    return step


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
