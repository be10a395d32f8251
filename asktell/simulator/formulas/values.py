"""What a formula computes with: numbers, truth values, text, and vectors of those.

Whole numbers are Python's and vectors hold floats, so no integer wraps round. NaN marks an entry
that has no value: arithmetic passes it on, so that `where` can drop it, and all else refuses it.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asktell.core.errors import InvalidValue, show

Vector: TypeAlias = NDArray[Any]
Value: TypeAlias = Any  # int | float | complex | bool | str | Vector

MAX_LENGTH = 10_000_000
MAX_EXACT = 2**63  # A larger whole number goes on as a float, which keeps powers cheap.


class FormulaError(InvalidValue):
    """A formula has no value for these inputs."""


class Unfit(Exception):
    """An operand does not suit its operation. The evaluator adds the place in the formula."""


def plain(value: object) -> Value:
    """`value` as one of the types above."""
    if isinstance(value, list | tuple):
        if not all(isinstance(each, int | float | complex | str | np.generic) for each in value):
            raise Unfit("a list may hold only single values; concatenate(a, b) joins vectors")
        if len({isinstance(each, str) for each in value}) > 1:
            raise Unfit("a list cannot hold both text and numbers")
        value = np.array([float(each) if type(each) is int else each for each in value])
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biufcU":
        return value.astype(float, copy=False) if value.dtype.kind in "iuf" else value
    if isinstance(value, int) and abs(value) > MAX_EXACT:
        return float(value)
    if isinstance(value, int | float | complex | str):
        return value
    raise Unfit("it is missing" if value is None else f"{show(value)} is not a number, text or a column")


def is_vector(value: Value) -> bool:
    return isinstance(value, np.ndarray)


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (is_vector(value) and value.dtype.kind == "U")


def is_truth(value: Value) -> bool:
    return isinstance(value, bool) or (is_vector(value) and value.dtype.kind == "b")


def undefined(value: Value) -> Any:
    """Which entries have no value."""
    return np.zeros(np.shape(value), bool) if is_text(value) else np.isnan(numeric(value))


def numeric(value: Value) -> Vector:
    """Floats or complex numbers, of no dimension or of one."""
    if is_text(value):
        raise Unfit(
            f"it needs numbers, not the text {show(value if isinstance(value, str) else value[:3].tolist())}"
        )
    return np.asarray(value, complex if np.iscomplexobj(value) else float)


def real(value: Value) -> Vector:
    if np.iscomplexobj(value):
        raise Unfit("it needs real numbers, not complex ones; use abs, real, imag or angle")
    return numeric(value)


def truth(value: Value) -> Value:
    if not is_truth(value):
        raise Unfit("it needs conditions, such as (a > 0), each in its own brackets")
    return value


def single(value: Value) -> Value:
    """One value, which a table of one row gives too."""
    if is_vector(value) and len(value) != 1:
        raise Unfit(f"it needs one value, not {len(value)}; use an index, or a reduction such as max")
    return value.item() if is_vector(value) else value


def whole(value: Value) -> int:
    number = float(real(single(value)))
    if not number.is_integer():
        raise Unfit(f"it needs a whole number, not {number!r}")
    return int(number)


def check_lengths(*values: Value) -> None:
    """Unlike NumPy, refuse to stretch a vector of one entry: it may be a sweep that ended early."""
    lengths = list(dict.fromkeys(len(value) for value in values if is_vector(value)))
    if len(lengths) > 1:
        cure = "[0] takes the number out of a vector of one" if 1 in lengths else "interp can match them"
        raise Unfit(f"the vectors have different lengths, {lengths[0]} and {lengths[1]}; {cure}")


def check_length(length: float) -> None:
    if length > MAX_LENGTH:
        raise Unfit(f"a vector may have at most {MAX_LENGTH:,} entries")
