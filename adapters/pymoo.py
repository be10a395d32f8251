"""asktell's methods as a pymoo algorithm."""

import inspect
import math
import numbers
import time
from typing import Any

import numpy as np

from asktell._hosts import Floats, InvalidType, InvalidValue, setting_up, unbounded, whole_number
from asktell._hosts.driving import Host
from asktell._hosts.fronts import FrontObjects

with setting_up.extra("pymoo"):
    from pymoo.constraints.adaptive import AdaptiveConstraintHandling
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.individual import Individual
    from pymoo.core.initialization import Initialization
    from pymoo.core.population import Population
    from pymoo.core.termination import TerminateIfAny
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.termination.max_eval import MaximumFunctionCallTermination
    from pymoo.util.display.multi import MultiObjectiveOutput
    from pymoo.util.display.single import SingleObjectiveOutput

from ._pymoo_matching import TAG, match
from ._pymoo_problem import ProblemView, evaluation_limit

__all__ = ["AskTellAlgorithm"]

_POP_SIZE = 100  # As in pymoo's own DE and GA.
_KEPT_IF_NOISY = 2000  # Individuals, since any earlier one may yet turn out to have the best estimate.
_HOST_KEYWORDS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
_INSTEAD = {
    "x0": "Give the first points as sampling=.",
    "objectives": "The problem's n_obj gives their number.",
    "maximize": "pymoo minimises: negate F.",
    "patience": "Use one of pymoo's terminations, such as DefaultSingleObjectiveTermination(period=5).",
    "F": "The method 'de' calls it mutation.",
    "CR": "The method 'de' calls it recombination.",
    "variant": "The method 'de' calls it strategy, such as 'best/1/bin'.",
}


