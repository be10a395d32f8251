"""asktell's methods as nevergrad optimizers. Importing this module registers "asktell-<name>" for each."""

import functools
import math
import numbers
import warnings
from typing import Any

import numpy as np

import asktell
from asktell._hosts import Floats, InvalidValue, float_array, setting_up, show, unbounded
from asktell._hosts.driving import Host
from asktell._hosts.fronts import FrontObjects

with setting_up.extra("nevergrad"):
    import nevergrad as ng
    from nevergrad.optimization import base
    from nevergrad.optimization.multiobjective import HypervolumeIndicator
    from nevergrad.optimization.multiobjective.core import ParetoFront
    from nevergrad.parametrization.utils import float_penalty

from ._nevergrad_pending import PendingCandidates
from ._nevergrad_space import ParametrizationView

__all__ = ["AskTellOptimizer"]

_CLIPPED = 5e20  # A portfolio or a chain passes this on in place of NaN and infinity.
_MAX_AVERAGED = 1e10  # nevergrad's archive clips the repeated losses of a point to this size.
_INSTEAD = {
    "budget": "Give it with the parametrization: AskTellOptimizer(method)(parametrization, budget=1000).",
    "x0": "Set the parametrization's value, or call suggest.",
    "objectives": "The length of the first loss gives their number, or else set num_objectives.",
    "maximize": "nevergrad minimises: negate the loss.",
    "patience": "Register nevergrad's callback EarlyStopping.no_improvement_stopper on 'ask'.",
}


class AskTellOptimizer(base.ConfiguredOptimizer):  # type: ignore[misc]
    """A configured nevergrad optimizer: call it with `(parametrization, budget, num_workers)`.

    Args:
        method: One of `asktell.methods()`.
        **options: The method's options. Without `seed`, the parametrization's `random_state` gives one.
    """

    def __init__(self, method: str = "auto", **options: Any) -> None:
        setting_up.check_method(method, options, _INSTEAD)
        super().__init__(_Run, {"method": method, "options": options}, as_config=True)
        self._config = {"method": method, **options}
        self.name = f"AskTellOptimizer({', '.join(f'{k}={v!r}' for k, v in self._config.items())})"


