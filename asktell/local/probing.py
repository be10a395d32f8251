"""The cycle of a descent: ask for some points, wait for them all, and decide what comes next."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.types import Floats, Scores


class Probing(Search, tag="probing"):
    """Moves only the continuous variables of its start, and remembers the best point `x` and its `score`.

    A subclass calls `probe`, and is called back at `advance`. It has `finished` once it probes no more,
    or would pass `limit` evaluations.
    """

    def __init__(self, context: Context, x: Floats, score: np.complex128, limit: int) -> None:
        super().__init__(context)
        self.x, self.score = x.copy(), score
        self.axes = np.flatnonzero(~context.box.discrete)
        self.constraint_count = context.constraint_count or 0
        self.limit = limit
        self.spent = 0
        self.phase = "finished"
        self.unasked: Floats | None = None

    @property
    def finished(self) -> bool:
        return self.phase == "finished"

    def advance(self, phase: str, outputs: Floats) -> None:
        """Go on from the probes of `phase`. `outputs` has a row for each: its value, then its constraints.

        Whatever is missing is NaN.
        """
        raise NotImplementedError

    def probe(self, phase: str, points: Floats) -> None:
        """Ask for rows of values for the continuous variables."""
        if self.spent + len(points) > self.limit or not np.isfinite(points).all():
            return
        self.phase = phase
        self.unasked = self.with_discrete(points)
        self.outputs = np.full((len(points), 1 + self.constraint_count), np.nan)
        self.outstanding = len(points)

    def with_discrete(self, points: Floats) -> Floats:
        """Rows of values for the continuous variables, completed to points of the unit box."""
        x = self.x[None].repeat(len(points), axis=0)
        x[:, self.axes] = np.minimum(np.maximum(points, 0.0), 1.0)
        return x

    def propose(self, wanted: int | None) -> list[Proposal]:
        x, self.unasked = self.unasked, None
        return [] if x is None else [Proposal(self, x, Metadata(row=np.arange(len(x))))]

    def accept(self, results: Results) -> None:
        self.outputs[results.metadata.row] = self.read(results)
        self.outstanding -= len(results)
        if self.outstanding == 0:
            self.conclude(self.outputs)

    def read(self, results: Results) -> Floats:
        """Count the results and keep their best. Returns their outputs."""
        self.spent += len(results)
        best = results.scores.argmin()
        if results.scores[best] < self.score:
            self.x, self.score = results.x[best].copy(), results.scores[best]
        outputs = np.empty((len(results), 1 + self.constraint_count))
        outputs[:, 0] = ranking.value(results.scores)
        if self.constraint_count:
            outputs[:, 1:] = np.nan if results.constraints is None else results.constraints
        outputs[np.isinf(outputs)] = np.nan
        return outputs

    def conclude(self, outputs: Floats) -> None:
        """Hand the outputs of a phase to `advance`. Unless that probes again, the search has finished."""
        phase, self.phase, self.unasked = self.phase, "finished", None
        # Wild outputs may overflow or make a matrix singular. Either just ends the search.
        with np.errstate(all="ignore"):
            try:
                self.advance(phase, outputs)
            except np.linalg.LinAlgError:
                self.phase = "finished"

    def members(self) -> tuple[Floats, Scores]:
        return self.x[None], np.array([self.score])

    def activity(self) -> str:
        return "local search"
