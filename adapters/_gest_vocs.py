"""A VOCS as an asktell problem."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from gest_api import vocs as standard

import asktell
from asktell._hosts import Floats, InvalidType, InvalidValue, float_array, show

_ROUNDING = 1e-6  # The relative error of a value that a workflow has kept as a float32, with room to spare.


class VocsView:
    """Translates a result's dict into a row of asktell's space and its outputs."""

    def __init__(self, vocs: Any) -> None:
        if not isinstance(vocs, standard.VOCS):
            raise InvalidType(f"The first argument is a gest_api.vocs.VOCS, not {show(vocs)}.")
        for name, field in {**vocs.variables, **vocs.objectives, **vocs.constraints}.items():
            if _dtype(field).shape:
                raise InvalidValue(f"{name!r} is an array. Give each of its numbers a name of its own.")
        if "_id" in vocs.all_names:
            raise InvalidValue("The standard keeps the name '_id' for a point's id. Choose another.")
        if not vocs.objectives:
            raise InvalidValue('The VOCS has no objective. Give one, such as objectives={"f": "MINIMIZE"}.')
        self.space = {name: _variable(name, each) for name, each in vocs.variables.items()}
        self.is_finite = not any(isinstance(each, asktell.Real) for each in self.space.values())
        self.constants = {name: each.value for name, each in vocs.constants.items()}
        self._maximize = {name: _is_maximized(name, each) for name, each in vocs.objectives.items()}
        self._limits = [(name, *limit) for name, each in vocs.constraints.items() for limit in _limits(each)]

    @property
    def objective_options(self) -> dict[str, Any]:
        maximize = list(self._maximize.values())
        return (
            {"objectives": len(maximize), "maximize": maximize} if maximize[1:] else {"maximize": maximize[0]}
        )

    def row(self, result: Mapping[str, Any]) -> Floats | None:
        """A result's point, or None if it lies outside the space."""
        row = [_coordinate(name, each, _entry(result, name)) for name, each in self.space.items()]
        return None if None in row else np.array(row, dtype=float)

    def outputs(self, result: Mapping[str, Any]) -> tuple[Floats, Floats | None]:
        """The objectives and the constraints, each as one row. They are NaN if the evaluation raised."""
        if _has_raised(result):
            result = dict.fromkeys([*self._maximize, *(name for name, _, _ in self._limits)], math.nan)
        values = [_number(name, _entry(result, name)) for name in self._maximize]
        excesses = [sign * (_number(name, _entry(result, name)) - at) for name, sign, at in self._limits]
        return np.array([values]), np.array([excesses]) if excesses else None


def _has_raised(result: Mapping[str, Any]) -> bool:
    """Whether Xopt has marked the row as an error. Its table pads the rows that have no mark with NaN."""
    mark = result.get("xopt_error")
    return isinstance(mark, numbers.Real | np.bool_) and bool(mark == 1)


def _dtype(field: Any) -> np.dtype[Any]:
    return np.dtype(field.dtype or float)


def _variable(name: str, variable: Any) -> asktell.Real | asktell.Integer | asktell.Choice:
    if isinstance(variable, standard.ContextualVariable):
        raise InvalidValue(
            f"{name!r} is contextual, but asktell chooses every variable. Make it an observable."
        )
    try:
        if isinstance(variable, standard.DiscreteVariable):
            # A set has no order, and that of strings differs from one process to the next.
            is_numeric = all(isinstance(value, numbers.Real) for value in variable.values)
            return asktell.Choice(sorted(variable.values, key=None if is_numeric else repr), is_numeric)
        real = asktell.Real(*variable.domain)
        if _dtype(variable).kind in "iu":
            return asktell.Integer(math.ceil(real.low), math.floor(real.high))
        return real
    except (InvalidValue, InvalidType) as error:
        raise InvalidValue(f"Variable {name!r}: {error}") from None


def _is_maximized(name: str, objective: Any) -> bool:
    if not isinstance(objective, standard.MinimizeObjective | standard.MaximizeObjective):
        raise InvalidValue(f'asktell cannot explore {name!r}. Write "MINIMIZE" or "MAXIMIZE", or observe it.')
    return isinstance(objective, standard.MaximizeObjective)


def _limits(constraint: Any) -> list[tuple[float, float]]:
    """Pairs of a sign and a limit, met where `sign * (output - limit) <= 0`. Only bounds admit equality."""
    if isinstance(constraint, standard.BoundsConstraint):
        limits = [(-1.0, constraint.range[0]), (1.0, constraint.range[1])]
    else:
        sign = 1.0 if isinstance(constraint, standard.LessThanConstraint) else -1.0
        limits = [(sign, math.nextafter(constraint.value, -sign * math.inf))]
    return [(sign, limit) for sign, limit in limits if math.isfinite(limit)]


def _entry(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        raise InvalidValue(
            f"The result {show(result)} has no {name!r}. Give every variable, objective and constraint, "
            "with NaN for the outputs of a failed evaluation."
        )
    return result[name].item() if isinstance(result[name], np.generic) else result[name]


def _number(name: str, value: Any) -> float:
    array = float_array(repr(name), value)
    if array.size != 1:
        raise InvalidValue(f"{name!r} is {show(value)}. Give one number, or NaN for a failure.")
    return float(array.item())


def _coordinate(name: str, variable: Any, value: Any) -> float | None:
    """The number that stands for a value in a row, allowing for rounding. None if there is none."""
    if isinstance(variable, asktell.Choice):
        is_exact = np.size(value) == 1 and value in variable.values  # As floats, large integers coincide.
        if is_exact or not variable.ordered:
            return variable.values.index(value) if is_exact else None
        number = _number(name, value)
        index = int(np.abs(np.array(variable.values, dtype=float) - number).argmin())
        return index if math.isclose(variable.values[index], number, rel_tol=_ROUNDING) else None
    if not math.isfinite(number := _number(name, value)):
        return None
    nearest = min(max(number, variable.low), variable.high)
    nearest = round(nearest) if isinstance(variable, asktell.Integer) else nearest
    return nearest if math.isclose(nearest, number, rel_tol=_ROUNDING) else None
