"""Keeping back the points that need no evaluation: repeats, and those that break a constraint checked first.

The optimiser gets their results for free. A search may then go on for ever without a new point, so this
also helps one that has stalled, and says when to give up.
"""

import math
from typing import Any

import numpy as np

from asktell.core import ranking
from asktell.core.access import Teller
from asktell.core.batch import Batch
from asktell.core.types import Floats
from asktell.core.variables import values_of
from asktell.jobs.constraints import Precheck
from asktell.study.tried import Tried

_STALL = 200  # After so many points in a row without a new one, the search has stalled.
_GIVE_UP = 100 * _STALL  # After so many, the run ends.
_SUGGESTED = 50  # How many untried points of a finite space a stalled search is given.
_MAX_SCANNED = 2000  # How many points of the space are looked at to find them.
# While no point has passed, the search goes on as long as the least violation falls by a hundredth within
# so many points or so many populations, whichever is more.
_PROGRESS, _POINTS_FOR_PROGRESS, _POPULATIONS_FOR_PROGRESS = 0.99, 1000, 50


class Screening:
    """`notes` is JSON data that a study keeps, so that a resumed run goes on alike."""

    def __init__(
        self, teller: Teller, tried: Tried, precheck: Precheck | None, notes: dict[str, Any]
    ) -> None:
        self._teller, self._tried, self._precheck, self._notes = teller, tried, precheck, notes
        self._size, self._allows_repeats = teller.space.size, teller.opt.noisy
        self._given_up: str | None = None
        self._scanned_in_vain = 0
        self._has_passed = precheck is None
        self._least_violation, self._rejected, self._rejected_at_progress = math.inf, 0, 0
        self._last_error = ""

    @property
    def exhausted(self) -> str | None:
        """Why no more points can be asked although budget remains."""
        if self._tried.count >= self._size and not self._allows_repeats:
            return f"No new point is left: the space has {self._size:,}, and all have been tried."
        return self._given_up

    def admit(self, batch: Batch) -> list[int]:
        """The rows of a batch that have to be evaluated. The others are answered."""
        admitted = []
        for row, (id, x) in enumerate(zip(batch.ids.tolist(), batch.x, strict=True)):
            if not self._allows_repeats and x in self._tried:
                self._answer_repeat(id, x)
            elif not self.rejects(id, x):
                self._tried.record_pending(id, x)
                admitted.append(row)
        if not admitted:
            self._help_if_stalled(batch)
        return admitted

    def rejects(self, id: int, x: Floats) -> bool:
        """Whether a pending point breaks a constraint that is checked first. If so, the optimiser is told."""
        constraints = self._checked(x)
        if constraints is None:
            self._has_passed = True
            return False
        with np.errstate(over="ignore"):
            violation = float(np.fmax(constraints, 0).sum())
        self._rejected += 1
        if violation < _PROGRESS * self._least_violation:
            self._least_violation, self._rejected_at_progress = violation, self._rejected
        if violation < math.inf:
            self._teller.reject([id], constraints[None], free=True)
        else:
            self._teller.opt.cancel(id)
        return True

    def passes(self, x: Floats) -> bool:
        return self._checked(x) is None

    def _checked(self, x: Floats) -> Floats | None:
        """The constraint values of a point that does not pass."""
        if self._precheck is None:
            return None
        try:
            constraints = self._precheck(x)
        except Exception as error:  # As with the objective, an error at one point must not end the run.
            self._last_error = f" Checking one raised {type(error).__name__}: {error}"
            return np.array([np.inf])
        return constraints if (constraints > 0).any() else None

    def _answer_repeat(self, id: int, x: Floats) -> None:
        earlier = self._tried.result_at(x)
        if earlier is None or not ranking.succeeded(earlier.scores[0]):
            self._teller.opt.cancel(id)
        elif np.any(earlier.rejected):
            self._teller.reject([id], earlier.constraints, free=True)
        else:
            self._teller.tell([id], earlier.as_told(self._teller.opt.maximize), free=True)

    def _help_if_stalled(self, batch: Batch) -> None:
        """After a batch with nothing to evaluate: restart the search, hand it untried points, or give up."""
        before, after = (int(id) - self._tried.last_id for id in (batch.ids[0] - 1, batch.ids[-1]))
        if after // _STALL == max(0, before) // _STALL:
            return
        self._teller.refresh()
        if self._size < math.inf and after >= 2 * _STALL and not self._suggest_untried_points():
            self._given_up = (
                "No new point is left: all have been tried, or break a constraint that is checked first."
            )
        elif self._rejected and not self._has_passed:
            self._give_up_unless_gaining()
        elif after >= _GIVE_UP:
            repeats = "were repeats" + " or broke a constraint that is checked first" * bool(self._rejected)
            self._given_up = f"No new point is left: the method's last {_GIVE_UP:,} {repeats}."

    def _give_up_unless_gaining(self) -> None:
        allowed = max(_POINTS_FOR_PROGRESS, _POPULATIONS_FOR_PROGRESS * len(self._teller.opt.population.x))
        if self._rejected - self._rejected_at_progress >= allowed:
            self._given_up = (
                f"No point passes the constraints that are checked first: all {self._rejected:,} that were "
                f"tried break one, and none was evaluated. Check those constraints.{self._last_error}"
            )

    def _suggest_untried_points(self) -> bool:
        """Go on through the finite space from where the last call left off. False once there is no point."""
        axes = [values_of(variable) or () for variable in self._teller.space.variables]
        found: list[Floats] = []
        for _ in range(int(min(_MAX_SCANNED, self._size))):
            index = self._notes["scanned"] = (self._notes.get("scanned", -1) + 1) % self._size
            x = np.empty(len(axes))
            for column, axis in enumerate(axes):
                index, place = divmod(index, len(axis))
                x[column] = axis[place]
            self._scanned_in_vain += 1
            if (self._allows_repeats or x not in self._tried) and self.passes(x):
                found.append(x)
                self._scanned_in_vain = 0
            if len(found) == _SUGGESTED:
                break
        if found:
            self._teller.suggest(found)
        return self._scanned_in_vain < self._size
