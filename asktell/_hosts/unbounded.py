"""Variables without bounds, for methods that need a box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell import algorithms
from asktell.core.access import Observer, Rebuilder, Setup, Teller
from asktell.core.batch import Batch
from asktell.core.optimizer import Optimizer
from asktell.core.search import Context, Search
from asktell.core.types import Floats, Ints
from asktell.core.variables import LARGEST_INTEGER, Integer, Real, Variable

_FARTHEST = 1e150  # Where an open variable ends after all, while its square is still a number.
_MIN_MEMBERS = 8  # Fewer than this can all be near an edge by chance.
_STAGNATION = 500  # Evaluations a variable without a better point.
# Distances from an edge, as shares of the width.
_BEST_AT_EDGE = 1e-6  # The box grows if the best point is this near to an edge.
_MEDIAN_AT_EDGE = 0.05  # It also grows if the members' median is this near.
_NEAR_EDGE = 0.25  # It then grows along each axis on which either is this near.
_BACK_OFF = 1.5  # A variable without effect can drift to an edge again and again, so each wait is longer.
_NAMES_IN_RELEASE_1 = {
    "_least": "_lowest",
    "_most": "_highest",
    "_patience": "_wait",
    "_next_look": "_next_check",
    "_news_at": "_improved_at",
}


@dataclass(frozen=True)
class Open:
    """A variable without a useful range. It is first sought within three times `scale` of `start`."""

    low: float
    high: float
    start: float
    scale: float
    whole: bool = False

    def between(self, low: float, high: float) -> Real | Integer:
        if self.whole:
            low, high = max(np.floor(low), -LARGEST_INTEGER), min(np.ceil(high), LARGEST_INTEGER)
            return Integer(max(low, np.ceil(self.low)), min(high, np.floor(self.high)))  # type: ignore[arg-type]
        return Real(max(low, self.low, -_FARTHEST), min(high, self.high, _FARTHEST))


def number(low: float, high: float, start: float = 0.0, whole: bool = False) -> Real | Integer | Open:
    """A variable whose bounds may be infinite."""
    if not (low == -math.inf < high or low < high == math.inf):
        return Integer(np.ceil(low), np.floor(high)) if whole else Real(low, high)
    start = min(max(start, low), high)
    return Open(low, high, start, max(1.0, abs(start)), whole)


def create(method: str, variables: Sequence[Variable | Open], x0: Any = None, **options: Any) -> Optimizer:
    """An optimiser of this method, over variables of which some may be `Open`."""
    opened = {axis: each for axis, each in enumerate(variables) if isinstance(each, Open)}
    box = [
        v.between(v.start - 3 * v.scale, v.start + 3 * v.scale) if isinstance(v, Open) else v
        for v in variables
    ]
    if not opened:
        return algorithms.create(method, box, x0=x0, **options)
    opt = _GrowingBox(algorithms.create(method, box, **options), opened)
    if x0 is not None:
        opt.cover(x0)
        Teller(opt).suggest(x0)
    return opt


def make_room(opt: Optimizer, x: Floats) -> None:
    """If the optimiser has open variables, widen its box to hold these points."""
    if isinstance(opt, _GrowingBox):
        opt.cover(x)


class _GrowingBox(Optimizer):
    """Runs a method in a box that grows along its open axes, and starts it again from the best point if so.

    Squeezing the whole line into a fixed box would bend every valley, and have methods try absurd values.
    """

    _why_not_saved = "A checkpoint or a study needs finite bounds. Give them, or pickle the host's run."

    def __init__(self, inner: Optimizer, opened: dict[int, Open]) -> None:
        vars(self).update(vars(inner), _name=Setup(inner).method)
        self._inner, self._opened, self._axes = inner, opened, list(opened)
        widest = [each.between(-math.inf, math.inf) for each in opened.values()]
        self._lowest, self._highest = np.array([(each.low, each.high) for each in widest], dtype=float).T
        self._wait = self._next_check = 2.0 * len(self._space.names)
        self._best_id: int | None = None
        self._improved_at = 0

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        attributes = {_NAMES_IN_RELEASE_1.get(name, name): each for name, each in attributes.items()}
        earlier_generations = attributes.pop("_earlier_generations", 0)  # Release 1 counted them here.
        super().__setstate__(attributes)
        self._ledger.earlier_generations += earlier_generations

    def ask(self, n: int | None = None) -> Batch:
        is_between_steps = self.asynchronous or not self._ledger.blocks
        if self._next_check <= self.evaluations < self.budget and is_between_steps:
            self._grow_if_needed()
        return super().ask(n)

    def add(self, x: Any, *outputs: Any, **named: Any) -> Ints:
        self.cover(x)
        return super().add(x, *outputs, **named)

    def cover(self, x: Any) -> None:
        """Make room for points from elsewhere."""
        low, high = self._edges()
        x = np.atleast_2d(x)[:, self._axes]
        if (outside := ((x < low) | (x > high)).any(axis=0)).any():
            low, high = np.fmin(low, x.min(axis=0)), np.fmax(high, x.max(axis=0))
            margin = outside * (high - low) / 2
            self._move(low - margin, high + margin)

    def _grow_if_needed(self) -> None:
        """Grow fourfold where the search presses on an edge, and twofold after long stagnation."""
        self._next_check = self.evaluations + 2 * len(self._space.names)
        if (best := self._ledger.best) is None:
            return
        if best.id != self._best_id:
            self._best_id, self._improved_at = best.id, self.evaluations
        low, high = self._edges()
        leaders = Observer(self).best_results().points[:, self._axes]
        x = leaders[self._room(leaders, low, high).min(axis=1).argmin()]
        width, members = high - low, self.population.x[:, self._axes]
        middle = np.median(members, axis=0) if len(members) >= _MIN_MEMBERS else low + width / 2
        best_room, median_room = self._room(x, low, high), self._room(middle, low, high)
        if (best_room < _BEST_AT_EDGE).any() or (median_room < _MEDIAN_AT_EDGE).any():
            grows = np.minimum(best_room, median_room) < _NEAR_EDGE
            self._move(np.where(grows, x - 2 * width, low), np.where(grows, x + 2 * width, high))
            self._wait *= _BACK_OFF
            self._next_check = self.evaluations + self._wait
        elif self.evaluations - self._improved_at > max(
            self._improved_at, _STAGNATION * len(self._space.names)
        ):
            self._move(low - width / 2, high + width / 2)

    def _room(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """The distance to the nearest edge that is not a true bound, as a share of the width."""
        below = np.where(low > self._lowest, x - low, np.inf)
        above = np.where(high < self._highest, high - x, np.inf)
        return np.minimum(below, above) / np.where(high > low, high - low, 1.0)

    def _edges(self) -> Floats:
        ranges: list[Any] = [self._space.variables[axis] for axis in self._axes]
        return np.array([(each.low, each.high) for each in ranges], dtype=float).T

    def _move(self, low: Floats, high: Floats) -> None:
        variables = list(self._space.variables)
        for (axis, each), *ends in zip(self._opened.items(), low, high, strict=True):
            variables[axis] = each.between(*ends)
        if variables == self._space.variables:
            return
        self._improved_at = self.evaluations
        Rebuilder(self).change_space(variables)

    def _check_objectives(self, count: int) -> None:
        self._inner._check_objectives(count)  # noqa: SLF001, RUF100  (Only the method knows what it takes.)

    def _search(self, context: Context) -> Search:
        return self._inner._search(context)  # noqa: SLF001, RUF100  (The hook that every method overrides.)


_Roaming = _GrowingBox  # The name in release 1's pickles.
