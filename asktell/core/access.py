"""What the other layers may do with an optimiser beyond its public calls, in a class for each kind of user.

Each is a view with no state of its own, so it is made where it is needed: `Observer(opt).best`.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import numpy as np

from asktell.core import goals, rebuilding
from asktell.core.errors import InvalidValue
from asktell.core.evaluations import Best, EvaluationLog, Evaluations
from asktell.core.ledger import Ledger
from asktell.core.optimizer import Optimizer
from asktell.core.options import Between, checked
from asktell.core.outputs import Outputs, Widths, check_width, leading, padded, warn_of_missing_constraints
from asktell.core.result import FrontPoints, Recommendation, front_of, recommendation_of
from asktell.core.search import Search
from asktell.core.space import Space, SpaceLike
from asktell.core.types import Floats, Ints, Scores

_MAY_CHANGE_ON_RESUMING = ("budget", "asynchronous", "min_batch", "noisy")


class View:
    """The base of every view of an optimiser."""

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt

    @property
    def space(self) -> Space:
        return self.opt._space

    @property
    def _ledger(self) -> Ledger:
        return self.opt._ledger


class Observer(View):
    """For those who only read how a run stands, such as the progress line and the stopping rules."""

    @property
    def best(self) -> Best | None:
        """The best result that was told, which under noise need not be the one recommended."""
        return self._ledger.best

    @property
    def failures(self) -> int:
        return self._ledger.failures

    @property
    def activity(self) -> str:
        return self._ledger.search.activity()

    @property
    def makes_estimates(self) -> bool:
        """Whether the recommendation is an estimate, once there are results enough for one."""
        hook = "estimate" if self.opt.objectives == 1 else "estimate_front"
        return self.opt.noisy and getattr(type(self._ledger.search), hook) is not getattr(Search, hook)

    def recommendation(self) -> Recommendation | None:
        """The point that `result()` gives. Under noise it costs milliseconds."""
        return recommendation_of(self._ledger, self.opt.maximize)

    def front(self) -> FrontPoints:
        """The front that `result()` gives, of a run with several objectives."""
        return front_of(self._ledger)

    def best_results(self) -> Evaluations:
        """The best point that was told, and with several objectives the front."""
        front = self._ledger.told_front()
        if self.best is None or self.best.id in front.ids:
            return front
        return Evaluations.joined([front, self.best.evaluation])


class Teller(Observer):
    """For the recorder, which gives an optimiser its results. Values have the user's sign.

    Points without a value may have only the last few constraints: those that need no evaluation.
    """

    @property
    def pending_count(self) -> int:
        return self._ledger.pending

    @property
    def next_id(self) -> int:
        return self._ledger.next_id

    @property
    def widths(self) -> Widths:
        return self._ledger.context.widths

    @property
    def knows_all_constraints(self) -> bool:
        """False as long as a result may still come with more constraints than the earlier ones had."""
        return self._ledger.knows_all_constraints

    @knows_all_constraints.setter
    def knows_all_constraints(self, knows: bool) -> None:
        self._ledger.knows_all_constraints = knows

    @property
    def added(self) -> EvaluationLog:
        """The results that the optimiser keeps for a later run or study, as the public `add` does."""
        return self._ledger.added

    def tell(self, ids: list[int], outputs: Outputs, *, free: bool = False) -> Evaluations:
        """Give the results of pending points. Those that are `free`, such as repeats, cost no budget."""
        if outputs.constraints is not None:  # A refusal must come before `_read` can widen them.
            self._ledger.locate(ids)
        return self._ledger.tell(ids, self._read(outputs, len(ids), warn=not free), counted=not free)

    def reject(self, ids: list[int], constraints: Floats | None, *, free: bool) -> Evaluations:
        """Tell of points that failed or were never evaluated. Their constraints steer; none is the best."""
        self._ledger.locate(ids)
        outputs = self._read(Outputs.missing(len(ids), constraints), len(ids), warn=False)
        return self._ledger.reject(ids, outputs.constraints, counted=not free)

    def add(self, x: Any, outputs: Outputs, *, ids: Ints | None = None) -> Evaluations:
        """Give results of points that are not pending, and keep none. `ids` are their earlier ids, if any."""
        points = self.space.rows(x)
        outputs = self._read(outputs, len(points), warn=True)
        ids = self._ledger.new_ids(len(points)) if ids is None else np.array(ids, dtype=np.int64)
        self._ledger.adopt(evaluations := Evaluations(ids, points, outputs))
        return evaluations

    def suggest(self, x: Any) -> None:
        """Queue points to be asked after those already queued."""
        self._ledger.suggest(self.space.rows(x))

    def refresh(self) -> None:
        """Restart the search if it has collapsed."""
        self._ledger.refresh()

    def reserve_ids(self, count: int) -> Ints:
        """Ids for points that the optimiser will never see."""
        return self._ledger.new_ids(count)

    def correct_counts(self, *, evaluations: int = 0, failures: int = 0) -> None:
        """Add to the number of evaluations spent, and to the number that failed."""
        self._ledger.context.spent += evaluations
        self._ledger.failures = max(0, self._ledger.failures + failures)

    def _read(self, given: Outputs, count: int, warn: bool) -> Outputs:
        ledger, expected = self._ledger, self._ledger.context.constraint_count
        outputs = given.to_minimise(count, self.opt.maximize, {**ledger.context.widths, "constraints": None})
        if (constraints := outputs.constraints) is not None and expected is not None:
            if constraints.shape[1] < expected and not np.isfinite(leading(outputs.values)).any():
                outputs.constraints = padded(constraints, expected)
            elif constraints.shape[1] > expected and not ledger.knows_all_constraints:
                rebuilding.widen_constraints(ledger, self.opt._search, constraints.shape[1])
            else:
                check_width("constraint values", constraints, expected)
        if warn:
            warn_of_missing_constraints(outputs, expected, ledger.best is not None)
        return outputs


class Setup(View):
    """For those who put a run together, or check that it is the one that a study holds."""

    @property
    def method(self) -> str:
        return self.opt._name

    @property
    def options(self) -> dict[str, Any]:
        return {option.name: getattr(self.opt, option.name) for option in fields(self.opt)}

    def identity(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        options = {k: v for k, v in self.options.items() if k not in _MAY_CHANGE_ON_RESUMING}
        del options["objectives"]  # `maximize` has a flag for each.
        fixed = {"seed": options.pop("seed"), "maximize": options.pop("maximize")}
        return {"method": self.method, "space": self.space.describe(), **fixed, "options": options}

    @property
    def tol(self) -> float | None:
        return self._ledger.context.tol

    @tol.setter
    def tol(self, tol: float | None) -> None:
        self._ledger.context.tol = checked("tol", tol, Annotated[float, Between(0)] | None)

    def set_noisy(self, noisy: bool) -> None:
        vars(self.opt)["noisy"] = self._ledger.context.noisy = checked("noisy", noisy, bool)

    def become(self, other: Optimizer) -> None:
        """Take over the whole state of another optimiser of the same method."""
        vars(self.opt).update(vars(other))


class Rebuilder(View):
    """For those who have a run go on with a new search: a study that has changed, a migration or a host."""

    def rebuild(
        self, history: Evaluations, pending: tuple[Any, Any], *, evaluations: int, failures: int, next_id: int
    ) -> None:
        """Forget every result, and go on from `history` with these counts. `pending` is ids and points."""
        pending = np.array(pending[0], dtype=np.int64), self.space.rows(pending[1])
        self.opt._ledger = rebuilding.from_history(
            self._ledger, self.opt._search, history, pending, int(evaluations), int(next_id)
        )
        self._ledger.failures = int(failures)

    def restart(self, history: Evaluations) -> None:
        """Forget every result, and go on from `history` with the present counts and pending points."""
        old = self._ledger
        counts = {"evaluations": old.context.spent, "failures": old.failures, "next_id": old.next_id}
        self.rebuild(history, old.pending_points(), **counts)

    def judge_again(self, judge: Callable[[Evaluations], Evaluations]) -> None:
        """Go on from the known results as `judge` ranks them. It returns its argument to change nothing."""
        old = self._ledger
        added, others = old.added.rows, rebuilding.known_results(old)
        known = Evaluations.joined([added, others[~np.isin(others.ids, added.ids)]])
        judged = judge(known)
        if judged is known or (self.opt.evaluations and np.array_equal(judged.scores, known.scores)):
            return  # A search that is under way is not given up for nothing.
        self.restart(judged)
        self._ledger.added.append(judged[: len(added)])
        self._ledger.knows_all_constraints = old.knows_all_constraints  # The objective may yet return more.

    def replace_search(self, history: Evaluations | None, minima: tuple[Floats, Scores]) -> None:
        """Go on with a new search, from the best point, any other results, and local minima."""
        known = rebuilding.known_results(self._ledger, history)
        rebuilding.replace_search(self._ledger, self.opt._search, self.space.box, known, minima)

    def change_space(self, space: SpaceLike) -> None:
        """Go on in a space that holds the present one, from the best point and the archive."""
        known, wider = rebuilding.known_results(self._ledger), Space(space)
        rebuilding.replace_search(self._ledger, self.opt._search, wider.box, known)
        self.opt._space = wider

    def count_objectives(self, count: int) -> None:
        """Set the number of objectives, at any time before the first value. Another one later is refused."""
        count = checked("objectives", count, Annotated[int, Between(1, goals.MAX_OBJECTIVES)])
        if count == self.opt.objectives:
            return
        best = self._ledger.best
        if self.opt.objectives > 1 or (best is not None and np.isfinite(best.evaluation.objectives).any()):
            raise InvalidValue(
                f"There are now {count} objectives, but earlier there were {self.opt.objectives}. "
                "Give the same number every time."
            )
        self.opt._check_objectives(count)
        rebuilding.count_objectives(self._ledger, self.opt._search, count)
        vars(self.opt).update(objectives=count, maximize=goals.read_maximize(self.opt.maximize, count))


class Checkpointer(Setup):
    """For the storage layer, which takes an optimiser apart and puts it together again."""

    @property
    def ledger(self) -> Ledger:
        return self.opt._ledger

    @property
    def other_attributes(self) -> dict[str, Any]:
        """What a subclass or a user has set, beside the options and the run."""
        return {k: v for k, v in vars(self.opt).items() if k not in (*self.options, "_space", "_ledger")}

    def check_can_be_saved(self) -> None:
        if self.opt._why_not_saved:
            raise InvalidValue(self.opt._why_not_saved)

    def assemble(self, options: dict[str, Any], space: Space, ledger: Ledger) -> None:
        """Fill in a bare instance. An option that is newer than `options` has its class's default."""
        vars(self.opt).update(options, _space=space, _ledger=ledger)
