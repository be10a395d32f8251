"""asktell's methods as a pymoo algorithm."""

import inspect
import math
import numbers
import time
from typing import Any

import numpy as np

from asktell import _hosts
from asktell._hosts import InvalidType, InvalidValue

with _hosts.extra("pymoo"):
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.individual import Individual
    from pymoo.core.initialization import Initialization
    from pymoo.core.population import Population
    from pymoo.core.termination import TerminateIfAny
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.termination.max_eval import MaximumFunctionCallTermination
    from pymoo.util.display.single import SingleObjectiveOutput

from ._pymoo_problem import ProblemView, evaluation_limit

__all__ = ["AskTellAlgorithm"]

_POP_SIZE = 100  # As in pymoo's own DE and GA.
_HOST_KEYWORDS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
_INSTEAD = {
    "x0": "Give the first points as sampling=.",
    "maximize": "pymoo minimises: negate F.",
    "F": "The method 'de' calls it mutation.",
    "CR": "The method 'de' calls it recombination.",
    "variant": "The method 'de' calls it strategy, such as 'best/1/bin'.",
}


class AskTellAlgorithm(Algorithm):  # type: ignore[misc]
    """A pymoo `Algorithm` that runs one of asktell's methods.

    A generation is `pop_size` evaluations, whatever the method is doing, so `n_gen` and the tolerances
    of pymoo's terminations mean what they do for its own DE. One may take several `ask` and `tell`.

    Args:
        method: One of `asktell.methods()`.
        pop_size: Evaluations in a generation, and the method's `population_size` if it has one.
        budget: The most evaluations. Without it the method plans for the termination's `n_eval` or `n_gen`.
        sampling: The first points: an array, a `Population`, which may be evaluated, or a pymoo `Sampling`.
        repair: A pymoo `Repair` to apply to each point before it is evaluated.
        **options: The method's options, and the keywords of pymoo's `Algorithm`, such as `seed`.
    """

    termination: Any
    opt: Any

    def __init__(
        self,
        method: str = "auto",
        *,
        pop_size: int | None = None,
        budget: int | None = None,
        sampling: Any = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        keywords = {name: options.pop(name) for name in options.keys() & _HOST_KEYWORDS}
        super().__init__(**{"output": SingleObjectiveOutput(), **keywords})
        if pop_size is not None:
            pop_size = _hosts.whole_number("pop_size", pop_size, least=1)
            if _hosts.takes(method, "population_size"):
                options.setdefault("population_size", pop_size)
        if isinstance(sampling, PermutationRandomSampling):
            raise InvalidValue("asktell has no permutations. Search real keys, and take their argsort.")
        _hosts.check_method(method, options, _INSTEAD)
        self.method, self.options, self.sampling, self.repair = method, options, sampling, repair
        self.pop_size = pop_size or int(options.get("population_size") or _POP_SIZE)
        self.budget = None if budget is None else _hosts.whole_number("budget", budget, least=1)

    def setup(self, problem: Any, **keywords: Any) -> "AskTellAlgorithm":
        self._view = ProblemView(problem)
        self._default_budget = _hosts.EVALUATIONS_PER_VARIABLE * len(self._view.variables)
        if keywords.get("termination") is None:
            # pymoo's default would take a restart for stagnation.
            default = MaximumFunctionCallTermination(self.budget or self._default_budget)
            keywords["termination"] = self.termination or default
        return super().setup(problem, **keywords)

    def infill(self) -> Any:
        # pymoo would go over the points twice more, to set the `n_gen` and `n_iter` that they already have.
        return self._infill() if self.is_initialized else super().infill()

    def next(self) -> None:
        """Run one generation."""
        generation = self.n_iter or 1
        while (self.n_iter or 1) == generation:
            # Points are still out only if their evaluation was interrupted.
            infills = _population(list(self._out.values())) if self._out else self.infill()
            self.evaluator.eval(self.problem, infills, algorithm=self)
            self.advance(infills=infills)

    def _setup(self, problem: Any, **keywords: Any) -> None:
        if self.budget:
            self.termination = TerminateIfAny(self.termination, MaximumFunctionCallTermination(self.budget))
        given = []
        if self.sampling is not None:
            sampler = Initialization(self.sampling, self.repair)
            given = list(sampler.do(problem, self.pop_size, algorithm=self, random_state=self.random_state))
        self._first = [each for each in given if not np.size(each.F)]  # To be asked before any other.
        self._out: dict[int, Any] = {}  # Asked and not yet told, by id.
        self._seen: dict[bytes, Any] = {}  # Evaluated individuals that may be members, by their row.
        self._best: Any = Individual(F=np.array([np.inf]), CV=np.array([np.inf]))
        self._evaluations = self._in_generation = 0
        self.start_time = time.time()  # The first ask sets it again, but a tell may come before.

        limit = self._limit()
        is_plain = isinstance(self.seed, numbers.Integral)
        #: The asktell optimiser that does the work.
        self.optimizer = _hosts.create(
            self.method,
            self._view.variables,
            budget=self._default_budget if limit == math.inf else limit,
            seed=self.seed if is_plain else int(self.random_state.integers(2**63)),
            x0=self._view.rows(self._first) if self._first else None,
            **self.options,
        )
        self._add([each for each in given if np.size(each.F)])

    def _infill(self) -> Any:
        limit = self._limit()
        wanted, left = self.pop_size - self._in_generation, limit - self.evaluator.n_eval
        batch = _hosts.ask_anyway(self.optimizer, int(left if 0 < left < wanted else wanted), limit)
        given, self._first = self._first[: len(batch)], self._first[len(batch) :]
        infills = _population(given + self._view.individuals(batch.x[len(given) :]))
        if self.repair is not None:
            infills = self.repair(self.problem, infills, random_state=self.random_state)
        rows = batch.x
        if given:
            rows = np.vstack([_hosts.as_members(self.optimizer, rows[: len(given)]), rows[len(given) :]])
        for id, row, each in zip(batch.ids.tolist(), rows, infills, strict=True):
            # The row finds it again among the members.
            each.data.update(asktell=(id, row.tobytes()), n_gen=self.n_iter, n_iter=self.n_iter)
            self._out[id] = each
        return infills

    def _advance(self, infills: Any = None, **keywords: Any) -> None:
        if infills is None:
            raise InvalidType("tell needs the evaluated individuals: algorithm.tell(infills=pop).")
        asked, others = {}, []
        for each in [infills] if isinstance(infills, Individual) else infills.tolist():
            id, _ = each.data.get("asktell", (None, None))
            if id in self._out and id not in asked:
                asked[id] = each
            else:
                others.append(each)
        if not (asked or others):
            raise InvalidValue("tell got no individuals. Give those that ask returned, once evaluated.")
        results = self._view.results(list(asked.values())) if asked else None
        self._add(others)
        if results:
            self.optimizer.tell(np.array(list(asked)), *results)
            self._note(asked, [self._out.pop(id).data["asktell"][1] for id in asked])
        self._evaluations += len(asked)
        self._in_generation += len(asked)
        # The evaluator counts nothing where the user evaluates.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._evaluations)

    _initialize_infill, _initialize_advance = _infill, _advance

    def _post_advance(self) -> None:
        """pymoo's termination, display, history and callback, but only at the end of a generation."""
        if self._in_generation < self.pop_size and self.evaluator.n_eval < self._limit():
            return self._set_optimum()
        self._in_generation = 0
        self._set_population()
        return super()._post_advance()

    def _set_optimum(self) -> None:
        if self.opt is None or self.opt[0] is not self._best:
            self.opt = _population([self._best])

    def _set_population(self) -> None:
        members, seen = _hosts.members(self.optimizer), self._seen
        keys = [row.tobytes() for row in members.x]
        for index, key in enumerate(keys):
            if key not in seen:  # Such as a minimum that a restart has brought back.
                seen[key] = self._view.recalled(*(column[index] for column in members))
        if self.optimizer.evaluations and not keys:  # The first step is not complete.
            self.pop = self.off
            return
        self.pop = _population([seen[key] for key in keys])
        # A step longer than a generation has results that the method has yet to see.
        recent = list(seen)[-(2 * len(keys) + self.pop_size) :]
        self._seen = {key: seen[key] for key in keys + recent}

    def _limit(self) -> float:
        return evaluation_limit(self.termination, self.pop_size)

    def _add(self, individuals: list[Any]) -> None:
        if individuals:
            rows = self._view.rows(individuals)
            ids = self.optimizer.add(rows, *self._view.results(individuals)).tolist()
            keys = [row.tobytes() for row in _hosts.as_members(self.optimizer, rows)]
            self._note(dict(zip(ids, individuals, strict=True)), keys)

    def _note(self, by_id: dict[Any, Any], keys: list[bytes]) -> None:
        self._seen.update(zip(keys, by_id.values(), strict=True))
        self._best = by_id.get(_hosts.best_id(self.optimizer), self._best)


def _population(individuals: list[Any]) -> Any:
    array = np.empty(len(individuals), dtype=object)  # Population() spends longer on each individual.
    array[:] = individuals
    return array.view(Population)
