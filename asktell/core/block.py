"""A proposal on its way through the ledger: queued, asked, answered, and delivered to the search."""

import numpy as np

from asktell.core.evaluations import Evaluations
from asktell.core.search import Proposal, Results
from asktell.core.state import State
from asktell.core.types import Floats, Ints


class Block(State, tag="block"):
    """The points of one proposal, in the user's units and under consecutive ids."""

    def __init__(self, proposal: Proposal, points: Floats, first_id: int) -> None:
        self.proposal = proposal
        self.points = points
        self.first_id = first_id
        self.size = len(points)  # Less than that, once the points not yet asked are dropped.
        self.asked = 0
        self.answered = [False] * self.size
        self.held: list[int] = []  # Rows that are answered, but that the search has not seen.
        self.delivered = 0
        self.evaluations: Evaluations | None = None  # A row for each point, once any is answered.

    def rows(self, start: int, count: int) -> tuple[Ints, Floats]:
        """The ids and points of some consecutive rows."""
        first = self.first_id + start
        return np.arange(first, first + count), self.points[start : start + count]

    def pending_rows(self) -> list[int]:
        return [row for row in range(self.asked) if not self.answered[row]]

    def answer(self, start: int, evaluations: Evaluations) -> None:
        """Hold the results of the rows from `start` on."""
        count = len(evaluations.ids)
        self.answered[start : start + count] = [True] * count
        self.held.extend(range(start, start + count))
        if count == len(self.points):
            self.evaluations = evaluations
            return
        if self.evaluations is None:
            self.evaluations = Evaluations.without_outputs(*self.rows(0, len(self.points)))
        self.evaluations.write_outputs(slice(start, start + count), evaluations)

    def deliver(self) -> Results:
        """The held results in the order proposed, whatever order they came in."""
        assert self.evaluations is not None
        rows, self.held = self.held, []
        self.delivered += len(rows)
        results = Results(self.proposal, self.proposal.x, self.proposal.metadata, self.evaluations)
        return results if len(rows) == len(self.points) else results[np.sort(rows)]
