"""The simplest searchers: a few given points, and the neighbours of a point among discrete values."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Proposal, Results, Search, Ticket
from asktell.core.types import Floats


class Sample(Search):
    """Evaluates the given points, and keeps their `scores` and the best of them."""

    def __init__(self, context: Context, points: Floats, first_score: np.complex128 = ranking.FAILED) -> None:
        super().__init__(context)
        self.points = points
        self.scores = np.full(len(points), ranking.FAILED)
        self.scores[0] = first_score
        self.unasked = np.flatnonzero(~ranking.succeeded(self.scores))
        self.outstanding = len(self.unasked)

    @property
    def finished(self) -> bool:
        return self.outstanding == 0

    @property
    def x(self) -> Floats:
        return self.points[self.scores.argmin()].copy()

    @property
    def score(self) -> np.complex128:
        return self.scores.min()

    def propose(self, wanted: int | None) -> list[Proposal]:
        rows, self.unasked = self.unasked, self.unasked[:0].copy()
        return [Proposal(self, self.points[rows], Ticket(row=rows))] if len(rows) else []

    def accept(self, results: Results) -> None:
        self.scores[results.ticket.row] = results.scores
        self.outstanding -= len(results)

    def activity(self) -> str:
        return "trying starting points"


class NeighbourSearch(Search):
    """Changes one discrete variable at a time, an integer by one step, until no such change helps."""

    def __init__(self, context: Context, x: Floats, score: np.complex128) -> None:
        super().__init__(context)
        self.x, self.score = x.copy(), score
        self.outstanding = 0
        self._list_moves()

    @property
    def finished(self) -> bool:
        return not self.moves and not self.outstanding

    def _list_moves(self, first: tuple[int, int] | None = None) -> None:
        box, moves = self.context.box, []
        values = box.to_user(self.x[None])[0, box.axes]
        for axis in np.flatnonzero(box.rounded).tolist():
            down, up = int(box.low[axis] - values[axis]), int(box.high[axis] - values[axis])
            shifts = range(down, up + 1) if box.unordered[axis] else range(max(down, -1), min(up, 1) + 1)
            moves += [(axis, shift) for shift in shifts if shift]
        self.moves = [moves[at] for at in self.context.rng.permutation(len(moves))]
        if first:
            self.moves = [move for move in self.moves if move != (first[0], -first[1])]
            self.moves.sort(key=lambda move: move == first)

    def propose(self, wanted: int | None) -> list[Proposal]:
        if not self.moves:
            return []
        axis, shift = self.moves.pop()
        shifts = np.zeros(len(self.x))
        shifts[axis] = shift
        self.outstanding += 1
        return [Proposal(self, self.context.box.snap(self.x[None], shifts), Ticket(move=(axis, shift)))]

    def accept(self, results: Results) -> None:
        self.outstanding -= 1
        if results.scores[0] < self.score:
            self.x, self.score = results.x[0].copy(), results.scores[0]
            self._list_moves(results.ticket.move)

    def activity(self) -> str:
        return "trying neighbouring values"
