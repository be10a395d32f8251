"""What the other layers may do with an optimiser, beyond its public calls."""

from dataclasses import fields
from typing import Annotated, Any

import numpy as np

from asktell.core import answers, goals, rebuilding
from asktell.core.batch import Batch
from asktell.core.errors import InvalidValue
from asktell.core.evaluations import Best, EvaluationLog, Evaluations
from asktell.core.ledger import Ledger
from asktell.core.optimizer import Optimizer
from asktell.core.options import Between, checked
from asktell.core.outputs import Outputs, leading, padded
from asktell.core.result import FrontPoints, Recommendation, front_of, recommendation_of
from asktell.core.search import Proposal, Search
from asktell.core.space import Space, SpaceLike
from asktell.core.types import Floats, Ints, Rng, Scores

_MAY_CHANGE_ON_RESUMING = ("budget", "asynchronous", "min_batch", "noisy")


class Internals:
    """A view of an optimiser, with no state of its own. Values come in with the user's sign."""

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt

    # The set-up.

    @property
    def space(self) -> Space:
        return self.opt._space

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
        return self.opt._ledger.context.tol

    @tol.setter
    def tol(self, tol: float | None) -> None:
        self.opt._ledger.context.tol = checked("tol", tol, Annotated[float, Between(0)] | None)

    @property
    def noisy(self) -> bool:
        return self.opt.noisy

    @noisy.setter
    def noisy(self, noisy: bool) -> None:
        vars(self.opt)["noisy"] = self.opt._ledger.context.noisy = checked("noisy", noisy, bool)

    def count_objectives(self, count: int) -> None:
        """Set the number of objectives, for a host that learns it only with the first result."""
        if (
            count := checked("objectives", count, Annotated[int, Between(1, goals.MAX_OBJECTIVES)])
        ) == self.opt.objectives:
            return
        best = self.best
        if self.opt.objectives > 1 or (best is not None and np.isfinite(best.evaluation.objectives).any()):
            raise InvalidValue(
                f"There are now {count} objectives, but earlier there were {self.opt.objectives}. "
                "Give the same number every time."
            )
        self.opt._check_objectives(count)
        rebuilding.count_objectives(self.opt._ledger, self.opt._search, count)
        vars(self.opt).update(objectives=count, maximize=goals.read_maximize(self.opt.maximize, count))

    # How the run stands.

    @property
    def pending_count(self) -> int:
        return self.opt._ledger.pending

    @property
    def failures(self) -> int:
        return self.opt._ledger.failures

    @property
    def next_id(self) -> int:
        return self.opt._ledger.next_id

    @property
    def is_between_steps(self) -> bool:
        """Whether no point is queued or pending, and no result is held back."""
        return not self.opt._ledger.blocks

    @property
    def activity(self) -> str:
        return self.search.activity()

    @property
    def best(self) -> Best | None:
        return self.opt._ledger.best

    def recommendation(self) -> Recommendation | None:
        """The point that `result()` gives."""
        return recommendation_of(self.opt._ledger, self.opt.maximize)

    def kept_results(self) -> Evaluations:
        """The best results that were told: the best point, and with several objectives the front."""
        front = self.opt._ledger.told_front()
        if self.best is None or self.best.id in front.ids:
            return front
        return Evaluations.joined([front, self.best.evaluation])

    def front(self) -> FrontPoints:
        """The front that `result()` gives, of a run with several objectives."""
        return front_of(self.opt._ledger)

    @property
    def signs(self) -> Floats:
        """The (m,) factors that turn objectives into the user's values, and back."""
        return goals.signs(self.opt.maximize)

    @property
    def makes_estimates(self) -> bool:
        """Whether the recommendation is an estimate, once there are results enough for one."""
        hook = "estimate" if self.opt.objectives == 1 else "estimate_front"
        return self.noisy and getattr(type(self.search), hook) is not getattr(Search, hook)

    def members(self) -> tuple[Floats, Scores]:
        """The population, in the user's units."""
        unit, scores = self.search.members()
        return self.space.box.to_user(unit), scores.copy()

    def batch(self, ids: Ints, x: Floats) -> Batch:
        return Batch(ids, x, self.space)

    def values(self, evaluations: Evaluations) -> Floats:
        """A record's values with the user's sign: (n,), or (n, m) for several objectives."""
        values = evaluations.objectives * self.signs
        return values[:, 0] if self.opt.objectives == 1 else values

    def outputs(self, known: Evaluations) -> tuple[Floats, Floats | None, Floats | None]:
        """A record's values, constraints and residuals, as they were told."""
        has_constraints = known.constraints is not None and not np.isnan(known.constraints).all()
        return self.values(known), known.constraints if has_constraints else None, known.residuals

    # Giving results.

    def record(
        self, ids: Any, x: Any, values: Any, constraints: Any = None, residuals: Any = None
    ) -> Evaluations:
        """Results as a record, which changes nothing. A row with residuals takes its value from them."""
        points = self.space.rows(x)
        outputs = answers.read_outputs(len(points), values, constraints, residuals, self.opt.maximize)
        return Evaluations(np.array(ids, dtype=np.int64), points, Outputs(*outputs))

    def tell(
        self, which: Any, values: Any, constraints: Any = None, residuals: Any = None, *, free: bool = False
    ) -> Evaluations:
        """Like the public call. `free` results cost no budget, such as repeats.

        Points without a value may have only the last few constraints: those that need no evaluation.
        """
        ids = answers.read_ids(which)
        if constraints is not None:  # A refusal must come before `_read` can widen them.
            self.opt._ledger.locate(ids)
        outputs = self._read(len(ids), values, constraints, residuals, warn=not free)
        return self.opt._ledger.tell(ids, Outputs(*outputs), counted=not free)

    def reject(self, which: Any, constraints: Any, *, free: bool) -> Evaluations:
        """Tell of points that failed or were never evaluated. Their constraints steer; none is the best."""
        ids = answers.read_ids(which)
        self.opt._ledger.locate(ids)
        _, constraints, _ = self._read(len(ids), [None] * len(ids), constraints, None, warn=False)
        return self.opt._ledger.reject(ids, constraints, counted=not free)

    def add(
        self, x: Any, values: Any, constraints: Any = None, residuals: Any = None, *, ids: Any = None
    ) -> Evaluations:
        """Like the public call, for a caller that keeps the results. `ids` are those they had before."""
        points = self.space.rows(x)
        outputs = self._read(len(points), values, constraints, residuals, warn=True)
        ids = self.opt._ledger.new_ids(len(points)) if ids is None else np.array(ids, dtype=np.int64)
        self.opt._ledger.adopt(evaluations := Evaluations(ids, points, Outputs(*outputs)))
        return evaluations

    def _read(self, count: int, values: Any, constraints: Any, residuals: Any, warn: bool) -> answers.Outputs:
        ledger = self.opt._ledger
        objectives, constraints, residuals = answers.read_outputs(
            count, values, constraints, residuals, self.opt.maximize, None, ledger.context.residual_count
        )
        expected = ledger.context.constraint_count
        if constraints is not None and expected is not None:
            if constraints.shape[1] < expected and not np.isfinite(leading(objectives)).any():
                constraints = padded(constraints, expected)
            elif constraints.shape[1] > expected and not ledger.knows_all_constraints:
                rebuilding.widen_constraints(ledger, self.opt._search, constraints.shape[1])
            else:
                answers.check_width("constraint values", constraints, expected)
        if warn:
            answers.warn_of_missing_constraints(objectives, constraints, expected, ledger.best is not None)
        return objectives, constraints, residuals

    @property
    def added(self) -> Evaluations:
        """Every point of the public `add`, and what was remembered, since `forget_added`."""
        return self.opt._ledger.added.rows

    def remember(self, evaluations: Evaluations) -> None:
        self.opt._ledger.added.append(evaluations)

    def forget_added(self) -> None:
        self.opt._ledger.added = EvaluationLog(Evaluations.blank(0, len(self.space.names)))

    # Steering.

    @property
    def search(self) -> Search:
        return self.opt._ledger.search

    @property
    def rng(self) -> Rng:
        return self.opt._ledger.context.rng

    def suggest(self, x: Any) -> None:
        """Queue points to be asked after those already queued."""
        self.opt._ledger.suggest(self.space.rows(x))

    def offer(self, proposal: Proposal) -> None:
        """Queue a proposal that was made elsewhere in the search's name."""
        self.opt._ledger.enqueue([proposal])

    def relocate(self, id: int, x: Floats) -> None:
        """A pending point was changed before its evaluation. Its record gets `x`; its search does not."""
        ((block, row, _),) = self.opt._ledger.locate([id])
        block.points = block.points.copy()  # Batches that were handed out are views of it.
        block.points[row] = x
        if block.evaluations is not None:
            block.evaluations.points = block.points

    def refresh(self) -> None:
        """Restart the search if it has collapsed."""
        self.opt._ledger.refresh()

    def reserve_id(self) -> int:
        """An id for a point that the optimiser will never see."""
        return self.opt._ledger.new_ids(1).item()

    def set_counts(self, evaluations: int | None = None, failures: int | None = None) -> None:
        if evaluations is not None:
            self.opt._ledger.context.spent = int(evaluations)
        if failures is not None:
            self.opt._ledger.failures = int(failures)

    # Starting the search anew.

    def rebuild(
        self,
        history: Evaluations,
        pending: tuple[Any, Any] = ([], []),
        *,
        evaluations: int,
        failures: int,
        next_id: int,
    ) -> None:
        """Forget every result, and go on from `history` with these counts. `pending` is ids and points."""
        pending = np.array(pending[0], dtype=np.int64), self.space.rows(pending[1])
        self.opt._ledger = rebuilding.from_history(
            self.opt._ledger, self.opt._search, history, pending, int(evaluations), int(next_id)
        )
        self.set_counts(failures=failures)

    def change_space(self, space: SpaceLike) -> None:
        """Go on in a space that holds the present one, from the best point and the archive."""
        known, wider = rebuilding.known_results(self.opt._ledger), Space(space)
        rebuilding.replace_search(self.opt._ledger, self.opt._search, wider.box, known)
        self.opt._space = wider

    def replace_search(self, history: Evaluations | None, minima: tuple[Floats, Scores]) -> None:
        """Go on with a new search, from the best point, any other results, and local minima."""
        known = rebuilding.known_results(self.opt._ledger, history)
        rebuilding.replace_search(self.opt._ledger, self.opt._search, self.space.box, known, minima)

    def become(self, other: Optimizer) -> None:
        """Take over the whole state of another optimiser of the same method."""
        vars(self.opt).update(vars(other))

    # For checkpoints.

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
