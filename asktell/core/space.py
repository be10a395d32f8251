"""The search space as the user sees it: names, kinds and bounds."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from asktell.core.box import Box
from asktell.core.checks import finite_number, float_array
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.grid import Grid, Grids
from asktell.core.types import Floats
from asktell.core.variables import Choice, Integer, Real, Variable, ends_of, index_of, values_of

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
        values = map(values_of, self.variables)
        self._grids = [Grids([each]) if isinstance(each, Grid) else None for each in values]

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Space":
        variables = {
            entry["name"]: _KINDS[entry["kind"]](**{k: entry[k] for k in entry.keys() - {"name", "kind"}})
            for entry in description["variables"]
        }
        return cls(variables if description["named"] else list(variables.values()))

    def describe(self) -> dict[str, Any]:
        """The space as JSON data."""
        pairs = zip(self.names, self.variables, strict=True)
        return {"named": self.named, "variables": [{"name": name, **_described(v)} for name, v in pairs]}

    @property
    def size(self) -> float:
        """The number of distinct points, or infinity."""
        return math.prod(self.box.cells.tolist()) if self.box.discrete.all() else math.inf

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
        x = np.array(x, order="C")
        self._fit_inside(x, what)
        return x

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

    def _fit_inside(self, x: Floats, what: str) -> None:
        """Refuse points outside the space, and put numbers that miss a step by rounding onto it."""
        for name, variable, grid, column in zip(self.names, self.variables, self._grids, x.T, strict=True):
            if grid:
                nearest, is_near = grid.match(column[:, None])
                inside = is_near[:, 0]
                column[inside] = nearest[is_near]
            else:
                low, high = ends_of(variable)
                inside = (low <= column) & (column <= high)
                if not isinstance(variable, Real):
                    inside &= column == np.floor(column)
            if not inside.all():
                row = int(inside.argmin())
                raise InvalidValue(
                    f"Point {row} of {what} is outside the space: {name!r} is {column[row]}, "
                    f"but must be {_in_words(variable)}."
                )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Space":
        return self  # Nothing changes it.

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (dict(zip(self.names, self.variables, strict=True)) if self.named else self.variables,)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 1 pickled the attributes. All but the variables and their names are worked out anew."""
        pairs = zip(state["names"], state["variables"], strict=True)
        vars(self).update(vars(Space(dict(pairs) if state["named"] else state["variables"])))


def _described(variable: Variable) -> dict[str, Any]:
    """`step` and `ordered` appear only where they are set, so that older studies describe the same space."""
    if isinstance(variable, Choice):
        order = {"ordered": True} if variable.ordered else {}
        return {"kind": "choice", "values": list(variable.values), **order}
    kind, no_step = ("integer", 1) if isinstance(variable, Integer) else ("real", None)
    step = {} if variable.step == no_step else {"step": variable.step}
    return {"kind": kind, "low": variable.low, "high": variable.high, "log": variable.log, **step}


def _in_words(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"the index of a choice from 0 to {len(variable.values) - 1}"
    kind = "a number" if isinstance(variable, Real) else "a whole number"
    steps = f" in steps of {variable.step}" if "step" in _described(variable) else ""
    return f"{kind} from {variable.low} to {variable.high}{steps}"


def listed_bounds(bounds: Any) -> Any:
    """Any iterable of pairs, such as a `zip`, as a list that can be read again and again.

    Anything else, such as an array, a dict or a `scipy.optimize.Bounds`, is returned as it is.
    """
    if not _is_ordered_iterable(bounds) or hasattr(bounds, "__array__"):
        return bounds
    entries = [_listed_pair(entry) for entry in itertools.islice(bounds, MAX_VARIABLES + 1)]
    _check_count(len(entries))
    if not entries and isinstance(bounds, Iterator):
        raise InvalidValue(
            f"The bounds, {show(bounds)}, are empty. An iterator can be read only once: "
            "make a list of it if you use it again."
        )
    return entries


def _is_ordered_iterable(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str | bytes | set | frozenset | Mapping)


def _listed_pair(entry: Any) -> Any:
    """The ends of a pair as a list. A `range` is no pair, since it leaves out its upper end."""
    if isinstance(entry, np.ndarray):
        return entry.tolist()
    if isinstance(entry, tuple | list | range) or not _is_ordered_iterable(entry):
        return entry
    return list(itertools.islice(entry, 3))  # A third entry is enough to refuse it.


def _check_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InvalidValue(f"The space has more than {MAX_VARIABLES:,} variables, which is the limit.")


def _entries(space: Any) -> dict[str, Any]:
    space = listed_bounds(space)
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
        _check_count(len(entries))
    if not entries:
        raise InvalidValue("The space is empty. Give at least one variable, such as [(0.0, 1.0)].")
    return entries


def _numbered(entries: Iterable[Any]) -> Iterable[tuple[str, Any]]:
    return ((f"x{index}", entry) for index, entry in enumerate(entries))


def _variable(name: str, entry: Any) -> Variable:
    if isinstance(entry, Real | Integer | Choice):
        return entry
    pair = _listed_pair(entry)
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InvalidValue(
            f"Variable {name!r} is {show(pair)}. Give each variable as a (low, high) pair, "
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
