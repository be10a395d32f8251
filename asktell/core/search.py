"""What a method supplies: a state machine in the unit box that proposes points and accepts results."""

from typing import Any

import numpy as np

from asktell.core.box import Box
from asktell.core.state import State
from asktell.core.types import Floats, Rng, Rows, Scores


class Context(State):
    """All that a search may know of the problem and the run."""

    def __init__(self, box: Box, rng: Rng, budget: int) -> None:
        self.box = box
        self.dimension = box.dimension
        self.rng = rng
        self.budget = budget
        self.spent = 0
        self.constraint_count: int | None = None  # Known once a result has had constraints.
        self.awaited = 0  # Points that no search proposed, such as x0, and whose results will be adopted.
        self.tol: float | None = None  # The user's idea of converged, as a share of each range.


class Ticket(State):
    """What a search notes about its points, to read again with their results.

    An array has an entry for each point. Anything else holds for them all.
    """

    def __init__(self, **notes: Any) -> None:
        vars(self).update(notes)

    def __getitem__(self, rows: Rows) -> "Ticket":
        part = object.__new__(Ticket)
        part.__dict__ = {
            name: note[rows] if type(note) is np.ndarray else note for name, note in vars(self).items()
        }
        return part

    def __getattr__(self, name: str) -> Any:  # Lets a type checker read any note.
        raise AttributeError(name)


class Proposal(State):
    """Rows of the unit box that `sender` wants evaluated. With no sender, their results are adopted.

    `x` is not copied, so the sender must not write to it afterwards.
    """

    def __init__(self, sender: "Search | None", x: Floats, ticket: Ticket | None = None) -> None:
        self.sender = sender
        self.epoch = sender.epoch if sender else 0
        self.x = x
        self.ticket = ticket or Ticket()

    @property
    def is_stale(self) -> bool:
        return self.sender is not None and self.sender.epoch != self.epoch


class Results:
    """Some or all of a proposal's points with their scores. A cancelled point looks like a failed one.

    `constraints` is (n, m), with NaN where they were not given, or None if none were.
    """

    __slots__ = ("constraints", "proposal", "scores", "ticket", "x")

    def __init__(
        self, proposal: Proposal, x: Floats, ticket: Ticket, scores: Scores, constraints: Floats | None
    ) -> None:
        self.proposal = proposal
        self.x = x
        self.ticket = ticket
        self.scores = scores
        self.constraints = constraints

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Rows) -> "Results":
        constraints = None if self.constraints is None else self.constraints[rows]
        return Results(self.proposal, self.x[rows], self.ticket[rows], self.scores[rows], constraints)


class Search(State):
    """A method, or a part of one. Both schedules use the same calls, so nothing is written twice.

    A search that is made of others hands on their proposals. The results go straight back to the
    part that sent them, so the whole moves to its next phase when it is next asked to propose.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.epoch = 0  # Raised at a restart, so that late results cannot undo it.
        self.generation = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        """A whole step if `wanted` is None, or else about that many points; a surplus is queued.

        Nothing at all means that the search must first see results.
        """
        raise NotImplementedError

    def accept(self, results: Results) -> None:
        """Take results of this search's own proposals: any part of one, in any order."""
        raise NotImplementedError

    def adopt(self, results: Results) -> None:
        """Take points that the search did not propose."""

    def spare(self, wanted: int) -> list[Proposal]:
        """At least one useful point, for workers that would idle while the search waits."""
        return [Proposal(None, self.context.rng.random((wanted, self.context.dimension)))]

    def receive(self, results: Results) -> None:
        """Route results. The outermost search gets all of them here."""
        sender = results.proposal.sender
        if sender is None:
            self.adopt(results)
        elif not results.proposal.is_stale:
            sender.accept(results)

    def refresh(self) -> None:
        """Start afresh if collapsed or finished. Called before the budget grows, and when points repeat."""

    def members(self) -> tuple[Floats, Scores]:
        """The current population."""
        raise NotImplementedError

    def minima(self) -> tuple[Floats, Scores] | None:
        """The distinct local minima so far, from a search that keeps them."""
        return None

    def activity(self) -> str:
        """What the search is doing, as a short phrase for people."""
        return f"generation {self.generation + 1}"
