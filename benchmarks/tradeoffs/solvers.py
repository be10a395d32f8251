"""Run one of our methods or a peer on a task."""

from collections.abc import Callable
from functools import partial

import numpy as np

import asktell

from .tasks import Task

SMALL_BUDGET = 1500  # Below it, pymoo's default of 100 members would be unfair to it, and it gets 20.


def solve(solver: str, task: Task) -> None:
    PEERS.get(solver, partial(ours, method=solver))(task)


def ours(task: Task, method: str) -> None:
    """Of the evaluations in flight, a random one finishes next."""
    problem, is_parallel = task.problem, task.in_flight > 1
    optimizer = asktell.create(
        method,
        [(0, 1)] * problem.dim,
        budget=task.budget,
        seed=task.seed,
        objectives=problem.objectives,
        asynchronous=is_parallel,
    )
    running, order = [], np.random.default_rng(task.seed)
    while not optimizer.done:
        if is_parallel:
            running.extend(optimizer.ask(task.in_flight - len(running)))
        points = running.pop(order.integers(len(running))) if is_parallel else optimizer.ask()
        values, constraints = task(points.x)
        if is_parallel:
            values, constraints = values[0], constraints[0]
        optimizer.tell(points, values, constraints=constraints if problem.constraints else None)


def with_pymoo(task: Task, algorithm: str) -> None:
    from pymoo.algorithms.moo.gde3 import GDE3
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Metered(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, **_: object) -> None:
            out["F"], constraints = (np.nan_to_num(part, nan=1e30, posinf=1e30) for part in task(x))
            if self.n_ieq_constr:
                out["G"] = constraints

    dim, objectives, constraints, _ = task.problem
    problem = Metered(n_var=dim, n_obj=objectives, n_ieq_constr=constraints, xl=0.0, xu=1.0)
    method = {"nsga2": NSGA2, "gde3": GDE3}[algorithm](pop_size=20 if task.budget < SMALL_BUDGET else 100)
    minimize(problem, method, ("n_eval", task.budget), seed=task.seed)


def with_optuna(task: Task, sampler: str) -> None:
    import optuna

    def objective(trial: optuna.Trial) -> list[float]:
        values, constraints = task([trial.suggest_float(str(axis), 0, 1) for axis in range(task.problem.dim)])
        for place, value in enumerate(constraints[0]):
            trial.set_constraint(str(place), value)
        return values[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kinds = {"tpe": partial(optuna.samplers.TPESampler, multivariate=True), "gp": optuna.samplers.GPSampler}
    directions = ["minimize"] * task.problem.objectives
    study = optuna.create_study(directions=directions, sampler=kinds[sampler](seed=task.seed))
    study.optimize(objective, task.budget)


PEERS: dict[str, Callable[[Task], None]] = {
    "pymoo-nsga2": partial(with_pymoo, algorithm="nsga2"),
    "pymoo-gde3": partial(with_pymoo, algorithm="gde3"),
    "optuna-tpe": partial(with_optuna, sampler="tpe"),
    "optuna-gp": partial(with_optuna, sampler="gp"),  # It needs torch.
}
