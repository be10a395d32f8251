"""A member of the portfolio runs one kind of search again and again, and keeps account of what it spends."""

from enum import IntEnum

from asktell.algorithms.auto.incumbent import Incumbent
from asktell.core.search import Context, Proposal, Search
from asktell.core.state import State


class Priority(IntEnum):
    """Members of a higher priority go first, and the others fill the workers that they leave idle."""

    NO_WORK = 0
    SHARED = 1  # These share the evaluations by their weights.
    SCHEDULED = 2
    LEADING = 3
    OPENING = 4


class Member(State, tag="auto.member"):
    """Its `virtual_time` advances by 1 / `weight` for each point: stride scheduling (Waldspurger 1995)."""

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        self.context = context
        self.incumbent = incumbent
        self.search: Search | None = None
        self.runs = 0
        self.spent = self.spent_at_start = self.spent_at_gain = 0
        self.virtual_time = 0.0
        self.waiting_since: int | None = None  # The count of results when its search last had to wait.

    def start(self) -> Search:
        """The first search of a new run."""
        raise NotImplementedError

    def review(self) -> None:
        """After results: keep the search, hand over to another, or end the run by dropping it."""
        raise NotImplementedError

    def priority(self) -> Priority:
        return Priority.SHARED

    def weight(self) -> float:
        """The member's present claim on the budget, relative to the others'."""
        return 1.0

    @property
    def pays_for_lead(self) -> bool:
        """Whether what it spends ahead of its turn is taken from its later share."""
        return False

    def credit(self, distance: float) -> None:
        """Its search has found a new best point, at this distance from the last."""
        self.spent_at_gain = self.spent
        self.incumbent.finder = self

    def hear_of_new_best(self, is_users: bool) -> None:
        """Another member, or the user, has found a new best point."""

    def abandon(self) -> None:
        """End the run."""
        self.search = None

    def points(self, wanted: int | None) -> list[Proposal]:
        return self.search.propose(wanted) if self.search else []

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.search is None:
            self.search = self.start()
            self.runs, self.spent_at_start = self.runs + 1, self.spent
        if not (proposals := self.points(wanted)):
            self.review()  # A search may turn out to have finished only when it is asked.
            proposals = self.points(wanted)
        count = sum(len(proposal.x) for proposal in proposals)
        self.spent += count
        self.virtual_time += count / self.weight()
        return proposals

    def per_variable(self, evaluations: int) -> float:
        return evaluations / self.context.dimension

    @property
    def stagnation(self) -> float:
        """The evaluations since it last improved the best point, for each variable."""
        return self.per_variable(self.spent - self.spent_at_gain)

    @property
    def spent_in_run(self) -> int:
        return self.spent - self.spent_at_start

    @property
    def left(self) -> int:
        return self.context.budget - self.context.spent