class _Run(base.Optimizer):  # type: ignore[misc]
    # These defaults also serve the dumps of earlier releases.
    _best: tuple[int, Any] | None = None  # The id and the candidate of the optimiser's best point.
    _uid_in_tell: str | None = None  # Of a candidate that the optimiser has, and nevergrad does not yet.
    _num_objectives: int

    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: Any
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._penalize_cheap_violations = True  # Or else a rejected candidate would never come back.
        self._options = config.config()
        self._view = ParametrizationView(self.parametrization)
        unbounded.create(variables=self._view.variables, budget=1, **self._options)  # Refuses bad options.
        self._pending = PendingCandidates()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_ids" in state:  # Release 1 kept only the ids of pending candidates.
            self._pending = PendingCandidates()
            for uid, id in self.__dict__.pop("_ids").items():
                self._pending.add(uid, id, self.optimizer.evaluations)

    @functools.cached_property
    def optimizer(self) -> asktell.Optimizer:
        """The asktell optimiser that does the work. It is made late, as users seed a run once it exists."""
        is_noisy = not self.parametrization.function.deterministic
        options = {"asynchronous": self.num_workers > 1, "noisy": is_noisy, **self._options}
        options["objectives"] = self.num_objectives or 1  # It may not be known until the first tell.
        if options.get("seed") is None:
            options["seed"] = int(self._rng.randint(2**63, dtype=np.int64))
        variables = self._view.variables
        budget = self.budget or setting_up.EVALUATIONS_PER_VARIABLE * len(variables)
        return unbounded.create(variables=variables, x0=self._view.start(), budget=budget, **options)

    @functools.cached_property
    def _front(self) -> FrontObjects:
        return FrontObjects(self.optimizer)

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        """Give the optimiser the result, and only then nevergrad.

        nevergrad's hook would get a clipped loss plus a growing penalty, in place of the facts. It also runs
        after the callbacks, so what `OptimizerDump` saves would lack the result that has just come in.
        """
        told = candidate.value if isinstance(candidate, ng.p.MultiobjectiveReference) else candidate
        is_candidate = isinstance(told, ng.p.Parameter)
        if is_candidate and isinstance(loss, numbers.Real | tuple | list | np.ndarray):  # Else it is refused.
            loss = self._read_loss(loss)
            if told.uid != self._uid_in_tell:  # `minimize` tells it again after loading such a dump.
                self._take_result(told, loss, constraint_violation)
                self._uid_in_tell = told.uid
        super().tell(candidate, loss, constraint_violation, penalty_style)
        self._uid_in_tell = None

    def recommend(self) -> Any:
        """The candidate that the optimiser recommends. A failure or a penalty never decides."""
        if "optimizer" not in vars(self) or self.num_objectives > 1:  # For those, it points to pareto_front.
            return super().recommend()
        best = Host(self.optimizer).recommendation()
        if best is None:
            if self.num_tell:
                message = "Every evaluation has failed, so the recommendation is only the initial value."
                warnings.warn(message, ng.errors.BadLossWarning, stacklevel=2)
            return self.parametrization
        if best.feasible and math.isnan(best.error):  # It is no estimate.
            if self.optimizer.noisy and abs(best.value) < _MAX_AVERAGED:
                return super().recommend()  # nevergrad at least averages the losses of one point.
            if self._best and self._best[0] == best.id:
                return self._best[1]
        candidate = self._view.candidate(best.x)
        if best.feasible:
            candidate.loss = best.value
        else:  # It has no loss, which `no_improvement_stopper` would expect a feasible point to beat.
            message = "No feasible point was found. The recommendation breaks the constraints least."
            warnings.warn(message, ng.errors.FailedConstraintWarning, stacklevel=2)
        return candidate

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> Any:
        """The optimiser's front, since nevergrad's own may lack points, or hold infeasible ones."""
        if self.num_objectives < 2:
            return super().pareto_front(size, subset, subset_tentatives)
        front = ParetoFront(seed=self._rng)  # For nevergrad's ways to choose a subset.
        front._pareto = self._front.objects(self._with_losses)
        if front._pareto and subset == "hypervolume":
            losses = np.array([each.losses for each in front._pareto])
            front._hypervolume = HypervolumeIndicator(losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0))
        return front.get_front(size, subset, subset_tentatives)

    def _with_losses(self, _: Any, x: Floats, losses: Floats) -> Any:
        candidate = self._view.candidate(x)
        candidate._losses = losses
        return candidate

    def _preprocess_multiobjective(self, candidate: Any) -> float:
        """nevergrad would work out a hypervolume as a stand-in for the loss, which nothing here reads."""
        return 0.0

    def _num_objectives_set_callback(self) -> None:
        count, self._num_objectives = self._num_objectives, 0  # A refusal must change nothing.
        self._count_objectives(count)

    def _count_objectives(self, count: int) -> None:
        if "optimizer" in vars(self):
            Host(self.optimizer).count_objectives(count)
        else:
            unbounded.create(variables=self._view.variables, budget=1, objectives=count, **self._options)
        self._num_objectives, self._no_hypervolume = count, count > 1

    def _read_loss(self, loss: Any) -> float | Floats:
        """A failure becomes infinity, or else nevergrad would rank minus infinity first.

        One such number stands for all the objectives, also before their number is known.
        """
        if isinstance(loss, numbers.Real) and self._num_objectives < 2:
            return float(loss) if math.isfinite(loss) else math.inf
        losses = float_array("The loss", loss).ravel()
        losses = np.where(np.isfinite(losses), losses, np.inf)
        if losses.tolist() in ([math.inf], [_CLIPPED]) and self._num_objectives > 1:
            return np.full(self._num_objectives, math.inf)
        if self._num_objectives > 1 and losses.size != self._num_objectives:
            raise InvalidValue(
                f"The loss is {show(loss)}, but there are {self._num_objectives} objectives. "
                "Give a number for each, or infinity for a failure."
            )
        if losses.size == 1:
            return losses.item()
        if losses.size != self._num_objectives:
            self._count_objectives(losses.size)
        return losses

    def _internal_ask_candidate(self) -> Any:
        opt = self.optimizer
        if lost := self._pending.remove_lost(opt.evaluations, self.num_workers):
            opt.cancel(lost)
        batch = Host(opt).ask(1, self.budget or math.inf)
        candidate = self._view.candidate(batch.x[0])
        self._pending.add(candidate.uid, int(batch.ids[0]), opt.evaluations)
        return candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """Only a candidate that `ask` has rejected for a cheap constraint is still pending here."""
        if (id := self._pending.remove(candidate.uid, self.optimizer.evaluations)) is not None:
            Host(self.optimizer).tell_free(id, [None], [_cheap_violation(candidate) or 1.0])

    def _take_result(self, candidate: Any, loss: float | Floats, violations: Any) -> None:
        opt, value = self.optimizer, math.nan if isinstance(loss, float) and loss == _CLIPPED else loss
        constraints = None if violations is None else float_array("constraint_violation", violations)
        if self._has_cheap_constraints:
            # One number for them all, since a rejection can come before it is known how many are told.
            told = 0.0 if constraints is None else constraints.clip(min=0.0).sum()
            constraints = np.array([_cheap_violation(candidate) + told])
        constraints = None if constraints is None else constraints.ravel()
        now = opt.evaluations
        if (id := self._pending.id_of(candidate.uid)) is None:
            (id,) = Host(opt).add(self._view.row(candidate), value, constraints)
        else:
            opt.tell(id, value, constraints)
            self._pending.remove(candidate.uid, now)
        if opt.objectives > 1:
            self._front.note({id: candidate})
        elif (best := Host(opt).best) and id == best.id:
            self._best = id, candidate

    @functools.cached_property
    def _has_cheap_constraints(self) -> bool:
        parameters = ng.p.helpers.flatten(self.parametrization)
        return any(each._constraint_checkers or each.tabu_length for _, each in parameters)


def _cheap_violation(candidate: Any) -> float:
    parameters = [each for _, each in ng.p.helpers.flatten(candidate)]
    return sum(float_penalty(check(each.value)) for each in parameters for check in each._constraint_checkers)


for _method in asktell.methods():
    if f"asktell-{_method}" not in base.registry:
        AskTellOptimizer(_method).set_name(f"asktell-{_method}", register=True)
