"""What evaluations return: values, constraints and vectors such as residuals, as one record.

Workers, the loop, the ledger and a study pass the record on whole. So a new kind of vector is named only
here, where it is made or used, in a study's columns, and in `Evaluations` and `Context` if it is modelled.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from asktell.core import goals
from asktell.core.checks import float_array
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.limits import Limits, apply_limits
from asktell.core.types import Floats

MAX_RESIDUALS = 1_000_000

#: The vectors that a search is given, and all those that a study stores.
MODELLED_VECTORS = ("residuals",)
VECTORS = (*MODELLED_VECTORS, "simulated")

#: How many entries a point has of each kind of output, such as {"constraints": 2}. None is not yet known.
Widths: TypeAlias = Mapping[str, int | None]


class _NotGiven:
    """The default of an argument for which None has a meaning: a failed evaluation."""

    def __repr__(self) -> str:
        return "<not given>"


NOT_GIVEN: Any = _NotGiven()


@dataclass
class Outputs:
    """The outputs of n points, as arrays with a row for each point. A missing number is NaN.

    A record of what a caller gave may hold lists and None instead, until it is `checked`.

    Attributes:
        values: (n,), or (n, m) for several objectives, where (n,) may still stand for no values at all.
            They have the user's sign, except in a record that `to_minimise` has made.
        constraints: (n, c), met where <= 0. Named quantities stand here as measured, until `limited`.
        residuals: (n, k). The value of a row that has them is their sum of squares.
        simulated: (n, k), what was compared with the data to get the residuals.
    """

    values: Floats
    constraints: Floats | None = None
    residuals: Floats | None = None
    simulated: Floats | None = None

    @classmethod
    def missing(cls, shape: int | tuple[int, int], constraints: Floats | None = None) -> "Outputs":
        """The outputs of points that have no values."""
        return cls(np.full(shape, np.nan), constraints)

    @classmethod
    def given(cls, values: Any, constraints: Any, residuals: Any) -> "Outputs":
        """The arguments of a public call, which takes either values or residuals."""
        if residuals is NOT_GIVEN:
            if values is NOT_GIVEN:
                raise InvalidType("The values are missing. Give one for each point, or give residuals=.")
            return cls(values, constraints)
        values = None if values is NOT_GIVEN else values
        if values is not None and residuals is not None:
            raise InvalidValue(
                f"Both values, {show(values)}, and residuals are given. The value of a fit is the sum of its "
                "squared residuals, so leave it out. Name any constraints: constraints=..."
            )
        return cls(values, constraints, residuals)

    @classmethod
    def joined(cls, parts: Sequence["Outputs"]) -> "Outputs":
        """The rows of several records that have the same `widths`."""
        names = parts[0].arrays
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})

    @classmethod
    def take_from(cls, data: dict[str, Any]) -> "Outputs":
        """Remove the entries that `as_data` wrote from `data`, and make a record of them."""
        lists = {name: data.pop(name, None) for name in cls.__dataclass_fields__}
        return cls(**{name: np.array(each) for name, each in lists.items() if each is not None})

    def as_data(self) -> dict[str, Any]:
        """The record as JSON data."""
        return {name: None if array is None else array.tolist() for name, array in vars(self).items()}

    def __len__(self) -> int:
        return len(self.values)

    @property
    def arrays(self) -> dict[str, Floats]:
        """The kinds of output that these points have, by name."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @property
    def widths(self) -> Widths:
        return {name: array.shape[1] for name, array in self.arrays.items() if array.ndim == 2}

    def as_returned(self, row: int) -> dict[str, Any]:
        """One point's outputs as JSON data, under the names that an `Outcome` has for them."""
        rest = [name for name in self.arrays if name in ("constraints", *MODELLED_VECTORS)]
        data = {name: self.arrays[name][row].tolist() for name in rest}
        return {"value": self.values[row].tolist(), **data}

    def vectors_at(self, row: int) -> dict[str, Any]:
        """Each of the `VECTORS` of one point, or None where the point lacks it."""
        arrays = {name: getattr(self, name) for name in VECTORS}
        return {name: None if a is None or np.isnan(a[row]).all() else a[row] for name, a in arrays.items()}

    def with_vectors(self, vectors: Mapping[str, Floats]) -> "Outputs":
        """The outputs of a single point, with these vectors in place of its own."""
        return Outputs(self.values, self.constraints, **{name: each[None] for name, each in vectors.items()})

    def limited(self, limits: Limits) -> "Outputs":
        """The record with its measured quantities turned into constraint values."""
        return replace(self, constraints=apply_limits(limits, self.constraints)) if limits else self

    def checked(self, count: int, objective_count: int, earlier: Widths) -> "Outputs":
        """The record in new arrays, or a refusal if it does not suit `count` points and `earlier` results.

        A row that has residuals takes its value from them.
        """
        residuals = None
        if objective_count > 1:
            if self.residuals is not None:
                raise InvalidValue(
                    f"Residuals are for a fit, which has one objective, but there are {objective_count}. "
                    "Give their sum of squares as one of the values."
                )
            values = _read_objectives(self.values, count, objective_count)
        elif self.residuals is None:
            values = _read_values(self.values, count)
        else:
            values = np.full(count, np.nan) if self.values is None else _read_values(self.values, count)
            if (residuals := _read_residuals(self.residuals, count, earlier.get("residuals"))) is not None:
                with np.errstate(over="ignore"):  # An overflow gives infinity, which is a failure.
                    squares = np.square(residuals).sum(axis=1)
                values = np.where(np.isnan(residuals).all(axis=1), values, squares)
        constraints = _read_constraints(self.constraints, count, earlier.get("constraints"))
        return Outputs(values.copy(), constraints, residuals, self.simulated)

    def to_minimise(self, count: int, maximize: goals.Maximize, earlier: Widths) -> "Outputs":
        """The `checked` record as a search takes it: its values are (n, m), and lower is better."""
        if isinstance(maximize, list):
            outputs = self.checked(count, len(maximize), earlier)
            outputs.values = outputs.values.reshape(count, len(maximize)) * goals.signs(maximize)
            return outputs
        if maximize and self.residuals is not None:
            raise InvalidValue(
                "Residuals are for a fit, whose sum of squares is minimised. Drop maximize=True."
            )
        outputs = self.checked(count, 1, earlier)
        outputs.values = (-outputs.values if maximize else outputs.values)[:, None]
        return outputs

    def completed_by(self, taken: "Outputs") -> "Outputs":
        """The record with its vectors as the optimiser has `taken` them, and the values that they give."""
        values = self.values if taken.residuals is None else taken.values[:, 0]  # A fit is never maximised.
        return replace(self, values=values, residuals=taken.residuals)

    def odd_length(self, usual: Widths) -> str | None:
        """The reason why these points fail, if one of their vectors is not as long as is `usual`."""
        for name in MODELLED_VECTORS:
            if (width := self.widths.get(name)) and usual.get(name) not in (None, width):
                return f"it has {width} {name}, but the other points have {usual[name]}"
        return None


