"""For a host library that drives a run in a loop of its own."""

import math
from typing import Any, NamedTuple

from asktell._hosts.unbounded import make_room
from asktell.core import ranking
from asktell.core.access import Observer, Rebuilder, Setup, Teller
from asktell.core.batch import Batch, read_ids
from asktell.core.outputs import Outputs
from asktell.core.types import Floats

#: Points in a row that are answered with an earlier result. The next goes out, as no new one may be left.
MAX_REPEATS = 30


class Members(NamedTuple):
    """Points with their ranking. Infinity stands for a missing value, and for the violation of a failure."""

    x: Floats
    values: Floats
    violations: Floats


class Host(Observer):
    """A host's view of an optimiser."""

    def ask(self, n: int | None, horizon: float = math.inf) -> Batch:
        """From one to `n` points, or a step. A host cannot be told to wait, or that the budget is spent.

        A spent budget grows to `horizon` if that is finite and further, and else doubles. A step that
        still awaits results makes the run asynchronous.
        """
        opt = self.opt
        while not len(batch := opt.ask(n)):
            if opt.evaluations + len(opt.pending) >= opt.budget:
                opt.extend(int(horizon) - opt.budget if opt.budget < horizon < math.inf else opt.budget)
            else:
                opt.asynchronous = True
        return batch

    def tell_free(self, which: Any, values: Any, constraints: Any) -> None:
        """Give results that cost no budget: a repeat's, or no value for a point that broke a constraint."""
        Teller(self.opt).tell(read_ids(which), Outputs(values, constraints), free=True)

    def add(self, x: Floats, values: Any, constraints: Any) -> list[int]:
        """Give results of points that were not asked. Unlike `opt.add`, it keeps none for a later study."""
        make_room(self.opt, x)
        return Teller(self.opt).add(x, Outputs(values, constraints)).ids.tolist()

    def count_as_spent(self, count: int) -> None:
        """Charge the budget for evaluations that were not asked, where the host's own count includes them."""
        Teller(self.opt).correct_counts(evaluations=count)

    def relocate(self, id: int, x: Floats) -> None:
        """Say that a pending point was changed before its evaluation. Its record gets `x`, its search not."""
        ((block, row, _),) = self._ledger.locate([id])
        block.points = block.points.copy()  # Batches that were handed out are views of it.
        block.points[row] = x
        if block.evaluations is not None:
            block.evaluations.points = block.points

    def restart_from_best(self) -> None:
        """Go on with a new search that knows only the best point."""
        if self.best is not None:
            Rebuilder(self.opt).restart(self.best.evaluation)

    def count_objectives(self, count: int) -> None:
        Rebuilder(self.opt).count_objectives(count)

    def set_tol(self, tol: float | None) -> None:
        Setup(self.opt).tol = tol

    def members(self) -> Members:
        """The population, in the user's units."""
        unit, scores = self._ledger.search.members()
        scores = scores.copy()
        return Members(self.space.box.to_user(unit), ranking.value(scores), ranking.violation(scores))

    def minima(self) -> list[Floats]:
        """The local minima that the method keeps, as `members` would show them."""
        found = self._ledger.search.minima()
        return [] if found is None else list(self.space.box.to_user(found[0]))

    def as_members(self, x: Floats) -> Floats:
        """Given points as `members` would show them, which may differ in the last bit."""
        return self.space.box.to_user(self.space.box.to_unit(x))
