"""Loose input at the public edge, converted once to strict types."""

import math
import numbers
import os
from typing import Any

import numpy as np

from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.types import Floats


def whole_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """`value` as an int. A float such as 1e5 will do."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InvalidType(f"{name} must be a whole number, not {show(value)}.")
        if not math.isfinite(value) or value != math.floor(value):
            raise InvalidValue(f"{name} must be a whole number, not {show(value)}.")
        value = math.floor(value)
    _check_range(name, value, least, most)
    return value


def finite_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InvalidType(f"{name} must be a number, not {show(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InvalidValue(f"{name} must be finite, not {show(value)}.")
    _check_range(name, number, least, most)
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidType(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def file_path(value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise InvalidType(f"The path must be a string or a pathlib.Path, not {show(value)}.")
    return os.fsdecode(value)


def float_array(name: str, value: Any) -> Floats:
    """`value` as an array of floats, with NaN for None. It may be the caller's own array."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidValue(f"The rows of {name} differ in length: {show(value)}. Make them equal.") from None
    # NumPy would read "1.5" as a number and drop an imaginary part, and so hide the caller's error.
    is_not_real = array.dtype.kind == "O" and any(
        isinstance(item, str | bytes | complex) for item in array.flat
    )
    try:
        if is_not_real or array.dtype.kind not in "fiubO":
            raise TypeError
        floats = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InvalidType(f"{name} must hold real numbers, not {show(value)}.") from None
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        floats[np.ma.getmaskarray(value)] = np.nan
    return floats


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if value < least:
        raise InvalidValue(f"{name} must be at least {least:,}, not {show(value)}.")
    if value > most:
        raise InvalidValue(f"{name} must be at most {most:,}, not {show(value)}.")