def usual_widths(records: Sequence[Outputs]) -> Widths:
    """The commonest length of each kind of vector among these records."""
    usual = {}
    for name in MODELLED_VECTORS:
        tally = Counter(filter(None, (record.widths.get(name) for record in records)))
        usual[name] = max(tally, key=tally.__getitem__, default=None)
    return usual


def stacked(vectors: Sequence[Floats | None], what: str) -> Floats | None:
    """Vectors as the rows of an array, with NaN for a missing one. `what` names them in a refusal."""
    sizes = sorted({len(each) for each in vectors if each is not None})
    if len(sizes) > 1:
        raise InvalidValue(
            f"Some results have {sizes[0]} {what} and others {sizes[-1]}. Give every point the same number."
        )
    if not sizes:
        return None
    return np.array([np.full(sizes[0], np.nan) if each is None else each for each in vectors])


def leading(objectives: Floats) -> Floats:
    """The first objective of each row, which is not finite if any of the row is missing."""
    if objectives.shape[1] == 1:
        return objectives[:, 0]
    return np.where(np.isfinite(objectives).all(axis=1), objectives[:, 0], np.nan)


def padded(constraints: Floats, count: int) -> Floats:
    """Rows of the last few of `count` constraints, with NaN for those before."""
    return np.hstack([np.full((len(constraints), count - constraints.shape[1]), np.nan), constraints])


def warn_of_missing_constraints(outputs: Outputs, expected: int | None, has_results: bool) -> None:
    """Say so when values come both with constraints and without, since those without count as feasible.

    It is no error, because a caller may leave out the constraints of points known to meet them.
    """
    if outputs.constraints is None and expected is not None and np.isfinite(leading(outputs.values)).any():
        cause = "These points have no constraint values, but earlier ones had. They count as feasible."
    elif outputs.constraints is not None and expected is None and has_results:
        cause = "These points have constraint values, but earlier ones had none. Those count as feasible."
    else:
        return
    warnings.warn(f"{cause} Give the constraints with every value.", stacklevel=4)


def _read_values(values: Any, count: int) -> Floats:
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


def _read_objectives(values: Any, count: int, objective_count: int) -> Floats:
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


def _read_constraints(constraints: Any, count: int, expected: int | None) -> Floats | None:
    """A new (n, m) array. `expected` is the m of earlier calls."""
    if constraints is None:
        return None
    if isinstance(constraints, list | tuple) and len(constraints) == count:
        if all(row is None for row in constraints):
            return None if expected is None else np.full((count, expected), np.nan)
        constraints = _with_whole_rows(constraints, lambda row: row is None)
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
    return array.copy()


def _read_residuals(residuals: Any, count: int, expected: int | None) -> Floats | None:
    """A new (n, k) array, or None if every point failed. `expected` is the k of earlier calls."""
    if isinstance(residuals, list | tuple) and len(residuals) == count:
        residuals = _with_whole_rows(residuals, _is_failure)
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


def _with_whole_rows(rows: Sequence[Any], is_failure: Callable[[Any], bool]) -> Sequence[Any]:
    """The rows with a full row of None for each failed point, which may have had a single mark instead."""
    widths = [len(row) for row in rows if isinstance(row, list | tuple) or np.ndim(row)]
    return [[None] * widths[0] if is_failure(row) else row for row in rows] if widths else rows


def _is_failure(row: Any) -> bool:
    return row is None or (isinstance(row, float | np.floating) and not np.isfinite(row))
