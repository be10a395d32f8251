"""A study's finished evaluations as arrays, which the findings and the plots share."""

import math
from array import array
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from asktell.core.types import Floats, Ints, Mask
from asktell.core.variables import Choice, Real, Variable, ends_of, values_of
from asktell.storage.study.rows import Row
from asktell.study.reading import Reading

_MIN_OPENING = 10


@dataclass(frozen=True)
class Parameter:
    """A parameter as it is drawn: its place is its number, or the index of its choice."""

    name: str
    unit: str
    variable: Variable

    @cached_property
    def choices(self) -> tuple[Any, ...]:
        return self.variable.values if isinstance(self.variable, Choice) else ()

    @cached_property
    def ends(self) -> tuple[float, float]:
        return ends_of(self.variable)

    @property
    def log(self) -> bool:
        return not isinstance(self.variable, Choice) and self.variable.log

    @property
    def is_ordered(self) -> bool:
        return not isinstance(self.variable, Choice) or self.variable.ordered

    @property
    def is_fixed(self) -> bool:
        return self.ends[0] == self.ends[1]

    @cached_property
    def levels(self) -> float:
        """How many values it can take."""
        values = values_of(self.variable)
        return math.inf if values is None else len(values)

    @property
    def step(self) -> float:
        """From one place to the next, or 0 if it is continuous."""
        is_continuous = isinstance(self.variable, Real) and self.variable.step is None
        return 0.0 if is_continuous else float(getattr(self.variable, "step", 1))

    @cached_property
    def _indices(self) -> dict[tuple[bool, Any], int]:
        return {(isinstance(each, bool), each): index for index, each in enumerate(self.choices)}

    def place(self, value: Any) -> float:
        """NaN for a value from a space that the study no longer has."""
        if self.choices:
            return self._indices.get((isinstance(value, bool), value), math.nan)
        return value if isinstance(value, int | float) else math.nan

    def share(self, place: Any) -> Any:
        """How far along its range a place lies, from 0 to 1."""
        with np.errstate(all="ignore"):
            place, low, high = (
                np.log(each) if self.log else each for each in (place, *map(float, self.ends))
            )
            return (place - low) / (high - low) if high > low else place * 0.0 + 0.5

    def at(self, share: Floats) -> Floats:
        low, high = map(float, self.ends)
        return (
            np.exp(np.log(low) * (1 - share) + np.log(high) * share)
            if self.log
            else low + share * (high - low)
        )