class AskTellAlgorithm(Algorithm):  # type: ignore[misc]
    """A pymoo `Algorithm` that runs one of asktell's methods.

    A generation is `pop_size` evaluations, whatever the method is doing, so `n_gen` and the tolerances
    of pymoo's terminations mean what they do for its own DE. One may take several `ask` and `tell`.
    With several objectives, `opt` is the front of all the points evaluated, and not only of `pop`.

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
    output: Any
    # These defaults also serve the runs that earlier releases pickled.
    _offspring: tuple[Any, ...] = ()  # All that was told in the generation under way.
    _generations = 0  # That have ended.
    _front: Any = None  # The individuals that may be on the front, if there are several objectives.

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
            pop_size = whole_number("pop_size", pop_size, least=1)
            if "population_size" in setting_up.option_names(method):
                options.setdefault("population_size", pop_size)
        if isinstance(sampling, PermutationRandomSampling):
            raise InvalidValue("asktell has no permutations. Search real keys, and take their argsort.")
        setting_up.check_method(method, options, _INSTEAD)
        self.method, self.options, self.sampling, self.repair = method, options, sampling, repair
        self.pop_size = pop_size or int(options.get("population_size") or _POP_SIZE)
        self.budget = None if budget is None else whole_number("budget", budget, least=1)

    def setup(self, problem: Any, **keywords: Any) -> "AskTellAlgorithm":
        # pymoo's wrappers make a class that derives from both the wrapper and the algorithm.
        if isinstance(self, AdaptiveConstraintHandling) and problem.has_constraints():
            raise InvalidType(
                f"{type(self).__name__} would have no effect, since asktell's methods rank each point once, "
                "by its true violation. Leave the wrapper out, or wrap the problem in ConstraintsAsPenalty."
            )
        self._view = ProblemView(problem)
        if problem.n_obj > 1 and type(self.output) is SingleObjectiveOutput:
            self.output = MultiObjectiveOutput()
        self._default_budget = setting_up.EVALUATIONS_PER_VARIABLE * len(self._view.variables)
        if keywords.get("termination") is None:
            # pymoo's default would take a restart for stagnation.
            default = MaximumFunctionCallTermination(self.budget or self._default_budget)
            keywords["termination"] = self.termination or default
        super().setup(problem, **keywords)
        self._start()  # Not in the hook `_setup`, which pymoo's constraint wrappers do not pass on.
        return self

    def infill(self) -> Any:
        # pymoo would go over the points twice more, to set the `n_gen` and `n_iter` that they already have.
        return self._infill() if self.is_initialized else super().infill()

    def next(self) -> None:
        """Run one generation."""
        self._count_generation()
        generation = self.n_iter or 1
        while (self.n_iter or 1) == generation:
            # Points are still out only if their evaluation was interrupted.
            infills = _population(list(self._out.values())) if self._out else self.infill()
            self.evaluator.eval(self.problem, infills, algorithm=self)
            self.advance(infills=infills)

    def _start(self) -> None:
        if self.budget:
            self.termination = TerminateIfAny(self.termination, MaximumFunctionCallTermination(self.budget))
        given = []
        if self.sampling is not None:
            sampler = Initialization(self.sampling, self.repair)
            given = list(
                sampler.do(self.problem, self.pop_size, algorithm=self, random_state=self.random_state)
            )
        self._first = [each for each in given if not self._view.is_evaluated(each)]  # To be asked first.
        self._out: dict[int, Any] = {}  # Asked and not yet told, by id.
        self._seen: dict[bytes, Any] = {}  # Evaluated individuals that may be members, by their row.
        self._best: Any = Individual(F=np.full(self._view.objective_count, np.inf), CV=np.array([np.inf]))
        self._evaluations = self._in_generation = 0
        self.start_time = time.time()  # The first ask sets it again, but a tell may come before.

        limit = self._limit()
        is_plain = isinstance(self.seed, numbers.Integral)
        #: The asktell optimiser that does the work.
        self.optimizer = unbounded.create(
            self.method,
            self._view.variables,
            budget=self._default_budget if limit == math.inf else limit,
            seed=self.seed if is_plain else int(self.random_state.integers(2**63)),
            x0=self._view.rows(self._first) if self._first else None,
            objectives=self._view.objective_count,
            **self.options,
        )
        self._front = FrontObjects(self.optimizer) if self._view.objective_count > 1 else None
        self._add([each for each in given if self._view.is_evaluated(each)])

    def _infill(self) -> Any:
        self._count_generation()
        limit = self._limit()
        wanted, left = self.pop_size - self._in_generation, limit - self.evaluator.n_eval
        batch = Host(self.optimizer).ask(int(left if 0 < left < wanted else wanted), limit)
        given, self._first = self._first[: len(batch)], self._first[len(batch) :]
        infills = _population(given + self._view.individuals(batch.x[len(given) :]))
        if self.repair is not None:
            infills = self.repair(self.problem, infills, random_state=self.random_state)
        rows = batch.x
        if given:
            rows = np.vstack([Host(self.optimizer).as_members(rows[: len(given)]), rows[len(given) :]])
        for id, row, each in zip(batch.ids.tolist(), rows, infills, strict=True):
            # The row finds it again among the members.
            each.data.update({TAG: (id, row.tobytes()), "n_gen": self.n_iter, "n_iter": self.n_iter})
            self._out[id] = each
        return infills

    def _advance(self, infills: Any = None, **keywords: Any) -> None:
        if infills is None:
            raise InvalidType("tell needs the evaluated individuals: algorithm.tell(infills=pop).")
        told = [infills] if isinstance(infills, Individual) else list(infills)
        if not told:
            raise InvalidValue("tell got no individuals. Give those that ask returned, once evaluated.")
        asked, others = match(told, self._out, self._view)
        results = self._view.results(list(asked.values())) if asked else None
        # As many new individuals as were asked are the answer, however far the user has moved them.
        is_answer = (
            bool(others) and len(told) == len(self._out) and not any(TAG in each.data for each in others)
        )
        self._add(others)
        if results:
            self._tell(asked, *results)
        if is_answer:
            self.optimizer.cancel(list(self._out))
            self._out.clear()

        self._count_generation()
        count = len(told) if is_answer else len(asked)
        self._evaluations += count
        self._in_generation += count
        self._offspring += tuple(told)
        # The evaluator counts nothing where the user evaluates.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._evaluations)

    _initialize_infill, _initialize_advance = _infill, _advance

    def _post_advance(self) -> None:
        """pymoo's termination, display, history and callback, but only at the end of a generation."""
        if self._in_generation < self.pop_size and self.evaluator.n_eval < self._limit():
            is_costly = self._front is not None and self.optimizer.noisy  # Each estimate fits a model.
            return None if is_costly and self.opt is not None else self._set_optimum()
        self.off, self._offspring = _population(list(self._offspring)), ()
        self._in_generation, self._generations = 0, self.n_iter
        if self.optimizer.noisy and self._front is None:
            self._follow_estimate()
        self._set_population()
        return super()._post_advance()

    def _count_generation(self) -> None:
        """pymoo counts a generation after the callback: too late for a run that the callback saves."""
        if self.n_iter == self._generations:
            self.n_iter: int = self._generations + 1

    def _set_optimum(self) -> None:
        if self._front is not None:
            self.opt = _population(self._front.objects(self._with_values) or [self._best])
        elif self.opt is None or self.opt[0] is not self._best:
            self.opt = _population([self._best])

    def _with_values(self, individual: Any, x: Floats, values: Floats) -> Any:
        (individual,) = self._view.individuals(x[None]) if individual is None else [individual.copy()]
        individual.set_by_dict(F=values, CV=np.zeros(1))
        return individual

    def _follow_estimate(self) -> None:
        """Make the best individual the one that the method recommends, with its estimate as F."""
        best = Host(self.optimizer).recommendation()
        if best is None or math.isnan(best.error):
            return
        is_there = (self._view.rows(list(self._seen.values())) == best.x).all(axis=1)
        if is_there.any():
            key = list(self._seen)[is_there.argmax()]
            self._seen[key] = self._seen.pop(key)  # As the newest, it is kept longest.
            self._best = self._seen[key].copy()
            self._best.set_by_dict(F=np.array([best.value]), CV=np.array([best.violation]))

    def _set_population(self) -> None:
        """Make `pop` the method's members, as they were evaluated, and forget those that it cannot need."""
        seen = self._seen
        members = [key for row in self.optimizer.population.x if (key := row.tobytes()) in seen]
        self.pop = _population([seen[key] for key in members]) if members else self.off
        if members:  # Otherwise the first step is not complete.
            # A restart may bring back a minimum, and a long step has results that the method has yet to see.
            minima = [key for row in Host(self.optimizer).minima() if (key := row.tobytes()) in seen]
            recent = max(2 * len(members) + self.pop_size, _KEPT_IF_NOISY * self.optimizer.noisy)
            self._seen = {key: seen[key] for key in minima + members + list(seen)[-recent:]}

    def _limit(self) -> float:
        return evaluation_limit(self.termination, self.pop_size)

    def _tell(self, asked: dict[int, Any], values: Floats, constraints: Floats | None) -> None:
        keys = [self._out[id].data[TAG][1] for id in asked]
        rows = self._view.rows(list(asked.values()))
        if rows.tobytes() != b"".join(keys):  # A repair or the user has changed some.
            for id, row in zip(asked, rows, strict=True):
                Host(self.optimizer).relocate(id, row)
        self.optimizer.tell(np.array(list(asked)), values, constraints)
        self._note(asked, keys)
        for id in asked:
            del self._out[id]

    def _add(self, individuals: list[Any]) -> None:
        if individuals:
            rows = self._view.rows(individuals)
            ids = Host(self.optimizer).add(rows, *self._view.results(individuals))
            keys = [row.tobytes() for row in Host(self.optimizer).as_members(rows)]
            self._note(dict(zip(ids, individuals, strict=True)), keys)

    def _note(self, by_id: dict[Any, Any], keys: list[bytes]) -> None:
        self._seen.update(zip(keys, by_id.values(), strict=True))
        if self._front is not None:
            self._front.note(by_id)
        if (best := Host(self.optimizer).best) is None:
            self._best = self._view.failure(next(iter(by_id.values())))
        elif best.id in by_id:
            self._best = by_id[best.id]


def _population(individuals: list[Any]) -> Any:
    array = np.empty(len(individuals), dtype=object)  # Population() spends longer on each individual.
    array[:] = individuals
    return array.view(Population)
