"""asktell's methods as nevergrad optimizers. Importing this module registers "asktell-<name>" for each."""

import functools
import math
from typing import Any

import numpy as np

import asktell
from asktell import _hosts
from asktell._hosts import Floats, InvalidValue

with _hosts.extra("nevergrad"):
    import nevergrad as ng
    from nevergrad.optimization import base
    from nevergrad.parametrization.utils import float_penalty

from ._nevergrad_space import ParametrizationView

__all__ = ["AskTellOptimizer"]

_CLIPPED = 5e20  # nevergrad passes this on in place of NaN and infinity.
_INSTEAD = {
    "budget": "Give it with the parametrization: AskTellOptimizer(method)(parametrization, budget=1000).",
    "x0": "Set the parametrization's value, or call suggest.",
    "maximize": "nevergrad minimises: negate the loss.",
}


class AskTellOptimizer(base.ConfiguredOptimizer):  # type: ignore[misc]
    """A configured nevergrad optimizer: call it with `(parametrization, budget, num_workers)`.

    Args:
        method: One of `asktell.methods()`.
        **options: The method's options. Without `seed`, the parametrization's `random_state` gives one.
    """

    def __init__(self, method: str = "auto", **options: Any) -> None:
        _hosts.check_method(method, options, _INSTEAD)
        super().__init__(_Run, {"method": method, "options": options}, as_config=True)
        self._config = {"method": method, **options}
        self.name = f"AskTellOptimizer({', '.join(f'{k}={v!r}' for k, v in self._config.items())})"


class _Run(base.Optimizer):  # type: ignore[misc]
    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: Any
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._penalize_cheap_violations = True  # Or else a rejected candidate would never come back.
        self._options = config.config()
        self._view = ParametrizationView(self.parametrization)
        _hosts.create(variables=self._view.variables, budget=1, **self._options)  # Refuses now what it must.
        self._ids: dict[str, int] = {}  # Of pending candidates, by uid.
        self._told_constraints: Any = None

    @functools.cached_property
    def optimizer(self) -> asktell.Optimizer:
        """The asktell optimiser that does the work. It is made late, as users seed a run once it exists."""
        options = {"asynchronous": self.num_workers > 1, **self._options}
        if options.get("seed") is None:
            options["seed"] = int(self._rng.randint(2**63, dtype=np.int64))
        variables = self._view.variables
        budget = self.budget or _hosts.EVALUATIONS_PER_VARIABLE * len(variables)
        return _hosts.create(variables=variables, x0=self._view.start(), budget=budget, **options)

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        if not isinstance(loss, float) and np.size(loss) > 1:
            _refuse_objectives(np.size(loss))
        # The hooks below get only a penalty that grows as the run goes on. The method can do with the facts.
        self._told_constraints = constraint_violation
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def _num_objectives_set_callback(self) -> None:
        if self.num_objectives > 1:
            _refuse_objectives(self.num_objectives)

    def _internal_ask_candidate(self) -> Any:
        batch = _hosts.ask_anyway(self.optimizer, 1, self.budget or math.inf)
        candidate = self._view.candidate(batch.x[0])
        self._ids[candidate.uid] = int(batch.ids[0])
        return candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        id = self._ids.get(candidate.uid)
        if candidate.uid not in self._asked:  # `ask` has rejected it.
            if id is not None:
                _hosts.tell_unpaid(self.optimizer, id, [_cheap_violation(candidate) or 1.0])
        elif id is None:  # nevergrad has repaired a rejected one.
            self._internal_tell_not_asked(candidate, loss)
        else:
            self.optimizer.tell(id, *self._result(candidate))
        self._ids.pop(candidate.uid, None)

    def _internal_tell_not_asked(self, candidate: Any, loss: float) -> None:
        self.optimizer.add(self._view.row(candidate), *self._result(candidate))

    def _result(self, candidate: Any) -> tuple[Floats, Any]:
        value = np.array([candidate.loss if candidate.loss < _CLIPPED else np.nan])
        told = self._told_constraints
        if not self._has_cheap_constraints:
            return value, None if told is None else np.ravel(told)
        # One number for them all, since a rejection can come before it is known how many are told.
        return value, [_cheap_violation(candidate) + np.maximum(0.0 if told is None else told, 0.0).sum()]

    @functools.cached_property
    def _has_cheap_constraints(self) -> bool:
        parameters = ng.p.helpers.flatten(self.parametrization)
        return any(each._constraint_checkers or each.tabu_length for _, each in parameters)


def _cheap_violation(candidate: Any) -> float:
    parameters = [each for _, each in ng.p.helpers.flatten(candidate)]
    return sum(float_penalty(check(each.value)) for each in parameters for check in each._constraint_checkers)


def _refuse_objectives(count: int) -> None:
    raise InvalidValue(
        f"The loss has {count} objectives, and asktell minimises one. Combine them into one, pass all but "
        "one as constraint_violation, or use a multi-objective optimizer such as nevergrad's DE."
    )


for _method in asktell.methods():
    if f"asktell-{_method}" not in base.registry:
        AskTellOptimizer(_method).set_name(f"asktell-{_method}", register=True)
