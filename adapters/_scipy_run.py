"""The loop of `differential_evolution`: SciPy's iterations, callbacks and stopping rules over ask and tell.

All that it decides follows from the optimiser and the journal's notes, so a study resumes it anywhere.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import asktell
from asktell import _hosts
from asktell._hosts import Floats

from ._scipy_plan import Plan
from ._scipy_problem import Problem, WrongResult

CONVERGED = "Optimization terminated successfully."
OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
OUT_OF_BUDGET = "Maximum number of function evaluations has been reached."
STOPPED = "callback function requested stop early"
IN_PROGRESS = "in progress"

_TRIALS_AT_A_TIME = 5  # With updating="immediate". One at a time would take twice as long as SciPy.
_EPSILON = np.finfo(float).eps


class Run:
    def __init__(
        self,
        plan: Plan,
        journal: _hosts.Journal,
        callback: Callable[..., Any] | None,
        disp: bool,
        is_legacy_rng: bool,
    ) -> None:
        self._plan, self._problem, self._journal, self._opt = plan, plan.problem, journal, journal.opt
        self._callback, self._disp, self._is_legacy_rng = callback, disp, is_legacy_rng
        self._wants_result = callback is not None and takes_intermediate_result(callback)
        self._notes = journal.notes
        self._notes.setdefault("infeasible", 0)
        self._notes.setdefault("calls", 0)

    def search(self) -> OptimizeResult:
        if len(unfinished := self._opt.pending):
            self._evaluate(unfinished)
        while not (ending := self._ending()):
            self._evaluate(self._ask())
        return self._result(ending)

    @property
    def _tried(self) -> int:
        return self._opt.evaluations + self._notes["infeasible"]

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
            return OUT_OF_BUDGET if plan.is_classic else CONVERGED
        return None

    def _review(self) -> str | None:
        """Report on the iteration that has just ended, and say why to stop if there is a reason."""
        plan, values = self._plan, _energies(_hosts.members(self._opt))
        deviation = level = np.inf
        if len(values) > 1 and np.isfinite(values).all():
            with np.errstate(over="ignore"):
                mean = values.sum() / len(values)
                deviation, level = np.sqrt(np.square(values - mean).sum() / len(values)), abs(mean)
        if self._disp:
            print(f"differential_evolution step {self._iterations}: f(x)= {self._result(IN_PROGRESS).fun}")
        if self._callback is not None:
            relative = deviation / (level + _EPSILON) if level < np.inf else np.inf
            if self._call_back(self._callback, plan.tol / (relative + _EPSILON)):
                return STOPPED
        has_converged = level < np.inf and deviation <= plan.atol + plan.tol * level
        return CONVERGED if plan.stops_when_converged and has_converged else None

    def _call_back(self, callback: Callable[..., Any], convergence: float) -> bool:
        result = self._result(IN_PROGRESS)
        result.convergence = convergence
        with self._journal.exposed():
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
        if plan.is_classic and self._tried >= plan.size:
            count = min(count, _TRIALS_AT_A_TIME) if plan.immediate else count
            if callable(plan.strategy):
                self._offer_trials(done, count)
            elif done == 0:
                _hosts.set_controls(opt, _hosts.generator(opt).uniform(*plan.mutation), plan.recombination)
            else:
                _hosts.follow_best(opt)
        return opt.ask(count)

    def _offer_trials(self, done: int, count: int) -> None:
        """Trials from the user's own strategy, which expects the best member in row 0."""
        if done and not self._plan.immediate:
            return  # The budget cut this generation short, and the rest of it is queued.
        problem, rng = self._problem, _hosts.generator(self._opt)
        members = _hosts.members(self._opt)
        order = _best_first(members)
        targets = np.arange(done, done + count if self._plan.immediate else self._plan.size)
        theirs = np.random.RandomState(rng.bit_generator) if self._is_legacy_rng else rng
        population = members.x[order]
        trials = [self._plan.strategy(int(order[target]), population, rng=theirs) for target in targets]
        if any(np.shape(trial) != problem.low.shape for trial in trials):
            raise WrongResult(
                "strategy must have signature f(candidate: int, population: np.ndarray, rng=None) returning "
                f"an array of shape (N,). It returned the shape {np.shape(trials[0])}."
            )
        x, margin = np.array(trials, dtype=float), 0.5 * problem.integral
        low, high = problem.low - margin, problem.high + margin
        x = np.where((low <= x) & (x <= high), x, rng.uniform(low, high, x.shape))
        _hosts.offer_trials(self._opt, targets, x)

    def _evaluate(self, batch: asktell.Batch) -> None:
        """As in SciPy, the function is never called at an infeasible point."""
        if (excesses := self._problem.excesses(batch.x)) is not None:
            feasible = np.asarray((excesses <= 0).all(axis=1))
            if not feasible.all():
                _hosts.tell_unpaid(self._opt, batch[~feasible], excesses[~feasible])
                self._notes["infeasible"] += int(np.count_nonzero(~feasible))
                batch, excesses = batch[feasible], excesses[feasible]
        if len(batch):
            self._journal.collect(batch, excesses, self._counted(batch.x))

    def _counted(self, x: Floats) -> _hosts.Results:
        for rows, values in self._problem.values(x, singly=self._journal.is_kept):
            self._notes["calls"] += 1 if self._problem.vectorized else len(values)
            yield rows, values

    def _result(self, message: str) -> OptimizeResult:
        members, best = _hosts.members(self._opt), self._opt.result()
        order = _best_first(members)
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
            success=message in (CONVERGED, IN_PROGRESS) and best.x is not None,
            population=population,
            population_energies=energies,
        )
        if best.x is None and message != IN_PROGRESS:
            result.message = f"{message} {best.message}"
        if "minima" in best:
            result.minima = best.minima
        describe_constraints(result, self._problem)
        if message == IN_PROGRESS and not best.success:
            result.success = False
        return result


def describe_constraints(result: OptimizeResult, problem: Problem) -> None:
    if problem.constraints:
        result.constr = problem.violations(result.x)
        result.constr_violation = result.maxcv = np.concatenate(result.constr).max()


def _energies(members: _hosts.Members) -> Floats:
    return np.where(members.violations > 0, np.inf, members.values)


def _best_first(members: _hosts.Members) -> _hosts.Ints:
    """The order in which the best member and the first have changed places."""
    order = np.arange(len(members.x))
    if len(order):
        best = np.lexsort((members.values, members.violations))[0]
        order[[0, best]] = best, 0
    return order


def takes_intermediate_result(callback: Callable[..., Any]) -> bool:
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return False
