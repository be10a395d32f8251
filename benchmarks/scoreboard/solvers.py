"""Ours and the peers, each as a function that works on a task until it raises `Finished`.

A peer keeps its defaults, but does not stop early: it restarts, so that it can use the whole budget.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import asktell

from .tasks import Finished, Task


def ours(task: Task, method: str, in_flight: int = 1) -> None:
    """With several evaluations `in_flight`, a random one of them finishes next."""
    space = {
        f"x{axis}": asktell.Integer(int(low), int(high)) if axis < task.integers else (low, high)
        for axis, (low, high) in enumerate(task.bounds)
    }
    optimizer = asktell.create(method, space, budget=task.budget, seed=task.seed, asynchronous=in_flight > 1)
    running: list[asktell.Candidate] = []
    while not optimizer.done:
        if in_flight == 1:
            batch = optimizer.ask()
            optimizer.tell(batch, task(batch.x))
        else:
            running.extend(optimizer.ask(in_flight - len(running)))
            finished = running.pop(task.rng.integers(len(running)))
            optimizer.tell(finished, task.at(finished.x))


def scipy_de(task: Task) -> None:
    from scipy.optimize import differential_evolution

    while True:
        differential_evolution(task.at, task.bounds, maxiter=task.budget, tol=0, atol=1e-10, rng=task.rng)


def scipy_annealing(task: Task) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(task.at, task.bounds, maxiter=task.budget, maxfun=task.budget, rng=task.seed)


def pycma(task: Task, surrogate: bool) -> None:
    import cma

    # Integers need their own units. Continuous problems go in the unit box.
    origin, unit = (0.0, 1.0) if task.integers else (task.low, task.high - task.low)
    low, high = (task.low - origin) / unit, (task.high - origin) / unit
    options = {
        "bounds": [low, high],
        "maxfevals": task.budget,
        "seed": task.seed + 1,
        "verbose": -9,
        "verb_log": 0,
    }
    if task.integers:
        options |= {"integer_variables": list(range(task.integers)), "CMA_stds": high - low}
    minimise = cma.fmin_lq_surr2 if surrogate else partial(cma.fmin2, bipop=True)
    minimise(
        lambda x: task.at(origin + unit * np.asarray(x)),
        lambda: low + (high - low) * task.rng.uniform(0.1, 0.9, len(low)),
        0.2,
        options,
        restarts=20,
    )


def ngopt(task: Task) -> None:
    import nevergrad as ng

    def array(axes: slice) -> ng.p.Array:
        return ng.p.Array(shape=task.low[axes].shape, lower=task.low[axes], upper=task.high[axes])

    space = array(slice(task.integers, None))
    if task.integers:
        space = ng.p.Tuple(array(slice(task.integers)).set_integer_casting(), space)
    space.random_state = np.random.RandomState(task.seed)
    ng.optimizers.NGOpt(space, budget=task.budget).minimize(lambda x: task.at(np.hstack(x)))


def optuna_tpe(task: Task) -> None:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        whole = [trial.suggest_int(str(i), *map(int, task.bounds[i])) for i in range(task.integers)]
        real = [trial.suggest_float(str(i), *task.bounds[i]) for i in range(task.integers, len(task.low))]
        return task.at(whole + real)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed)).optimize(objective, task.budget)


def minion(task: Task, algorithm: str) -> None:
    import minionpy

    def objective(rows: list[list[float]]) -> list[float]:
        try:
            return task(np.array(rows)).tolist()
        except Finished:  # It must not pass through C++.
            return [1e300] * len(rows)

    never_stop = None if algorithm == "RCMAES" else {"x_tol": -1.0, "f_tol": -1.0}  # That one restarts.
    minionpy.Minimizer(
        objective, task.bounds, algo=algorithm, maxevals=task.budget, seed=task.seed, options=never_stop
    ).optimize()


PEERS: dict[str, Callable[[Task], None]] = {
    "scipy-de": scipy_de,
    "scipy-annealing": scipy_annealing,
    "pycma-bipop": partial(pycma, surrogate=False),
    "pycma-lq": partial(pycma, surrogate=True),
    "nevergrad-ngopt": ngopt,
    "optuna-tpe": optuna_tpe,
    "minion-lshade": partial(minion, algorithm="LSHADE"),
    "minion-rcmaes": partial(minion, algorithm="RCMAES"),
    "minion-lsrtde": partial(minion, algorithm="LSRTDE"),
}
