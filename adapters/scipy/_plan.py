"""From the arguments of SciPy's `differential_evolution` to an optimiser, and the rules of its run."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

import asktell
from asktell._hosts import (
    Floats,
    InvalidValue,
    finite_number,
    float_array,
    setting_up,
    show,
    unknown,
    whole_number,
)
from asktell._hosts.journal import stored_seed

from ._problem import Problem

_MUTATIONS = {
    "best1": "best/1",
    "best2": "best/2",
    "rand1": "rand/1",
    "rand2": "rand/2",
    "randtobest1": "rand-to-best/1",
    "currenttobest1": "current-to-best/1",
}
_STRATEGIES = {name + end: f"{ours}/{end}" for name, ours in _MUTATIONS.items() for end in ("bin", "exp")}
_DESIGNS = {"latinhypercube": "lhs", "random": "uniform", "sobol": "sobol", "halton": "uniform"}
_DEFAULTS: dict[str, Any] = {
    "strategy": "best1bin",
    "mutation": (0.5, 1),
    "recombination": 0.7,
    "maxiter": 1000,
    "popsize": 15,
    "init": "latinhypercube",
    "tol": 0.01,
    "atol": 0,
}
_TRIES_FOR_EACH_EVALUATION = 10  # Infeasible points cost no budget, so something else must end the run.


@dataclass(kw_only=True)
class Plan:
    """SciPy's arguments, checked. They describe `de`; another method heeds those that were changed."""

    problem: Problem
    method: str
    strategy: Any
    mutation: Any
    recombination: float
    maxiter: Any
    popsize: int
    init: Any
    x0: Any
    tol: float
    atol: float
    immediate: bool
    budget: Any
    noisy: bool
    patience: Any

    def __post_init__(self) -> None:
        self.is_classic = self.method == "de"
        self.maxiter = _DEFAULTS["maxiter"] if self.maxiter is None else self.maxiter
        self._chosen = {k for k, v in _DEFAULTS.items() if not np.array_equal(getattr(self, k), v)}
        self._check_operators()
        self.tol, self.atol = _tolerance("tol", self.tol), _tolerance("atol", self.atol)
        if self.patience is not None:
            self.patience = whole_number("patience", self.patience, least=1)
        self.stops_when_converged = self.is_classic or bool(self._chosen & {"tol", "atol"})
        self._first = self._given_population()
        #: SciPy's population size. An iteration is this many points, whatever the method.
        self.size = self._population_size() if self._first is None else len(self._first)

        self.maxiter = whole_number("maxiter", self.maxiter, least=0)
        ceiling = (self.maxiter + 1) * self.size
        #: The most evaluations, the polish included.
        self.budget = math.inf if self.budget is None else whole_number("budget", self.budget, least=1)
        #: The most evaluations before the polish.
        self.search_budget = int(min(self.budget, ceiling))
        if not self.is_classic and "maxiter" not in self._chosen:
            default = setting_up.EVALUATIONS_PER_VARIABLE * len(self.problem.variables)
            self.search_budget = default if self.budget == math.inf else self.budget
            self.maxiter = max(self.maxiter, _TRIES_FOR_EACH_EVALUATION * self.search_budget // self.size)

    def optimizer(self, seed: int) -> asktell.Optimizer:
        options: dict[str, Any] = {"budget": self.search_budget, "noisy": self.noisy}
        if "population_size" in setting_up.option_names(self.method):
            if self.is_classic or self._chosen & {"popsize", "init"}:
                options["population_size"] = self.size
            if self._first is None and (self.is_classic or "init" in self._chosen):
                options["init"] = _DESIGNS[self.init]
        if self.is_classic:
            options.update(recombination=self.recombination, asynchronous=self.immediate)
            options["budget"] = setting_up.MAX_EVALUATIONS  # Raising it later would restart a converged run.
            if not callable(self.strategy):
                options["strategy"] = _STRATEGIES[self.strategy]
        x0 = self._first_points(seed, is_sampled="init" in options)
        return asktell.create(self.method, self.problem.variables, seed=seed, x0=x0, **options)

    def settings(self) -> dict[str, Any]:
        """What a resumed study must share with its first run, beyond the optimiser's own options."""
        strategy = "a function" if callable(self.strategy) else self.strategy
        updating = "immediate" if self.immediate and self.is_classic else "deferred"
        return {"strategy": strategy, "mutation": self.mutation, "updating": updating, "members": self.size}

    def _check_operators(self) -> None:
        setting_up.option_names(self.method)  # An unknown method is refused first.
        if not self.is_classic and (unheeded := self._chosen & {"strategy", "mutation", "recombination"}):
            raise InvalidValue(
                f"method={self.method!r} has its own operators, so it cannot heed "
                f"{' or '.join(sorted(unheeded))}. Leave that out, or leave out method."
            )
        if not callable(self.strategy) and self.strategy not in list(_STRATEGIES):
            refusal = unknown("strategy", self.strategy, _STRATEGIES)
            raise InvalidValue(f"Please select a valid mutation strategy. {refusal}")
        factors = np.sort(float_array("mutation", self.mutation), axis=None)
        if len(factors) not in (1, 2) or not (factors[0] >= 0 and factors[-1] < 2):
            raise InvalidValue(
                "The mutation constant must be a float in U[0, 2), or a (min, max) pair of such, "
                f"not {show(self.mutation)}."
            )
        self.mutation = float(factors[0]), float(factors[-1])
        self.recombination = min(max(finite_number("recombination", self.recombination), 0.0), 1.0)

    def _given_population(self) -> Floats | None:
        if isinstance(self.init, str):
            if self.init not in _DESIGNS:
                raise InvalidValue(f"{unknown('init', self.init, _DESIGNS)} Or give an (S, N) array.")
            return None
        given = float_array("init", self.init)
        if given.ndim != 2 or len(given) < 5 or given.shape[1] != len(self.problem.variables):
            raise InvalidValue(
                f"The population supplied needs to have shape (S, len(x)), where S > 4, not {given.shape}."
            )
        return self.problem.inside(given)

    def _population_size(self) -> int:
        problem = self.problem
        free = int(np.count_nonzero((problem.low < problem.high) | problem.integral))
        size = max(5, whole_number("popsize", self.popsize) * max(1, free))
        return 1 << (size - 1).bit_length() if self.init == "sobol" else size

    def _first_points(self, seed: int, is_sampled: bool) -> Floats | None:
        problem, first = self.problem, self._first
        if first is None and "init" in self._chosen and (self.init == "halton" or not is_sampled):
            unit = _design(self.init, seed, self.size, len(problem.variables))
            low, high = problem.sampling_bounds
            first = problem.inside(low + unit * (high - low))
        if self.x0 is None:
            return first
        x0 = np.atleast_1d(float_array("x0", self.x0))
        if x0.shape != problem.low.shape:
            raise InvalidValue(f"x0 has shape {x0.shape}, but the bounds are for {problem.low.shape}.")
        if (problem.inside(x0) != np.where(problem.integral, x0.round(), x0)).any():
            raise InvalidValue(f"Some entries in x0 lay outside the specified bounds: {show(self.x0)}.")
        return np.vstack([problem.inside(x0), *([] if first is None else first[1:])])


def read_seed(rng: Any, study: Any) -> int:
    """An integer is the seed. Anything else gives one, unless the study already has its own."""
    if isinstance(rng, numbers.Integral):
        return int(rng)
    if rng is None or rng is np.random or isinstance(rng, np.random.RandomState):
        seed = (rng or np.random).randint(2**63, dtype=np.int64)  # So `np.random.seed` works, as in SciPy.
    else:
        seed = np.random.default_rng(rng).integers(2**63)
    stored = None if study is None else stored_seed(study)
    return int(seed) if stored is None else stored


def _tolerance(name: str, value: Any) -> float:
    return value if isinstance(value, float) and math.isinf(value) else finite_number(name, value)


def _design(name: str, seed: int, count: int, dimension: int) -> Floats:
    from scipy.stats import qmc

    if name == "random":
        return np.random.default_rng([seed, 1]).random((count, dimension))
    return (qmc.Halton if name == "halton" else qmc.Sobol)(dimension, seed=seed).random(count)
