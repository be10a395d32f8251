"""The member that opens a run: it tests for separability, and exploits it."""

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.axes import AxisSweep, is_separable, trial_corners
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.sample import Sample
from asktell.core.search import Search


class SeparableOpening(Member, tag="auto.separable-opening"):
    """Four points test if the objective is a sum of one term a variable. If so, it searches each axis."""

    search: Sample | AxisSweep | None

    def priority(self) -> Priority:
        is_due = (
            not self.runs and not self.context.awaited and self._may_pay
        )  # It starts from the user's best.
        return Priority.OPENING if self.search or is_due else Priority.NO_WORK

    @property
    def _may_pay(self) -> bool:
        """The axis search compares plain values, and needs them exact."""
        context = self.context
        if context.noisy or context.constraint_count or context.residual_count:
            return False
        return self.per_variable(self.left + self.spent) >= constants.MIN_BUDGET_FOR_AXES

    def start(self) -> Search:
        return Sample(
            self.context, trial_corners(self.context, self.incumbent.best_or_start), self.incumbent.score
        )

    def review(self) -> None:
        search = self.search
        if search and search.finished:
            self.search = None
            if isinstance(search, Sample) and self._may_pay and is_separable(search.scores):
                self.search = AxisSweep(self.context, search.x, search.score)

    def credit(self, distance: float) -> None:
        """The basin is nobody's finding yet."""
