"""The search space as the user sees it: names, kinds and bounds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from asktell.core.box import Box
from asktell.core.checks import finite_number, float_array
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.types import Floats
from asktell.core.variables import Choice, Integer, Real, Variable, index_of

if TYPE_CHECKING:
    from scipy.optimize import Bounds

SpaceLike: TypeAlias = "Mapping[str, Any] | Iterable[Any] | Bounds"

MAX_VARIABLES = 10_000
_KINDS: dict[str, type[Variable]] = {"real": Real, "integer": Integer, "choice": Choice}


class Space:
    """A checked space. Variables that came without names are called x0, x1 and so on."""

    def __init__(self, space: SpaceLike) -> None:
        self.named = isinstance(space, Mapping)
        entries = _entries(space)
        self.names = list(entries)
        self.variables = [_variable(name, entry) for name, entry in entries.items()]
        self.box = Box(self.variables)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Space":
        variables = {
            entry["name"]: _KINDS[entry["kind"]](**{k: entry[k] for k in entry.keys() - {"name", "kind"}})
            for entry in description["variables"]
        }
        return cls(variables if description["named"] else list(variables.values()))

    def describe(self) -> dict[str, Any]:
        """The space as JSON data."""
        variables = [
            {"name": name, "kind": "choice", "values": list(variable.values)}
            if isinstance(variable, Choice)
            else {
                "name": name,
                "kind": "integer" if isinstance(variable, Integer) else "real",
                **vars(variable),
            }
            for name, variable in zip(self.names, self.variables, strict=True)
        ]
        return {"named": self.named, "variables": variables}

    @property
    def size(self) -> float:
        """The number of distinct points, or infinity."""
        if not self.box.discrete.all():
            return math.inf
        return math.prod(int(count) + 1 for count in self.box.high - self.box.low)

    def params(self, row: Floats) -> dict[str, Any]:
        """A point by name, in plain Python types."""
        return {
            name: _native(variable, number)
            for name, variable, number in zip(self.names, self.variables, row.tolist(), strict=True)
        }

    def rows(self, points: Any, what: str = "x") -> Floats:
        """One point or several, as arrays, dicts or a table, checked and copied into an (n, d) array."""
        if hasattr(points, "to_dict") and not set(self.names).isdisjoint(points.keys()):
            # pandas: the columns go by their names, in whatever order they stand.
            points = points.to_dict("records") if points.ndim == 2 else points.to_dict()
        if isinstance(points, Mapping):
            points = [points]
        if isinstance(points, Sequence) and any(isinstance(point, Mapping) for point in points):
            points = [self._row(point, what) if isinstance(point, Mapping) else point for point in points]
        x, width = float_array(what, points), len(self.names)
        if x.ndim < 2 and (width == 1 or x.size in (0, width)):
            x = x.reshape(-1, width)
        if x.ndim != 2 or x.shape[1] != width:
            raise InvalidValue(
                f"{what} has shape {x.shape}, but the space has {width} variables. "
                f"Give one point of shape ({width},) or several of shape (n, {width})."
            )
        self._check_inside(x, what)
        return np.array(x, order="C")

    def _row(self, point: Mapping[str, Any], what: str) -> list[float]:
        for name in point.keys() - set(self.names):
            raise InvalidValue(f"In {what}: {unknown('variable', name, self.names)}")
        row: list[float] = []
        for name, variable in zip(self.names, self.variables, strict=True):
            if name not in point:
                raise InvalidValue(f"{what} has no value for {name!r}. Give one for every variable.")
            if not isinstance(variable, Choice):
                row.append(finite_number(f"{name!r} in {what}", point[name]))
            elif (index := index_of(variable, point[name])) is not None:
                row.append(index)
            else:
                raise InvalidValue(
                    f"{name!r} in {what} is {show(point[name])}. Use one of {show(variable.values)}."
                )
        return row

    def _check_inside(self, x: Floats, what: str) -> None:
        for name, variable, column in zip(self.names, self.variables, x.T, strict=True):
            if isinstance(variable, Choice):
                low, high, kind = 0.0, len(variable.values) - 1.0, "the index of a choice"
            else:
                low, high = variable.low, variable.high
                kind = "a number" if isinstance(variable, Real) else "a whole number"
            inside = (low <= column) & (column <= high)
            if not isinstance(variable, Real):
                inside &= column == np.floor(column)
            if not inside.all():
                row = int(inside.argmin())
                raise InvalidValue(
                    f"Point {row} of {what} is outside the space: {name!r} is {column[row]}, "
                    f"but must be {kind} from {low} to {high}."
                )


def _entries(space: Any) -> dict[str, Any]:
    if hasattr(space, "lb") and hasattr(space, "ub"):
        space = np.column_stack(np.broadcast_arrays(np.atleast_1d(space.lb), space.ub))
    if isinstance(space, str | bytes | set | frozenset) or not np.iterable(space):
        raise InvalidType(
            f"The space is {show(space)}. Give a list of (low, high) pairs, a scipy.optimize.Bounds, "
            "or a dict from names to pairs, Real, Integer or Choice."
        )
    entries: dict[str, Any] = {}
    for name, entry in space.items() if isinstance(space, Mapping) else _numbered(space):
        if not isinstance(name, str) or not name:
            raise InvalidType(f"A variable's name must be a string that is not empty, not {show(name)}.")
        entries[str(name)] = entry
        if len(entries) > MAX_VARIABLES:
            raise InvalidValue(f"The space has more than {MAX_VARIABLES:,} variables, which is the limit.")
    if not entries:
        raise InvalidValue("The space is empty. Give at least one variable, such as [(0.0, 1.0)].")
    return entries


def _numbered(entries: Iterable[Any]) -> Iterable[tuple[str, Any]]:
    return ((f"x{index}", entry) for index, entry in enumerate(entries))


def _variable(name: str, entry: Any) -> Variable:
    if isinstance(entry, Real | Integer | Choice):
        return entry
    pair = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InvalidValue(
            f"Variable {name!r} is {show(entry)}. Give each variable as a (low, high) pair, "
            "or as asktell.Real, asktell.Integer or asktell.Choice."
        )
    try:
        return Real(*pair)
    except (InvalidValue, InvalidType) as error:
        raise type(error)(f"Variable {name!r}: {error}") from None


def _native(variable: Variable, number: float) -> Any:
    if isinstance(variable, Real):
        return number
    return variable.values[int(number)] if isinstance(variable, Choice) else int(number)
