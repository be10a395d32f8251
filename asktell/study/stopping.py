"""The reasons to end a run that lie in its results: `target` and `patience`."""

import math
import zlib
from typing import Any

from asktell.core import goals
from asktell.core.access import Observer
from asktell.core.errors import InvalidValue
from asktell.core.optimizer import Optimizer
from asktell.core.result import Recommendation

_ESTIMATES = 100  # An estimate under noise costs milliseconds, so it is renewed each time a run grows by 1%.


def check_target(opt: Optimizer, target: float | None) -> None:
    if target is not None and opt.objectives > 1:
        raise InvalidValue(
            f"target is a value of one objective, but there are {opt.objectives}. Leave it out. "
            "To end a run whose front has stopped changing, set patience."
        )


class Stopping:
    """`notes` is JSON data that a study keeps, so that patience is not renewed by resuming."""

    def __init__(
        self, opt: Optimizer, target: float | None, patience: int | None, notes: dict[str, Any]
    ) -> None:
        self._opt, self._observer = opt, Observer(opt)
        self._target, self._patience, self._notes = target, patience, notes
        self._sign = float(goals.signs(opt.maximize)[0])
        self._next_estimate = 0
        if patience is None:
            notes.pop("improved", None)  # It would not be kept up.
        #: Why the run should end, as of the last `review`.
        self.conclusion: str | None = None

    @property
    def needs_a_start(self) -> bool:
        """Whether patience has nothing to count from yet."""
        return self._patience is not None and "improved" not in self._notes

    def review(self) -> str | None:
        """Take account of the results so far, and return the `conclusion`."""
        if self._target is None and self._patience is None:
            return None
        if self._opt.objectives > 1:
            return self._review_front()
        if self._observer.makes_estimates:
            evaluations = self._opt.evaluations
            if evaluations < self._next_estimate and not self._is_out_of_patience():
                return self.conclusion
            self._next_estimate = evaluations + evaluations // _ESTIMATES + 1
        best, self.conclusion = self._observer.recommendation(), None
        if best is not None and self._patience is not None:
            self._note_any_improvement(best)
        if best is not None and self._reaches_target(best):
            self.conclusion = f"The target {self._target:g} was reached."
        elif self._is_out_of_patience():
            self.conclusion = (
                f"The last {self._patience:,} evaluations did not improve the result (see patience)."
            )
        return self.conclusion

    def count_from(self, evaluations: int) -> None:
        """Take the present result as one that was reached after so many evaluations."""
        if self._patience is not None and self._opt.objectives > 1:
            self._notes["improved"] = {"at": evaluations, "to": self._fingerprint()}
        elif self._patience is not None:
            best = self._observer.recommendation()
            self._notes["improved"] = {"at": evaluations, "to": self._rank(best) if best else [math.inf] * 2}

    def _review_front(self) -> str | None:
        if self._fingerprint() != self._notes["improved"]["to"]:
            self.count_from(self._opt.evaluations)
        words = f"The last {self._patience:,} evaluations added no point to the front (see patience)."
        self.conclusion = words if self._is_out_of_patience() else None
        return self.conclusion

    def _fingerprint(self) -> int:
        """A number that changes when the front does or, while there is none, the least infeasible point."""
        return zlib.crc32(str(sorted(self._observer.best_results().ids.tolist())).encode())

    def _reaches_target(self, best: Recommendation) -> bool:
        """An estimate must be better by its standard error, or else a lucky spell would end the run."""
        if (
            self._target is None
            or not best.feasible
            or (self._observer.makes_estimates and math.isnan(best.error))
        ):
            return False
        return self._sign * best.value + _error_of(best) <= self._sign * self._target

    def _note_any_improvement(self, best: Recommendation) -> None:
        """Under noise it must exceed a standard error, and a mark that proves to be luck is moved."""
        mark, (violation, value), error = self._notes["improved"], self._rank(best), _error_of(best)
        if [violation, value + error] < mark["to"]:
            self._notes["improved"] = {"at": self._opt.evaluations, "to": [violation, value]}
        elif error < math.inf and [violation, value - 2 * error] > mark["to"]:
            mark["to"] = [violation, value]

    def _is_out_of_patience(self) -> bool:
        if self._patience is None:
            return False
        return self._opt.evaluations - self._notes["improved"]["at"] >= self._patience

    def _rank(self, best: Recommendation) -> list[float]:
        return [best.violation, math.inf if math.isnan(best.value) else self._sign * best.value]


def _error_of(best: Recommendation) -> float:
    return 0.0 if math.isnan(best.error) else best.error
