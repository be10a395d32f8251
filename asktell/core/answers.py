"""The arguments of `tell`, `cancel` and `add`, checked before anything changes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from asktell.core.batch import Batch, Candidate
from asktell.core.checks import float_array
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.types import Floats


def read_ids(which: Any) -> list[int]:
    if isinstance(which, Batch):
        return which.ids.tolist()
    if isinstance(which, np.ndarray):
        which = which.tolist()
    items = which if isinstance(which, Iterable) and not isinstance(which, str | bytes) else [which]
    return [_read_id(item) for item in items]


def read_values(values: Any, count: int) -> Floats:
    array = float_array("values", values)
    if array.shape == (count,):
        return array
    if array.shape != (count, 1) and not (count == 1 and array.ndim == 0):
        raise InvalidValue(
            f"There are {count} points, but values has shape {array.shape}. "
            "Give one value for each point, with None for a failure."
        )
    return array.reshape(count)


def read_constraints(constraints: Any, count: int, expected: int | None) -> Floats | None:
    """An (n, m) array. `expected` is the m of earlier calls."""
    if constraints is None:
        return None
    if isinstance(constraints, list | tuple) and len(constraints) == count:
        if all(row is None for row in constraints):
            return None if expected is None else np.full((count, expected), np.nan)
        # A failed point may have one None in place of its whole row.
        if widths := [len(row) for row in constraints if isinstance(row, list | tuple) or np.ndim(row)]:
            constraints = [[None] * widths[0] if row is None else row for row in constraints]
    array = float_array("constraints", constraints)
    if array.ndim < 2 and (count == 1 or array.size == count):
        array = array.reshape(count, array.size if count == 1 else 1)
    if array.size == 0:
        return None
    if array.ndim != 2 or len(array) != count:
        raise InvalidValue(
            f"There are {count} points, but constraints has shape {array.shape}. Give one row for each point."
        )
    if expected not in (None, array.shape[1]):
        raise InvalidValue(
            f"These points have {array.shape[1]} constraint values each, but earlier ones had {expected}. "
            "Give the same constraints every time."
        )
    return array


def _read_id(item: Any) -> int:
    if isinstance(item, Candidate):
        return item.id
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise InvalidType(
            f"{show(item)} is not an id. Give a batch, a candidate or their ids; "
            "use `add` for points that were never asked."
        )
    return int(item)
