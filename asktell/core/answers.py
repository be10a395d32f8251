"""The arguments of `tell`, `cancel` and `add`, checked before anything changes."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from asktell.core import goals
from asktell.core.batch import Batch, Candidate
from asktell.core.checks import float_array
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.outputs import leading
from asktell.core.types import Floats

MAX_RESIDUALS = 1_000_000

#: The objectives, constraints and residuals of some points, as `Evaluations` holds them.
Outputs: TypeAlias = tuple[Floats, Floats | None, Floats | None]


class _NotGiven:
    """The default of an argument for which None has a meaning: a failed evaluation."""

    def __repr__(self) -> str:
        return "<not given>"


NOT_GIVEN: Any = _NotGiven()


def read_ids(which: Any) -> list[int]:
    """The ids of a batch, a candidate, an id, or several of those."""
    if isinstance(which, Batch):
        return which.ids.tolist()
    if isinstance(which, np.ndarray):
        which = which.tolist()
    items = which if isinstance(which, Iterable) and not isinstance(which, str | bytes) else [which]
    return [_read_id(item) for item in items]


def one_or_the_other(values: Any, residuals: Any) -> tuple[Any, Any]:
    """The `values` and `residuals` of a public call, as `read_outputs` takes them."""
    if residuals is NOT_GIVEN:
        if values is NOT_GIVEN:
            raise InvalidType("The values are missing. Give one for each point, or give residuals=.")
        return values, None
    if values is NOT_GIVEN or values is None:
        return None, residuals
    if residuals is not None:
        raise InvalidValue(
            f"Both values, {show(values)}, and residuals are given. The value of a fit is the sum of its "
            "squared residuals, so leave it out. Name any constraints: constraints=..."
        )
    return values, None


def read_outputs(
    count: int,
    values: Any,
    constraints: Any,
    residuals: Any,
    maximize: goals.Maximize,
    constraint_count: int | None = None,
    residual_count: int | None = None,
) -> Outputs:
    """The outputs of `count` points in new arrays. A row that has residuals takes its value from them."""
    if isinstance(maximize, list):
        if residuals is not None:
            raise InvalidValue(
                f"Residuals are for a fit, which has one objective, but there are {len(maximize)}. "
                "Give their sum of squares as one of the values."
            )
        objectives = read_objectives(values, count, len(maximize)) * goals.signs(maximize)
    elif residuals is None:
        values = read_values(values, count)
        objectives = (-values if maximize else values.copy())[:, None]
    else:
        if maximize:
            raise InvalidValue(
                "Residuals are for a fit, whose sum of squares is minimised. Drop maximize=True."
            )
        values = np.full(count, np.nan) if values is None else read_values(values, count)
        if (residuals := read_residuals(residuals, count, residual_count)) is not None:
            values = np.where(np.isnan(residuals).all(axis=1), values, sum_of_squares(residuals))
        objectives = values.copy()[:, None]
    if (
        constraints is not None
        and (constraints := read_constraints(constraints, count, constraint_count)) is not None
    ):
        constraints = constraints.copy()
    return objectives, constraints, residuals


def sum_of_squares(residuals: Floats) -> Floats:
    """The value of each row. An overflow gives infinity, which is a failure."""
    with np.errstate(over="ignore"):
        return np.square(residuals).sum(axis=1)


def read_values(values: Any, count: int) -> Floats:
    """An (n,) array, which may be the caller's own."""
    array = float_array("values", values)
    if array.shape == (count,):
        return array
    if array.shape != (count, 1) and not (count == 1 and array.ndim == 0):
        raise InvalidValue(
            f"There are {count} points, but values has shape {array.shape}. "
            "Give one value for each point, with None for a failure. For several objectives, set objectives=."
        )
    return array.reshape(count)


def read_objectives(values: Any, count: int, objective_count: int) -> Floats:
    """An (n, m) array, which may be the caller's own. A failed point may have one None or NaN for its row."""
    if isinstance(values, list | tuple) and len(values) == count:
        values = [[None] * objective_count if _is_failure(row) else row for row in values]
    array = float_array("values", values)
    if array.shape == (count, objective_count) or (count == 1 and array.shape == (objective_count,)):
        return array.reshape(count, objective_count)
    if array.size == count and not np.isfinite(array).any():
        return np.full((count, objective_count), np.nan)
    raise InvalidValue(
        f"There are {count} points and {objective_count} objectives, but values has shape {array.shape}. "
        f"Give a row of {objective_count} values for each point, with None for a failure."
    )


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
    check_width("constraint values", array, expected)
    return array


def read_residuals(residuals: Any, count: int, expected: int | None) -> Floats | None:
    """A new (n, k) array, or None if every point failed. `expected` is the k of earlier calls."""
    if isinstance(residuals, list | tuple) and len(residuals) == count:
        # A failed point may have one None or NaN in place of its whole row.
        widths = [len(row) for row in residuals if isinstance(row, list | tuple) or np.ndim(row)]
        if widths:
            residuals = [[None] * widths[0] if _is_failure(row) else row for row in residuals]
    array = float_array("residuals", residuals)
    if count == 0:
        return None
    if array.ndim < 2 and (count == 1 or array.size == count):
        array = array.reshape(count, -1)
    if array.ndim != 2 or len(array) != count or array.size == 0:
        raise InvalidValue(
            f"There are {count} points, but residuals has shape {array.shape}. "
            "Give one flat row of residuals for each point, with None for a failure."
        )
    if not np.isfinite(array).any():
        return None
    if array.shape[1] > MAX_RESIDUALS:
        raise InvalidValue(
            f"These points have {array.shape[1]:,} residuals each, and the limit is {MAX_RESIDUALS:,}. "
            "Thin the data, or give the sum of squares as the value."
        )
    check_width("residuals", array, expected)
    return np.array(array, order="C")


def check_width(what: str, array: Floats, expected: int | None) -> None:
    if expected not in (None, array.shape[1]):
        raise InvalidValue(
            f"These points have {array.shape[1]} {what} each, but earlier ones had {expected}. "
            f"Give the same {what.replace(' values', 's')} every time."
        )


def warn_of_missing_constraints(
    objectives: Floats, constraints: Floats | None, expected: int | None, has_results: bool
) -> None:
    """Say so when values come both with constraints and without, since those without count as feasible.

    It is no error, because a caller may leave out the constraints of points known to meet them.
    """
    if constraints is None and expected is not None and np.isfinite(leading(objectives)).any():
        cause = "These points have no constraint values, but earlier ones had. They count as feasible."
    elif constraints is not None and expected is None and has_results:
        cause = "These points have constraint values, but earlier ones had none. Those count as feasible."
    else:
        return
    warnings.warn(f"{cause} Give the constraints with every value.", stacklevel=4)


def _is_failure(row: Any) -> bool:
    return row is None or (isinstance(row, float | np.floating) and not np.isfinite(row))


def _read_id(item: Any) -> int:
    if isinstance(item, Candidate):
        return item.id
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise InvalidType(
            f"{show(item)} is not an id. Give a batch, a candidate or their ids; "
            "use `add` for points that were never asked."
        )
    return int(item)
