"""For objectives that are a sum of one term a variable: a test for that, and a global search along each axis."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Proposal, Results, Search, Ticket
from asktell.core.state import State
from asktell.core.types import Floats

EPSILON = float(np.finfo(float).eps)
NARROWEST = 1e-14
GOLDEN = 0.381966
SMOOTH_PATIENCE, RUGGED_PATIENCE = 6, 150  # Points without a real gain, after which an axis is left.
from asktell.algorithms.auto.knobs import K


def adds_up(corner: float, one: float, other: float, both: float) -> bool:
    """Whether two moves from a corner change the value by as much together as they do apart."""
    changes = abs(one - corner), abs(other - corner)
    rounding = 16 * EPSILON * max(abs(corner), abs(both))
    return min(changes) > rounding and abs(both - one - other + corner) <= 1e-3 * min(changes) + rounding


class Axis(State):
    """Brent-STEP (Baudiš and Pošík 2015) along one axis, from the heights seen at sorted places."""

    def __init__(self, place: float) -> None:
        self.places, self.heights = np.array([place]), np.zeros(1)
        self.idle = 0

    def record(self, place: float, height: float) -> None:
        lowest, highest = self.heights.min(), self.heights.max()
        height = height if np.isfinite(height) else highest
        self.idle = 0 if lowest - height > 1e-9 * (highest - lowest) else self.idle + 1
        at = self.places.searchsorted(place)
        self.places = np.concatenate([self.places[:at], [place], self.places[at:]])
        self.heights = np.concatenate([self.heights[:at], [height], self.heights[at:]])

    def wishes(self, rounding: float) -> Floats:
        """The places worth trying, most promising first. None are left once the axis is settled."""
        x, y = self.places, self.heights - self.heights.min()
        ends = [end for end in (0.0, 1.0) if end not in (x[0], x[-1])]
        rises = np.diff(y, prepend=np.inf, append=np.inf)
        is_rugged = np.count_nonzero((rises[:-1] < 0) & (rises[1:] >= 0)) > 1
        vertices, middles = _vertices(x, y, rounding), _middles(x, y, rounding)
        if len(vertices) and self.idle < K["pat"]:
            is_turn_to_explore = len(x) % (K["every2"] if is_rugged else K["every"]) == 0
            return np.concatenate([ends, middles, vertices] if is_turn_to_explore else [ends, vertices, middles])
        is_settled = len(x) > K["least"] and self.idle >= (K["pat"] if is_rugged else SMOOTH_PATIENCE)
        return x[:0] if is_settled else np.concatenate([ends, middles])


def _vertices(x: Floats, y: Floats, rounding: float) -> Floats:
    """Brent's step: the bottom of the valley whose parabola promises most, if any promises a new lowest height."""
    slopes = np.diff(y) / np.diff(x)
    bends = np.diff(slopes) / (x[2:] - x[:-2])  # Of the parabola through each three neighbours.
    bottoms = (x[:-2] + x[1:-1] - slopes[:-1] / bends) / 2
    is_valley = (slopes[:-1] < 0) & (slopes[1:] >= 0)
    promises = np.where(is_valley, bends * (bottoms - x[1:-1]) ** 2 - y[1:-1], 0.0)
    if not promises.max(initial=0.0) > rounding:
        return x[:0]
    at = int(promises.argmax())
    # Where one wall is far steeper, the three lowest points all lie on the other.
    for side, far, across in ((at - 1, at - 1, at + 2), (at + 1, at + 3, at)):
        if 0 <= side < len(bends) and y[far] < y[across] and bends[side] > 0 and x[at] < bottoms[side] < x[at + 2]:
            return bottoms[[side, at]]
    return bottoms[[at]]


def _middles(x: Floats, y: Floats, rounding: float) -> Floats:
    """STEP: the middles of the intervals, first where the least curvature would reach a notably lower height."""
    widths = np.diff(x)
    typical_height = (np.sqrt(y[1:]) @ widths) ** 2
    roots = np.sqrt(y + rounding + K["eps"] * typical_height)
    return (x[:-1] + widths / 2)[((roots[:-1] + roots[1:]) / widths).argsort(kind="stable")]


class AxisSweep(Search):
    """Searches every axis at once, each by moves from a common base. No axis waits for another.

    The base moves to the best place on every axis whenever that has been evaluated.
    """

    def __init__(self, context: Context, x: Floats, score: np.complex128) -> None:
        super().__init__(context)
        self.base, self.base_value = context.box.snap(x[None])[0].copy(), ranking.value(score)
        self.base_heights = np.zeros(context.dimension)
        self.axes = [Axis(place) for place in self.base]
        self.ready = list(range(context.dimension))
        self.outstanding = 0
        self.is_moving = False
        self.since_moved = 0

    @property
    def finished(self) -> bool:
        return not self.ready and not self.outstanding

    def propose(self, wanted: int | None) -> list[Proposal]:
        with np.errstate(all="ignore"):
            proposals = self._move_base() + self._probe(wanted or len(self.ready))
        self.outstanding += sum(len(proposal.x) for proposal in proposals)
        return proposals

    def _probe(self, count: int) -> list[Proposal]:
        axes: list[int] = []
        rows: list[Floats] = []
        while self.ready and len(rows) < count:
            index = self.ready.pop(0)
            if (row := self._next_point(index)) is not None:
                axes.append(index)
                rows.append(row)
        ticket = Ticket(axis=np.array(axes, dtype=np.int64), offset=self.base_heights[axes] - self.base_value)
        self.since_moved += len(rows)
        return [Proposal(self, np.array(rows), ticket)] if rows else []

    def _next_point(self, index: int) -> Floats | None:
        axis, row = self.axes[index], self.base.copy()
        for place in axis.wishes(4 * EPSILON * abs(self.base_value)):
            row[index] = place
            if self.context.box.discrete[index]:
                row[index] = self.context.box.snap(row[None])[0, index]
            if 0 <= row[index] <= 1 and np.abs(axis.places - row[index]).min() > NARROWEST:
                return row
        return None

    def _move_base(self) -> list[Proposal]:
        if self.is_moving or self.since_moved < len(self.ready) + self.outstanding:
            return []
        self.since_moved = 0
        lowest = [(axis.places[at := axis.heights.argmin()], axis.heights[at]) for axis in self.axes]
        places, heights = np.array(lowest).T.copy()
        if np.count_nonzero(places != self.base) < 2:
            return []
        self.is_moving = True
        return [Proposal(self, places[None], Ticket(axis=None, heights=heights[None]))]

    def accept(self, results: Results) -> None:
        self.outstanding -= len(results)
        values = ranking.value(results.scores)
        if results.ticket.axis is None:
            self.is_moving = False
            if values[0] <= self.base_value:
                self.base, self.base_value = results.x[0].copy(), values[0]
                self.base_heights = results.ticket.heights[0].copy()
            return
        with np.errstate(all="ignore"):
            heights = values + results.ticket.offset
            for index, row, height in zip(results.ticket.axis.tolist(), results.x, heights, strict=True):
                self.axes[index].record(row[index], height)
                self.ready.append(index)

    def activity(self) -> str:
        return "searching along each axis"