class Results:
    """The evaluations in the order in which they finished. What was not measured is NaN.

    Of several objectives, `values`, `sign` and the value of `best` are those of one, at first the first.
    """

    def __init__(self, reading: Reading, summary: dict[str, Any]) -> None:
        self.reading, self.summary = reading, summary
        best, several = summary["best"], list(reading.signs) if reading.has_front else []
        self.column = next(iter(reading.signs))
        variables = zip(reading.space.names, reading.space.variables, strict=True)
        self.parameters = [Parameter(name, self.unit(name), variable) for name, variable in variables]
        self._is_numeric = not any(each.choices for each in self.parameters)
        limited = list(best.get("constraints", ())) if best else []
        numbers, reasons = array("d"), []
        for row in reading.rows():
            if row.status in ("ok", "failed"):
                own = row.id, row.status == "failed", row.outside, row.value, row.violation, row.started
                cells = (
                    *own,
                    row.finished,
                    *map(row.constraints.get, limited),
                    *map(row.objectives.get, several),
                )
                numbers.extend(math.nan if cell is None else cell for cell in cells)
                numbers.extend(self._places(row))
                reasons.append(row.reason)
        outputs = 7 + len(limited) + len(several)
        table = np.frombuffer(numbers).reshape(len(reasons), outputs + len(self.parameters))
        # Results that were told by hand have no times, and come in the order of their ids.
        order = np.fmax.accumulate(np.nan_to_num(table[:, 6])) if len(table) else table[:, 6]
        order = np.where(np.isnan(table[:, 6]), order, table[:, 6]).argsort(kind="stable")
        table = table[order]
        self.reasons: list[str | None] = [reasons[index] for index in order]
        self.ids, failed, outside, values, self.violations, self.started, self.finished = table.T[:7]
        values = np.where(np.isfinite(values), values, np.nan)
        self.objectives: Floats = table[:, outputs - len(several) : outputs] if several else values[:, None]
        self.turn_to(self.column)
        self.failed: Mask = failed == 1
        self.inside: Mask = outside == 0
        self.feasible: Mask = (self.violations == 0) & ~np.isnan(values) & self.inside
        self.constraints: dict[str, Floats] = dict(zip(limited, table.T[7:], strict=False))
        self.places: Floats = table[:, outputs:]
        self._as_read = dict(vars(self))

    def of_objective(self, name: str) -> Self:
        """The same results, with `values` those of another objective."""
        other = object.__new__(type(self))
        vars(other).update(self._as_read)  # What has been worked out since may not hold for it.
        other.turn_to(name)
        return other

    def turn_to(self, name: str) -> None:
        self.column, self.sign = name, self.reading.signs[name]
        self.values: Floats = self.objectives[:, list(self.reading.signs).index(name)]
        self.best: dict[str, Any] | None = self.summary["best"]
        if self.best and self.reading.has_front:
            errors = {"fun_error": self.best["fun_error"][name]} if "fun_error" in self.best else {}
            self.best = self.best | {"value": self.best["objectives"][name]} | errors

    def _places(self, row: Row) -> list[float]:
        if self._is_numeric and not row.outside:  # The common case, and several times as fast.
            return [row.params[name] for name in self.reading.space.names]
        return [each.place(row.params.get(each.name)) for each in self.parameters]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def shares(self) -> Floats:
        """The points in the unit box."""
        columns = zip(self.parameters, self.places.T, strict=True)
        return np.column_stack([parameter.share(column) for parameter, column in columns])

    @cached_property
    def best_row(self) -> int | None:
        found = np.flatnonzero(self.ids == (self.best["id"] if self.best else -1))
        return int(found[0]) if len(found) else None

    @cached_property
    def front_rows(self) -> Ints:
        """The rows of the front's points, from the best in the first objective to the worst."""
        row_of = {id: row for row, id in enumerate(self.ids.tolist())}
        return np.array([row_of[point["id"]] for point in self.summary.get("front", ())], dtype=np.int64)

    @cached_property
    def front_values(self) -> Floats:
        """Their objectives, which under noise may be estimates."""
        return np.array([list(point["objectives"].values()) for point in self.summary.get("front", ())])

    @property
    def point(self) -> str:
        """What `best` is called."""
        return "the compromise" if len(self.front_rows) else "the best point"

    @cached_property
    def best_so_far(self) -> Floats:
        return self.sign * np.fmin.accumulate(np.where(self.feasible, self.sign * self.values, np.nan))

    def opening(self, measured: Floats) -> Floats:
        """The first few finite entries. They show a quantity's scale, which a converged search hides."""
        return measured[np.isfinite(measured)][: max(_MIN_OPENING, 2 * len(self.parameters))]

    @property
    def objective(self) -> str:
        if self.reading.has_front:
            return self.column
        return self.reading.labels.get("objective") or (
            "value" if self.residuals is None else "sum of squares"
        )

    @cached_property
    def residuals(self) -> Floats | None:
        return self.reading.row(self.best["id"]).residuals if self.best else None

    def unit(self, name: str) -> str:
        """The unit of a parameter, a constraint or an output; the objective goes by "value"."""
        name = self.column if name == "value" else name
        return self.reading.labels.get("units", {}).get(name) or ""

    def limits(self, name: str) -> tuple[float | None, float | None]:
        return self.reading.limits.get(name, (None, 0.0))
