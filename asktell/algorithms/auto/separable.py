"""The member that opens a run: it tests for separability, and exploits it."""

from asktell.algorithms.auto.axes import AxisSweep, is_separable, trial_corners
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.algorithms.auto.sample import Sample
from asktell.core.search import Context, Search


class SeparableOpening(Member, tag="auto.separable-opening"):
    """Four points test if the objective is a sum of one term a variable. If so, it searches each axis."""

    search: Sample | AxisSweep | None

    def __init__(self, context: Context, incumbent: Incumbent, policy: SearchPolicy) -> None:
        super().__init__(context, incumbent, policy)
        self.test: Sample | None = None  # The four points, until they are judged.

    def priority(self) -> Priority:
        # It starts from the best of the user's points, and so waits for their results.
        is_due = not self.runs and not self.context.awaited and self._is_allowed
        return Priority.OPENING if self.search or is_due else Priority.NO_WORK

    @property
    def _is_allowed(self) -> bool:
        return self.policy.allows_axis_search(self.budget_left + self.spent)

    def start(self) -> Search:
        corners = trial_corners(self.context, self.incumbent.best_or_start)
        self.test = Sample(self.context, corners, self.incumbent.score)
        return self.test

    def review(self) -> None:
        if self.search and self.search.finished:
            test, self.test, self.search = self.test, None, None
            if test and self._is_allowed and is_separable(test.scores):
                self.search = AxisSweep(self.context, test.x, test.score)

    def finds_basin_at(self, distance: float) -> bool:
        return False
