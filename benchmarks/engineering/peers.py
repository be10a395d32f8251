"""The peers. Each works on a task until it raises `Finished`, and may return a point that it recommends.

A peer keeps its defaults, works in the unit box, is told of noise if it can be, and restarts when it stops.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from .tasks import Evaluation, Finished, Task

FIRST_STEP = 0.2
LAST_STEP = 1e-6
# For peers that take no constraints or no NaN. All are in spreads of the problem's reference.
PENALTY = 10
FAILED_OUTPUT = 10.0
FIRST_FAILED_VALUE = 100


def starting_points(task: Task) -> Iterator[np.ndarray]:
    """The first is near the centre."""
    rng, (low, high) = np.random.default_rng(task.seed), (0.35, 0.65)
    while task.left:
        yield rng.uniform(low, high, task.dim)
        low, high = 0.1, 0.9


def once_a_point(task: Task) -> Callable[[np.ndarray], Evaluation]:
    """For peers that ask for the value and the constraints in separate calls."""
    remembered = cache(task)
    return lambda point: remembered(tuple(point))


class Penalised:
    """The value plus a penalty for violations. A failure is as bad as the worst point so far."""

    def __init__(self, task: Task) -> None:
        self.task, self.worst = task, None

    def __call__(self, point: np.ndarray) -> float:
        seen, known = self.task(point), self.task.reference
        if seen.failed:
            return known.best + FIRST_FAILED_VALUE * known.spread if self.worst is None else self.worst
        violations = np.maximum(seen.constraints, 0) / known.spreads[1 : 1 + self.task.constraints]
        value = float(seen.value + PENALTY * known.spread * violations.sum())
        self.worst = value if self.worst is None else max(self.worst, value)
        return value


def cobyqa(task: Task) -> None:
    from scipy.optimize import NonlinearConstraint, minimize

    def descend(start: np.ndarray) -> None:
        at = once_a_point(task)
        minimize(
            lambda point: at(point).value,
            start,
            method="COBYQA",
            bounds=[(0, 1)] * task.dim,
            constraints=[NonlinearConstraint(lambda point: at(point).constraints, -np.inf, 0)]
            if task.constraints
            else [],
            options={"initial_tr_radius": FIRST_STEP, "final_tr_radius": LAST_STEP, "feasibility_tol": 1e-9},
        )

    for start in starting_points(task):
        descend(start)


def nlopt_powell(task: Task) -> None:
    """COBYLA where there are constraints, and else BOBYQA."""
    import nlopt

    def cobyla() -> nlopt.opt:
        at, known = once_a_point(task), task.reference

        def scaled(point: np.ndarray) -> np.ndarray:
            return np.nan_to_num((at(point).outputs - known.levels) / known.spreads, nan=FAILED_OUTPUT)

        def fill_constraints(result: np.ndarray, point: np.ndarray, gradient: np.ndarray) -> None:
            result[:] = scaled(point)[1:]

        solver = nlopt.opt(nlopt.LN_COBYLA, task.dim)
        solver.set_min_objective(lambda point, gradient: scaled(point)[0])
        solver.add_inequality_mconstraint(fill_constraints, np.zeros(task.constraints))
        return solver

    def bobyqa() -> nlopt.opt:
        objective, solver = Penalised(task), nlopt.opt(nlopt.LN_BOBYQA, task.dim)
        solver.set_min_objective(lambda point, gradient: objective(point))
        return solver

    for start in starting_points(task):
        solver = cobyla() if task.constraints else bobyqa()
        solver.set_lower_bounds(0.0)
        solver.set_upper_bounds(1.0)
        solver.set_initial_step(FIRST_STEP)
        solver.set_xtol_abs(LAST_STEP)
        solver.set_maxeval(task.left)
        with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(start)


def pycma(task: Task, surrogate: bool) -> np.ndarray | None:
    """A generation is as large as the number in flight. Under noise it recommends its mean."""
    import cma

    objective = Penalised(task)
    options = {"bounds": [0, 1], "seed": task.seed, "verbose": -9, "verb_log": 0}
    if task.in_flight > 1:
        options["popsize"] = task.in_flight
    with contextlib.suppress(Finished):
        for start in starting_points(task):
            strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
            modelled = cma.fitness_models.SurrogatePopulation(objective)
            while not strategy.stop():
                offspring = strategy.ask()
                if surrogate:
                    strategy.tell(offspring, modelled(offspring))
                    strategy.inject([modelled.model.xopt])
                else:
                    strategy.tell(offspring, [objective(point) for point in offspring])
    return strategy.result.xfavorite if task.noisy else None


def dfo_ls(task: Task) -> None:
    import dfols

    np.random.seed(task.seed)  # It draws from NumPy's global generator.
    failed = FAILED_OUTPUT * task.reference.spreads[0]
    for start in starting_points(task):
        dfols.solve(
            lambda point: np.nan_to_num(task(point).outputs, nan=failed),
            start,
            bounds=(np.zeros(task.dim), np.ones(task.dim)),
            rhobeg=0.1,
            maxfun=10**6,
            objfun_has_noise=task.noisy,
            do_logging=False,
        )


def optuna_tpe(task: Task) -> None:
    from optuna.samplers import TPESampler

    in_optuna(task, TPESampler(seed=task.seed))


def optuna_auto(task: Task, knows_budget: bool) -> None:
    """Our own `auto`, to show what it loses as Optuna's sampler."""
    from asktell.adapters.optuna import AskTellSampler

    budget = task.budget if knows_budget else None
    in_optuna(task, AskTellSampler(budget=budget, seed=task.seed, noisy=task.noisy))


def in_optuna(task: Task, sampler: Any) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    space = {str(axis): optuna.distributions.FloatDistribution(0, 1) for axis in range(task.dim)}
    for axis, grid in task.problem.grids.items():  # As a categorical, a catalogue would lose its order.
        space[str(axis)] = optuna.distributions.IntDistribution(0, len(grid.values) - 1)
    running, order = [], np.random.default_rng(task.seed)
    while task.left:
        running += [study.ask(space) for _ in range(task.in_flight - len(running))]
        trial = running.pop(order.integers(len(running)))
        seen = task(task.problem.from_indices([trial.params[name] for name in space]))
        if seen.failed:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            continue
        for number, constraint in enumerate(seen.constraints.tolist()):
            trial.set_constraint(str(number), constraint)
        study.tell(trial, seen.value)


PEERS: dict[str, Callable[[Task], np.ndarray | None]] = {
    "scipy-cobyqa": cobyqa,
    "nlopt-powell": nlopt_powell,
    "pycma": partial(pycma, surrogate=False),
    "pycma-lq": partial(pycma, surrogate=True),
    "dfo-ls": dfo_ls,
    "optuna-tpe": optuna_tpe,
    "optuna-auto": partial(optuna_auto, knows_budget=True),
    "optuna-auto-no-budget": partial(optuna_auto, knows_budget=False),
}
SAMPLERS = tuple(name for name in PEERS if name.startswith("optuna-"))
PARALLEL_PEERS = ("pycma", *SAMPLERS)
