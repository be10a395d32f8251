"""For objectives that are a sum of one term a variable: a test for that, and a search along each axis."""

import math
from collections.abc import Iterator

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.state import State
from asktell.core.types import Floats, Scores

ROUNDING = 4 * float(np.finfo(float).eps)
TEST_MOVES = (0.1, 0.25)  # Of each variable in the test for separability: far enough to show an interaction.
MAX_INTERACTION = 1e-3  # As a share of the smaller move's effect.
MIN_POINTS = 24  # On an axis, before it can be called smooth.
SMOOTH_PATIENCE, RUGGED_PATIENCE = 8, 150  # Points without a gain, after which an axis is left.
MAX_WIGGLE = 1e-5  # A smooth axis rises and falls no more than this share beyond what one valley would.
NOTABLE_GAIN = 1e-3  # Of the typical height. Without it, the search would stay beside the lowest point.
MOVE_TOLERANCE, PROGRESS_TOLERANCE = 0.01, 1e-4  # Gains add up to within these shares of a move's and of all.
NARROWEST = 1e-14  # Places on an axis are no closer.
MAX_NUMBERS = 1_000_000  # In a step: points times variables.


def trial_corners(context: Context, corner: Floats) -> Floats:
    """The corner, a move of half the variables, a move of the others, and both. A lone axis needs no test."""
    box, rng, n = context.box, context.rng, context.dimension
    if n == 1:
        return corner[None]
    inwards = np.where(corner > 0.5, -1.0, 1.0)
    moved = corner + inwards * rng.uniform(*TEST_MOVES, n)
    in_same_cell = (box.snap(moved[None]) == box.snap(corner[None]))[0]
    moved = np.where(in_same_cell, box.snap(corner[None], inwards)[0], moved)
    half = rng.permutation(n) < n // 2
    return np.array([corner, np.where(half, moved, corner), np.where(half, corner, moved), moved])


def is_separable(scores: Scores) -> bool:
    """Whether the two moves of `trial_corners` change the value by as much together as they do apart."""
    if len(scores) == 1 or not ranking.feasible(scores).all():
        return bool(ranking.feasible(scores).all())
    corner, one, other, both = ranking.value(scores).tolist()
    change, rounding = min(abs(one - corner), abs(other - corner)), 4 * ROUNDING * max(abs(corner), abs(both))
    return change > rounding and abs(both - one - other + corner) <= MAX_INTERACTION * change + rounding


class Axis(State, tag="auto.axis"):
    """Brent-STEP (Baudiš and Pošík 2015) along one axis, from the heights seen at sorted places."""

    def __init__(self, place: float) -> None:
        self.places, self.heights = np.array([place]), np.zeros(1)
        self.lowest = 0.0
        self.idle = 0  # Points since the last gain.

    def record(self, place: float, height: float, rounding: float) -> None:
        height = height if math.isfinite(height) else float(self.heights.max())
        self.idle = 0 if height < self.lowest - rounding else self.idle + 1
        self.lowest = min(self.lowest, height)
        at = self.places.searchsorted(place)
        self.places = np.concatenate([self.places[:at], [place], self.places[at:]])
        self.heights = np.concatenate([self.heights[:at], [height], self.heights[at:]])

    def candidates(self, rounding: float) -> Iterator[float]:
        """The places worth trying, most promising first. There are none once the axis is settled."""
        x, y = self.places, self.heights - self.lowest
        if len(x) > MIN_POINTS and self.idle >= SMOOTH_PATIENCE:
            is_rugged = np.abs(y[1:] - y[:-1]).sum() > (1 + MAX_WIGGLE) * (y[0] + y[-1])
            if not is_rugged or self.idle >= RUGGED_PATIENCE:
                return
        if x[0] > 0:
            yield 0.0
        if x[-1] < 1:
            yield 1.0
        if len(x) % 2:  # Refining takes turns with exploring.
            yield from _bottoms(x, y, rounding)
        yield from _middles(x, y, rounding)


def _bottoms(x: Floats, y: Floats, rounding: float) -> Iterator[float]:
    """Brent's step: the bottom of the valley whose parabola promises the lowest height, if a new one."""
    slopes = (y[1:] - y[:-1]) / (x[1:] - x[:-1])
    bends = (slopes[1:] - slopes[:-1]) / (x[2:] - x[:-2])  # Of the parabola through each three neighbours.
    bottoms = (x[:-2] + x[1:-1] - slopes[:-1] / bends) / 2
    is_valley = (slopes[:-1] < 0) & (slopes[1:] >= 0)
    promises = np.where(is_valley, bends * (bottoms - x[1:-1]) ** 2 - y[1:-1], 0.0)
    if not promises.max(initial=0.0) > rounding:
        return
    at = int(promises.argmax())
    # Where one wall is far steeper, the three lowest points all lie on the other.
    for side, far, across in ((at - 1, at - 1, at + 2), (at + 1, at + 3, at)):
        is_lower_side = 0 <= side < len(bends) and y[far] < y[across]
        if is_lower_side and bends[side] > 0 and x[at] < bottoms[side] < x[at + 2]:
            yield bottoms[side]
    yield bottoms[at]


