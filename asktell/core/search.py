"""What a method supplies: a state machine in the unit box that proposes points and accepts results."""

from typing import Any, NamedTuple

import numpy as np

from asktell.core.archive import Archive
from asktell.core.box import Box
from asktell.core.evaluations import Evaluations
from asktell.core.front import Front
from asktell.core.outputs import Outputs, Widths
from asktell.core.state import State
from asktell.core.types import Floats, Ints, Mask, Rng, Rows, Scores


class Context(State, tag="context"):
    """All that a search may know of the problem and the run."""

    def __init__(
        self, box: Box, rng: Rng, budget: int, noisy: bool = False, objective_count: int = 1
    ) -> None:
        self.box = box
        self.dimension = box.dimension
        self.rng = rng
        self.budget = budget
        self.noisy = noisy  # The same point may give another result. It can change when a study resumes.
        self.spent = 0
        self.objective_count = objective_count
        # Of the results that the search has been given. The ledger fills it, just before each delivery.
        self.front = Front(len(box.fixed_point), objective_count) if objective_count > 1 else None
        self.constraint_count: int | None = None  # Known once a result has had constraints.
        self.residual_count: int | None = None  # Known once a result has had residuals.
        self.awaited = 0  # Points that no search proposed, such as x0, and whose results will be adopted.
        self.tol: float | None = None  # The user's idea of converged, as a share of each range.
        self.archive: Archive | None = None  # A search that needs one puts it here, and the ledger fills it.

    @property
    def widths(self) -> Widths:
        """How many entries the results so far have had of each kind of output."""
        return {"constraints": self.constraint_count, "residuals": self.residual_count}

    def learn_widths(self, evaluations: Evaluations) -> None:
        if evaluations.constraints is not None:
            self.constraint_count = evaluations.constraints.shape[1]
        if evaluations.residuals is not None:
            self.residual_count = evaluations.residuals.shape[1]


class Metadata(State, tag="metadata"):
    """What a search notes about its points, to read again with their results.

    An array has an entry for each point. Anything else holds for them all.
    """

    def __init__(self, **notes: Any) -> None:
        vars(self).update(notes)

    def __getitem__(self, rows: Rows) -> "Metadata":
        part = object.__new__(Metadata)
        part.__dict__ = {
            name: note[rows] if type(note) is np.ndarray else note for name, note in vars(self).items()
        }
        return part

    def __getattr__(self, name: str) -> Any:  # Lets a type checker read any note.
        raise AttributeError(name)


Ticket = Metadata  # Its name in release 1, by which users' own methods import it.


class Proposal(State, tag="proposal"):
    """Rows of the unit box that `sender` wants evaluated. With no sender, their results are adopted.

    `x` is not copied, so the sender must not write to it afterwards.
    """

    def __init__(self, sender: "Search | None", x: Floats, metadata: Metadata | None = None) -> None:
        self.sender = sender
        self.epoch = sender.epoch if sender else 0
        self.x = x
        self.metadata = metadata or Metadata()

    @property
    def is_stale(self) -> bool:
        return self.sender is not None and self.sender.epoch != self.epoch


class Results:
    """Some or all of a proposal's points, in the unit box, with their metadata and their `evaluations`.

    A cancelled point has the score of a failure.
    """

    __slots__ = ("_evaluations", "_whole", "metadata", "proposal", "scores", "x")
    _whole: tuple[Evaluations, Rows]

    def __init__(self, proposal: Proposal, x: Floats, metadata: Metadata, evaluations: Evaluations) -> None:
        self.proposal = proposal
        self.x = x
        self.metadata = metadata
        self._evaluations: Evaluations | None = evaluations
        self.scores = evaluations.scores

    @classmethod
    def of(cls, proposal: Proposal, values: Floats, *others: Floats | None, **named: Any) -> "Results":
        """The results of a whole proposal, for a search that runs alone on a problem in the unit box.

        `values` is (n,), or (n, m) for several objectives. The other arguments are those of `Outputs`.
        """
        objectives = np.array(values, dtype=float)
        objectives = objectives[:, None] if objectives.ndim == 1 else objectives
        evaluations = Evaluations(np.arange(len(values)), proposal.x, Outputs(objectives, *others, **named))
        return cls(proposal, proposal.x, proposal.metadata, evaluations)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Rows) -> "Results":
        part = object.__new__(Results)
        part.proposal, part.x, part.metadata = self.proposal, self.x[rows], self.metadata[rows]
        part.scores, part._evaluations, part._whole = self.scores[rows], None, (self.evaluations, rows)
        return part

    @property
    def evaluations(self) -> Evaluations:
        if self._evaluations is None:  # A part takes its rows only if asked, since DE reads none of them.
            whole, rows = self._whole
            self._evaluations = whole[rows]
        return self._evaluations

    @property
    def ids(self) -> Ints:
        return self.evaluations.ids

    @property
    def constraints(self) -> Floats | None:
        return self.evaluations.constraints

    @property
    def residuals(self) -> Floats | None:
        return self.evaluations.residuals

    @property
    def cancelled(self) -> Mask:
        cancelled = self.evaluations.cancelled
        return np.zeros(len(self), dtype=bool) if cancelled is None else cancelled

    @property
    def ticket(self) -> Metadata:
        """The name of `metadata` in release 1, by which users' own methods read it."""
        return self.metadata


class Estimate(NamedTuple):
    """What a search believes of an evaluated point, when results are noisy."""

    id: int  # Of a row in the archive.
    value: float  # To be minimised.
    error: float  # The standard error of that.
    violation: float | None = None  # None leaves it as it was measured.


class FrontEstimate(NamedTuple):
    """What a search believes of the points that it takes for feasible, with several noisy objectives."""

    ids: Ints  # Of rows in the archive. Those whose estimates are dominated may be among them.
    objectives: Floats  # (n, m), to be minimised.
    errors: Floats  # The standard errors of those.


class Search(State, tag="search"):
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

    def expect(self, x: Floats) -> None:
        """Hear of points, such as `x0`, that are about to be asked, and whose results will be adopted."""

    def adopt_minima(self, x: Floats, scores: Scores) -> None:
        """Take the local minima of an earlier search, after the results that it knew were adopted."""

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

    def member_objectives(self) -> Floats | None:
        """The (n, m) objectives of `members`, if there are several. With None, the front is shown instead."""
        return None

    def minima(self) -> tuple[Floats, Scores] | None:
        """The distinct local minima so far, from a search that keeps them."""
        return None

    def estimate(self) -> Estimate | None:
        """The point to recommend when results are noisy. Asking must not change the search."""
        return None

    def estimate_front(self) -> FrontEstimate | None:
        """The front to recommend when results are noisy. With None, it is that of the results as told."""
        return None

    def fit_covariance(self) -> Floats | None:
        """The covariance of a fit over the axes of the unit box. Asking must not change the search.

        The diagonal is infinite where the data do not determine an axis.
        """
        return None

    def activity(self) -> str:
        """What the search is doing, as a short phrase for people."""
        return f"generation {self.generation + 1}"
