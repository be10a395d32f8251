"""The size of each variable of `minimize`, where `x0` and the bounds disagree about it.

A bound of 1e20 may mean none, and an `x0` of 1e-15 may be a capacitance or just a way to stay off zero.
Only the objective can tell. So such a variable is first moved alone, by steps that grow tenfold until the
objective gets worse: the bracketing that begins a line search.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

import asktell
from asktell._hosts import Floats, unbounded

#: A point's violation and its value to minimise, both infinite for a failure.
Rank: TypeAlias = tuple[float, float]

_MAX_RANGE = 1e6  # In sizes of the variable. A method can find and resolve it in a range up to this wide.
_MIN_OPEN_SIZE = 1e-4  # A variable that lacks a bound is sought on the scale of 1, unless it is smaller.
_MAX_BOUND = 1e25  # No step goes further out. Users write 1e30, or the largest float, for no bound.
_GROWTH = 10.0
_NOTICEABLE = 1e-3  # The relative change of the objective that shows a step to matter.
_MIN_SHARE = 1e-3  # A bracket that spans this much of the range shows that the bounds were meant.


class Scales:
    """The variables for a start and its bounds. `bracket` settles those that are `doubtful`."""

    def __init__(self, x0: Floats, low: Floats, high: Floats) -> None:
        self._low, self._high = (
            np.where(low < -_MAX_BOUND, -np.inf, low),
            np.where(high > _MAX_BOUND, np.inf, high),
        )
        is_huge = np.abs(x0) > _MAX_BOUND / _MAX_RANGE  # Then its bounds are no way to write infinity.
        self._low, self._high = np.where(is_huge, low, self._low), np.where(is_huge, high, self._high)
        self._true_bounds = list(zip(low.tolist(), high.tolist(), strict=True))
        self._ranges = self._high - self._low
        bounds = np.abs([low, high])
        nearest_bound = np.where(bounds > 0, bounds, 1.0).min(axis=0, initial=1.0)
        self._sizes = np.where(x0 != 0, np.abs(x0), nearest_bound)
        is_doubtful = np.where(
            np.isinf(self._ranges), self._sizes < _MIN_OPEN_SIZE, self._ranges > _MAX_RANGE * self._sizes
        )
        self.doubtful: list[int] = np.flatnonzero(is_doubtful).tolist()
        #: The best start so far.
        self.start = x0.copy()
        self._scales = {axis: max(1.0, abs(x0[axis])) for axis in self.doubtful}

    def bracket(self, rank_of: Callable[[Floats], Rank | None]) -> None:
        """Measure the doubtful variables in turn. `rank_of` gives None once it may not evaluate."""
        if not self.doubtful or (rank := rank_of(self.start)) is None:
            return
        for axis in self.doubtful:
            origin, at_origin, steps = self.start.copy(), rank, []
            for bound in (self._high[axis], self._low[axis]):
                previous = at_origin
                for x in self._points_towards(origin, axis, bound):
                    if (here := rank_of(x)) is None:
                        return
                    if change := _change(previous, here):
                        steps.append(abs(x[axis] - origin[axis]))
                    if _change(rank, here) < 0:
                        self.start, rank = x, here
                    if change > 0:
                        break
                    previous = here
            # A start that only far larger steps can change, and only for the worse, is a way to write zero.
            is_zero = rank is at_origin and min(steps, default=math.inf) > _GROWTH**2 * self._sizes[axis]
            if steps:
                self._scales[axis] = max(max(steps) / 3, self._scales[axis] if is_zero else 0.0)

    def variables(self) -> list[Any]:
        return [self._variable(axis, start) for axis, start in enumerate(self.start.tolist())]

    def _variable(self, axis: int, start: float) -> Any:
        low, high = self._true_bounds[axis]
        if axis in self._scales and 3 * self._scales[axis] < _MIN_SHARE * self._ranges[axis]:
            return unbounded.Open(low, high, start, self._scales[axis])
        if math.isinf(self._ranges[axis]) and low < high:
            return unbounded.Open(low, high, start, max(1.0, abs(start)))
        return asktell.Real(low, high)

    def _points_towards(self, origin: Floats, axis: int, bound: float) -> list[Floats]:
        """Steps along an axis up to the bound. Without one, they end at 1, where the search would start."""
        reach = abs(bound - origin[axis]) if math.isfinite(bound) else max(1.0, self._sizes[axis])
        points, step = [], 0.0
        while step < reach:
            step = min(reach, _GROWTH * step or self._sizes[axis])
            points.append(origin.copy())
            points[-1][axis] += math.copysign(step, bound - origin[axis])
        return [point.clip(self._low, self._high) for point in points]


def _change(before: Rank, after: Rank) -> int:
    """1 if `after` is noticeably worse, -1 if it is noticeably better, and otherwise 0."""
    for old, new in zip(before, after, strict=True):
        if not math.isclose(old, new, rel_tol=_NOTICEABLE):
            return 1 if new > old else -1
    return 0