def _middles(x: Floats, y: Floats, rounding: float) -> Floats:
    """STEP: the intervals' middles, first where the least curvature would reach a notably lower height."""
    widths = x[1:] - x[:-1]
    typical_height = (np.sqrt(y[1:]) @ widths) ** 2
    roots = np.sqrt(y + rounding + NOTABLE_GAIN * typical_height)
    return (x[:-1] + widths / 2)[((roots[:-1] + roots[1:]) / widths).argsort(kind="stable")]


class AxisSweep(Search, tag="auto.axis-sweep"):
    """Searches every axis at once, each by moves from a common base `x`. No axis waits for another.

    Once a round, the base moves to the best place on every axis. If the gains then fail to add up,
    the objective is not a sum after all, and the sweep ends.
    """

    def __init__(self, context: Context, x: Floats, score: np.complex128) -> None:
        super().__init__(context)
        self.x, self.score = context.box.snap(x[None])[0].copy(), score
        self.first_value = self.value
        self.base_heights = np.zeros(context.dimension)
        self.axes = [Axis(place) for place in self.x]
        self.ready = list(range(context.dimension))
        self.outstanding = self.since_moved = 0
        self.is_moving = self.is_refuted = False

    @property
    def value(self) -> float:
        return float(ranking.value(self.score))

    @property
    def rounding(self) -> float:
        return ROUNDING * abs(self.value)

    @property
    def finished(self) -> bool:
        return self.is_refuted or not (self.ready or self.outstanding)

    def propose(self, wanted: int | None) -> list[Proposal]:
        with np.errstate(all="ignore"):
            proposals = self._move_base() + self._probe(wanted or MAX_NUMBERS // len(self.x))
        self.outstanding += sum(len(proposal.x) for proposal in proposals)
        return proposals

    def _probe(self, count: int) -> list[Proposal]:
        rows: dict[int, Floats] = {}
        while self.ready and len(rows) < count:
            index = self.ready.pop(0)
            if (row := self._next_point(index)) is not None:
                rows[index] = row
        axes = np.array(list(rows), dtype=np.int64)
        metadata = Metadata(axis=axes, offset=self.base_heights[axes] - self.value)
        self.since_moved += len(rows)
        return [Proposal(self, np.array(list(rows.values())), metadata)] if rows else []

    def _next_point(self, index: int) -> Floats | None:
        axis, row = self.axes[index], self.x.copy()
        for place in axis.candidates(self.rounding):
            row[index] = place
            if self.context.box.discrete[index]:
                row[index] = self.context.box.snap(row[None])[0, index]
            if np.abs(axis.places - row[index]).min() > NARROWEST:
                return row
        return None

    def _move_base(self) -> list[Proposal]:
        if self.is_moving or self.since_moved < len(self.ready) + self.outstanding:
            return []
        self.since_moved = 0
        lowest = [(axis.places[at := axis.heights.argmin()], axis.heights[at]) for axis in self.axes]
        places, heights = np.array(lowest).T.copy()
        if np.count_nonzero(places != self.x) < 2:
            return []
        self.is_moving = True
        return [Proposal(self, places[None], Metadata(axis=None, heights=heights[None]))]

    def accept(self, results: Results) -> None:
        self.outstanding -= len(results)
        with np.errstate(all="ignore"):
            if results.metadata.axis is None:
                self._after_move(results.x[0], results.scores[0], results.metadata.heights[0])
                return
            heights = (ranking.value(results.scores) + results.metadata.offset).tolist()
            for index, row, height in zip(results.metadata.axis.tolist(), results.x, heights, strict=True):
                self.axes[index].record(row[index], height, self.rounding)
                self.ready.append(index)

    def _after_move(self, x: Floats, score: np.complex128, heights: Floats) -> None:
        self.is_moving = False
        promised, gained = (self.base_heights - heights).sum(), self.value - ranking.value(score)
        tolerance = MOVE_TOLERANCE * promised + PROGRESS_TOLERANCE * (self.first_value - self.value)
        self.is_refuted = bool(ranking.succeeded(score) and abs(promised - gained) > tolerance)
        if score <= self.score:
            self.x, self.score, self.base_heights = x.copy(), score, heights.copy()

    def activity(self) -> str:
        return "searching along each axis"
