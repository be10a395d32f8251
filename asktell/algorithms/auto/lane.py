"""A lane runs one kind of searcher again and again, and keeps account of what it spends."""

from asktell.algorithms.auto.findings import Findings
from asktell.core.search import Context, Proposal, Search
from asktell.core.state import State


class Lane(State):
    """Its `clock` advances by 1 / `weight` for each point, and the lane that is furthest behind goes next."""

    def __init__(self, context: Context, findings: Findings) -> None:
        self.context = context
        self.findings = findings
        self.searcher: Search | None = None
        self.runs = 0
        self.spent = self.spent_at_start = self.spent_at_credit = 0
        self.clock = 0.0

    def start(self) -> Search:
        """The first searcher of a new run."""
        raise NotImplementedError

    def review(self) -> None:
        """After results: keep the searcher, hand over to another, or end the run by dropping it."""
        raise NotImplementedError

    def weight(self) -> float:
        """The lane's present claim on the budget, relative to the others'."""
        return 1.0

    @property
    def is_urgent(self) -> bool:
        """Whether it goes first whatever its clock says."""
        return False

    def credit(self, distance: float) -> None:
        """Its searcher has found a new best point, at this distance from the last."""
        self.spent_at_credit = self.spent
        self.findings.finder = self

    def points(self, wanted: int | None) -> list[Proposal]:
        return self.searcher.propose(wanted) if self.searcher else []

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.searcher is None:
            self.searcher = self.start()
            self.runs, self.spent_at_start = self.runs + 1, self.spent
        if not (proposals := self.points(wanted)):
            self.review()  # A searcher may turn out to have finished only when it is asked.
            proposals = self.points(wanted)
        count = sum(len(proposal.x) for proposal in proposals)
        self.spent += count
        self.clock += count / self.weight()
        return proposals

    def per_variable(self, evaluations: int) -> float:
        return evaluations / self.context.dimension

    @property
    def drought(self) -> float:
        """What it has spent since it last earned credit, for each variable."""
        return self.per_variable(self.spent - self.spent_at_credit)

    @property
    def spent_in_run(self) -> int:
        return self.spent - self.spent_at_start

    @property
    def left(self) -> int:
        return self.context.budget - self.context.spent
