"""A proposal on its way through the ledger: queued, asked, answered, and delivered to the search."""

import numpy as np

from asktell.core.search import Proposal, Results
from asktell.core.state import State
from asktell.core.types import Floats, Scores


class Block(State):
    """The points of one proposal, under consecutive ids. `x` is in the user's units."""

    def __init__(self, proposal: Proposal, x: Floats, first_id: int) -> None:
        self.proposal = proposal
        self.x = x
        self.first_id = first_id
        self.size = len(x)
        self.asked = 0
        self.answered = [False] * self.size
        self.held: list[int] = []  # Rows that are answered, but that the search has not seen.
        self.delivered = 0
        self.scores = np.zeros(self.size, dtype=np.complex128)
        self.constraints: Floats | None = None

    def pending_rows(self) -> list[int]:
        return [row for row in range(self.asked) if not self.answered[row]]

    def answer(self, start: int, scores: Scores, constraints: Floats | None) -> None:
        stop = start + len(scores)
        self.answered[start:stop] = [True] * len(scores)
        self.held.extend(range(start, stop))
        self.scores[start:stop] = scores
        if constraints is not None:
            if self.constraints is None:
                self.constraints = np.full((self.size, constraints.shape[1]), np.nan)
            self.constraints[start:stop] = constraints

    def deliver(self) -> Results:
        """The held results in the order proposed, whatever order they came in."""
        rows, self.held = self.held, []
        self.delivered += len(rows)
        results = Results(self.proposal, self.proposal.x, self.proposal.ticket, self.scores, self.constraints)
        return results if len(rows) == len(self.x) else results[np.sort(rows)]
