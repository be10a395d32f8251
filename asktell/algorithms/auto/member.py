"""A member of the portfolio runs one kind of search again and again, and keeps account of what it spends."""

from enum import IntEnum
from typing import NamedTuple

from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.core.search import Context, Proposal, Search
from asktell.core.state import State


class Priority(IntEnum):
    """Members of a higher priority go first, and the others fill the workers that they leave idle."""

    NO_WORK = 0
    SHARED = 1  # These share the evaluations by their weights.
    SCHEDULED = 2  # A differential evolution whose part of the budget has begun.
    LEADING = 3  # A local search that is improving the best point.
    OPENING = 4  # The test for separability, and the search that follows from it.


class Improvement(NamedTuple):
    """A new best point, of which the allocator tells every member."""

    distance: float  # From the last best point.
    finder: "Member | None"  # None if the user gave the point, or the search that proposed it has ended.
    is_users: bool

    @property
    def is_new_basin(self) -> bool:
        return self.finder is not None and self.finder.finds_basin_at(self.distance)


class Member(State, tag="auto.member"):
    """Members share evaluations by stride scheduling (Waldspurger 1995).

    Each point advances its member's `virtual_time` by 1 / `weight`, and the earliest member goes next.
    """

    def __init__(self, context: Context, incumbent: Incumbent, policy: SearchPolicy) -> None:
        self.context, self.incumbent, self.policy = context, incumbent, policy
        self.search: Search | None = None
        self.runs = 0
        self.spent = self.spent_at_start = self.spent_at_gain = 0
        self.virtual_time = 0.0
        self.waiting_since: int | None = None  # The count of results when its search began to wait.

    def start(self) -> Search:
        """The first search of a new run."""
        raise NotImplementedError

    def review(self) -> None:
        """After results: keep the search, hand over to another, or end the run by dropping it."""
        raise NotImplementedError

    def priority(self) -> Priority:
        return Priority.SHARED

    def weight(self) -> float:
        """The member's present share of the evaluations, relative to the others'."""
        return 1.0

    @property
    def repays_priority(self) -> bool:
        """Whether the evaluations that it gets by a high priority are taken from its later share."""
        return False

    @property
    def refines_its_points(self) -> bool:
        """Whether a best point that it finds needs no other local search."""
        return False

    def finds_basin_at(self, distance: float) -> bool:
        """Whether a best point of its own, this far from the last, counts as its discovery of a basin."""
        return True

    def note(self, improvement: Improvement) -> None:
        if improvement.finder is self and improvement.is_new_basin:
            self.spent_at_gain = self.spent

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
        """Its evaluations since it last discovered a better basin, for each variable."""
        return self.per_variable(self.spent - self.spent_at_gain)

    @property
    def spent_in_run(self) -> int:
        return self.spent - self.spent_at_start

    @property
    def budget_left(self) -> int:
        return self.context.budget - self.context.spent
