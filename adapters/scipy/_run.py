"""The loop of `differential_evolution`: SciPy's iterations, callbacks and stopping rules over ask and tell.

All that it decides follows from the optimiser and the journal's notes, so a study resumes it anywhere.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import asktell
from asktell._hosts import Floats
from asktell._hosts.driving import Host, Members
from asktell._hosts.journal import Journal, Results
from asktell._hosts.scipy_conventions import takes_intermediate_result
from asktell._hosts.steering import Steering

from ._plan import Plan
from ._trials import best_first, offer_random_trials, offer_trials_of

CONVERGED = "Optimization terminated successfully."
OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
OUT_OF_BUDGET = "Maximum number of function evaluations has been reached."
STOPPED = "callback function requested stop early"
IN_PROGRESS = "in progress"
FLAT = "Every evaluation gave the same value, so the search had nothing to go by."

_TRIALS_AT_A_TIME = 5  # With updating="immediate". One at a time would take twice as long as SciPy.
_MAX_TRIES_WITHOUT_A_NEW_POINT = 2000  # In a finite space, for a method that otherwise runs to its budget.
_EPSILON = np.finfo(float).eps


class Run:
    def __init__(
        self,
        plan: Plan,
        journal: Journal,
        callback: Callable[..., Any] | None,
        disp: bool,
        is_legacy_rng: bool,
    ) -> None:
        self._plan, self._problem, self._journal, self._opt = plan, plan.problem, journal, journal.opt
        self._callback, self._disp, self._is_legacy_rng = callback, disp, is_legacy_rng
        self._wants_result = callback is not None and takes_intermediate_result(callback)
        self._notes = journal.notes
        self._notes.setdefault("has_varied", bool(self._notes.get("calls")))  # Release 1 did not note it.
        for count in ("calls", "infeasible", "repeats", "skipped", "tried_at_last_call"):
            self._notes.setdefault(count, 0)
        if journal.has_new_search:
            self._notes["is_refilling"] = True
            if self._has_converged(*self._spread_and_level()):  # Its members could not use wider bounds.
                Host(self._opt).restart_from_best()
        self._stopping = journal.stopping(plan.patience)

    def search(self) -> OptimizeResult:
        if len(unfinished := self._opt.pending):
            self._evaluate(unfinished)
        if self._notes.get("is_refilling"):
            self._refill()
        while not (ending := self._ending()):
            self._evaluate(self._ask())
        return self._result(ending)

    def _refill(self) -> None:
        """Complete the population after a forced change, so that iterations are generations again."""
        plan, opt = self._plan, self._opt
        while plan.is_classic and Steering(opt).is_initialising():
            if (room := plan.search_budget - opt.evaluations) <= 0:
                return
            self._evaluate(opt.ask(min(plan.size, room)))
        self._notes["skipped"] += -self._tried % plan.size
        self._notes["is_refilling"] = False

    @property
    def _tried(self) -> int:
        """How many points count towards the iterations, whether or not they were evaluated."""
        return self._opt.evaluations + sum(
            self._notes[count] for count in ("infeasible", "repeats", "skipped")
        )

    @property
    def _is_flat(self) -> bool:
        """Whether all values so far are the same, as when all are a penalty. That is no convergence."""
        if self._notes["has_varied"] or (value := self._notes.get("first_value")) is None:
            return False
        only_seeks_feasibility = self._notes["infeasible"] > 0 and abs(value) <= 1
        if only_seeks_feasibility or self._journal.has_tried_all:
            return False
        members = Host(self._opt).members()
        has_violations_to_go_by = ((members.violations > 0) & (members.violations < np.inf)).any()
        return not has_violations_to_go_by and int(np.count_nonzero(members.values == value)) > 1

    @property
    def _iterations(self) -> int:
        return max(0, self._tried // self._plan.size - 1)

    def _ending(self) -> str | None:
        plan = self._plan
        if self._tried and self._tried % plan.size == 0:
            if self._iterations and (ending := self._review()):
                return ending
            if self._iterations >= plan.maxiter:
                return OUT_OF_ITERATIONS
        if self._opt.evaluations >= plan.search_budget:
            return OUT_OF_BUDGET if plan.is_classic or self._is_flat else CONVERGED
        return self._stopping.review()

    def _review(self) -> str | None:
        """Report on the iteration that has just ended, and say why to stop if there is a reason."""
        plan, (deviation, level) = self._plan, self._spread_and_level()
        if self._disp:
            print(f"differential_evolution step {self._iterations}: f(x)= {self._result(IN_PROGRESS).fun}")
        if self._callback is not None:
            relative = deviation / (level + _EPSILON) if level < np.inf else np.inf
            if self._call_back(self._callback, plan.tol / (relative + _EPSILON)):
                return STOPPED
        return CONVERGED if self._has_converged(deviation, level) or self._is_exhausted() else None

    def _spread_and_level(self) -> tuple[float, float]:
        """The standard deviation of the members' values and the size of their mean, or else infinities."""
        values = _energies(Host(self._opt).members())
        if len(values) < 2 or not np.isfinite(values).all() or self._is_flat:
            return np.inf, np.inf
        with np.errstate(over="ignore"):
            mean = values.sum() / len(values)
            return np.sqrt(np.square(values - mean).sum() / len(values)), abs(mean)

    def _has_converged(self, deviation: float, level: float) -> bool:
        """SciPy's test."""
        plan = self._plan
        return plan.stops_when_converged and level < np.inf and deviation <= plan.atol + plan.tol * level

    def _is_exhausted(self) -> bool:
        """Whether a finite space has no new point left, or none that the method finds."""
        if self._plan.is_classic or not self._journal.avoids_repeats:
            return self._journal.has_tried_all
        tries = self._tried - self._notes["tried_at_last_call"]
        return self._journal.has_tried_all or (
            self._notes["calls"] and tries >= _MAX_TRIES_WITHOUT_A_NEW_POINT
        )

    def _call_back(self, callback: Callable[..., Any], convergence: float) -> bool:
        result = self._result(IN_PROGRESS)
        result.convergence = convergence
        with self._journal.saving_on_error():
            try:
                if self._wants_result:
                    return bool(callback(intermediate_result=result))
                return bool(callback(result.x, convergence))
            except StopIteration:
                return True

    def _ask(self) -> asktell.Batch:
        plan, opt = self._plan, self._opt
        done = self._tried % plan.size
        count = min(plan.size - done, plan.search_budget - opt.evaluations)
        if not plan.is_classic or self._tried < plan.size:
            return opt.ask(count)
        count = min(count, _TRIALS_AT_A_TIME) if plan.immediate else count
        if callable(plan.strategy):
            if (
                plan.immediate or not done
            ):  # Otherwise the budget cut this generation, and its rest is queued.
                targets = np.arange(done, done + count if plan.immediate else plan.size)
                offer_trials_of(plan.strategy, opt, self._problem, targets, self._is_legacy_rng)
        elif done:
            Steering(opt).follow_best()
        elif self._is_flat:
            offer_random_trials(opt, self._problem, plan.size)
        else:
            Steering(opt).set_controls(Steering(opt).rng.uniform(*plan.mutation), plan.recombination)
        return opt.ask(count)

    def _evaluate(self, batch: asktell.Batch) -> None:
        """As in SciPy, the function is never called at an infeasible point."""
        if (excesses := self._problem.excesses(batch.x)) is not None:
            feasible = np.asarray((excesses <= 0).all(axis=1))
            if not feasible.all():
                no_values = np.full(np.count_nonzero(~feasible), np.nan)
                Host(self._opt).tell_free(batch[~feasible], no_values, excesses[~feasible])
                self._notes["infeasible"] += len(no_values)
                batch, excesses = batch[feasible], excesses[feasible]
        journal, is_new = self._journal, self._journal.are_new(batch)
        if is_new.any():
            new = batch if is_new.all() else batch[is_new]
            journal.collect(new, None if excesses is None else excesses[is_new], self._counted(new.x))
        if not is_new.all():
            values = journal.values_at(batch.x[~is_new])
            Host(self._opt).tell_free(batch[~is_new], values, None if excesses is None else excesses[~is_new])
            self._notes["repeats"] += len(values)

    def _counted(self, x: Floats) -> Results:
        for rows, values in self._problem.values(x, singly=self._journal.has_study):
            self._notes["calls"] += 1 if self._problem.vectorized else len(values)
            self._notes["tried_at_last_call"] = self._tried + len(values)
            if not self._notes["has_varied"] and len(finite := values[np.isfinite(values)]):
                first = self._notes.setdefault("first_value", float(finite[0]))
                self._notes["has_varied"] = bool((finite != first).any())
            yield rows, values

    def _result(self, message: str) -> OptimizeResult:
        members, best = Host(self._opt).members(), self._opt.result()
        order = best_first(members)
        population, energies = members.x[order], _energies(members)[order]
        if best.x is not None:
            fun = best.fun if best.success else np.inf
            if not len(order):
                population, energies = np.empty((1, len(best.x))), np.empty(1)
            elif fun < energies[0]:  # It is from before a restart, or from a generation that was cut short.
                worst = energies.argmax()
                population[worst], energies[worst] = population[0], energies[0]
            population[0], energies[0] = best.x, fun
        elif not len(order):
            population, energies = self._problem.low[None].copy(), np.array([np.inf])
        result = OptimizeResult(
            x=population[0].copy(),
            fun=energies[0],
            nfev=self._notes["calls"],
            nit=self._iterations,
            message=message,
            success=message not in (OUT_OF_ITERATIONS, OUT_OF_BUDGET, STOPPED) and best.x is not None,
            population=population,
            population_energies=energies,
        )
        if best.x is None and message != IN_PROGRESS:
            result.message = f"{message} {best.message}"
        elif self._is_flat and message != IN_PROGRESS:
            result.update(success=False, message=f"{message} {FLAT}")
        result.update({name: best[name] for name in best.keys() & {"minima", "fun_error"}})
        self._problem.describe_constraints(result)
        if message == IN_PROGRESS and not best.success:
            result.success = False
        return result


def _energies(members: Members) -> Floats:
    return np.where(members.violations > 0, np.inf, members.values)
