"""A local search among the values of integers and choices."""

import numpy as np

from asktell.algorithms.auto.local_search import LocalSearch
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results
from asktell.core.types import Floats

MAX_ALTERNATIVES = 20  # Of a choice that has more values, a random few are tried.


class NeighbourSearch(LocalSearch, tag="auto.neighbour-search"):
    """Changes one discrete variable at a time, until no change helps.

    A choice tries its other values. An integer tries a step each way, and doubles a step that helped.

    At a constrained minimum nearly every change breaks a constraint, which the continuous variables could
    mend. Given their Lagrange `multipliers`, it compares the Lagrangian instead.
    """

    def __init__(
        self, context: Context, x: Floats, score: np.complex128, multipliers: Floats | None = None
    ) -> None:
        super().__init__(context)
        self.x, self.score = x.copy(), score
        self.merit, self.multipliers = score, multipliers
        self.outstanding = 0
        self.moves = self._all_moves()

    @property
    def finished(self) -> bool:
        return not self.moves and not self.outstanding

    @property
    def lagrange_multipliers(self) -> Floats | None:
        return self.multipliers

    def _all_moves(self) -> list[tuple[int, int]]:
        """Pairs of an axis and a shift along it, in a random order."""
        box, rng, moves = self.context.box, self.context.rng, []
        values = box.to_user(self.x[None])[0, box.axes]
        for axis in np.flatnonzero(box.rounded).tolist():
            down, up = int(box.low[axis] - values[axis]), int(box.high[axis] - values[axis])
            if box.unordered[axis]:
                shifts = (down + rng.permutation(up - down + 1)[:MAX_ALTERNATIVES]).tolist()
            else:
                shifts = [max(down, -1), min(up, 1)]
            moves += [(axis, shift) for shift in shifts if shift]
        return [moves[at] for at in rng.permutation(len(moves))]

    def propose(self, wanted: int | None) -> list[Proposal]:
        if not self.moves:
            return []
        axis, shift = self.moves.pop()
        shifts = np.zeros(len(self.x))
        shifts[axis] = shift
        self.outstanding += 1
        return [Proposal(self, self.context.box.snap(self.x[None], shifts), Metadata(move=(axis, shift)))]

    def accept(self, results: Results) -> None:
        self.outstanding -= 1
        if (merit := self._merit(results)) < self.merit:
            self.merit = merit
            self.x, self.score = results.x[0].copy(), results.scores[0]
            axis, shift = results.metadata.move
            self.moves = [move for move in self._all_moves() if move != (axis, -shift)]
            if (axis, int(np.sign(shift))) in self.moves and not self.context.box.unordered[axis]:
                self.moves.append((axis, 2 * shift))

    def _merit(self, results: Results) -> np.complex128:
        if self.multipliers is None or results.constraints is None:
            return results.scores[0]
        with np.errstate(all="ignore"):
            lagrangian = ranking.value(results.scores) + results.constraints @ self.multipliers
        return ranking.score(lagrangian, results.constraints[:, self.multipliers == 0])[0]

    def activity(self) -> str:
        return "trying neighbouring values"


def halfway_back(context: Context, x: Floats, start: Floats) -> Floats | None:
    """`start` with about half of the discrete changes that lead to `x`, or None if there is only one."""
    box = context.box
    there, here = box.to_user(np.array([x, start]))[:, box.axes]
    shifts = np.where(box.rounded, there - here, 0.0)
    (single,) = ((shifts != 0) & (box.unordered | (np.abs(shifts) == 1))).nonzero()
    halves = np.trunc(shifts / 2)
    halves[single] = shifts[single] * (context.rng.permutation(len(single)) < len(single) // 2)
    return box.snap(start[None], halves)[0] if halves.any() else None
