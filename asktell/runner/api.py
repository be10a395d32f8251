"""`minimize` and `run`: from the user's arguments to a `Run`."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from asktell.algorithms import create
from asktell.core.access import Setup
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space, SpaceLike
from asktell.jobs.constraints import ExplicitConstraints, from_scipy
from asktell.jobs.objective import Objective
from asktell.runner.runs import Run
from asktell.runner.settings import Settings
from asktell.runner.workers.base import Workers
from asktell.runner.workers.in_process import InProcess
from asktell.study.explicit import measure_again
from asktell.study.opening import stored_entry, study_directory
from asktell.study.problem import Problem
from asktell.study.stopping import check_target

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

EVALUATIONS_PER_VARIABLE = 1000


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    method: str = "auto",
    *,
    bounds: "SpaceLike | None" = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    budget: int | None = None,
    seed: int | None = None,
    objectives: int = 1,
    maximize: bool | Sequence[bool] = False,
    batched: bool = False,
    workers: int = 1,
    executor: Any = None,
    asynchronous: bool | None = None,
    study: str | os.PathLike[str] | None = None,
    noisy: bool = False,
    timeout: float | None = None,
    retries: int = 0,
    max_failures: int | None = 20,
    retry_failed: bool = False,
    max_time: float | None = None,
    target: float | None = None,
    progress: bool | None = None,
    patience: int | None = None,
    force: bool = False,
) -> "OptimizeResult":
    """Find the lowest value of `fun` within `bounds`. `asktell.run` describes the arguments not listed here.

    Args:
        x0: One point or several to evaluate first. A resumed study is past them.
        method: One of `asktell.methods()`.
        bounds: The space: (low, high) pairs, a `scipy.optimize.Bounds`, or a dict from names to pairs,
            `Real`, `Integer` or `Choice`.
        tol: The precision at which a local search or a population counts as converged and restarts.
            It does not end the run.
        options: The method's own options.
        budget: The number of evaluations; 1,000 a variable by default. A new study must name it, and a
            resumed one keeps its last.
        seed: Makes the run repeatable.
        objectives: How many values `fun` returns. With several, the result holds their `front`.
        maximize: Look for the largest value. With several objectives it may be a list, a flag for each.
    """
    settings = Settings.among(locals())
    if bounds is None:
        raise InvalidValue(
            "minimize needs bounds, such as bounds=[(-5, 5)] * 3 or bounds={'width': (1, 20)}."
        )
    space = Space(bounds)
    options = _checked_options(options)
    if budget is None:
        budget = EVALUATIONS_PER_VARIABLE * len(space.names) if study is None else _budget_of(study)
    variables = dict(zip(space.names, space.variables, strict=True)) if space.named else space.variables
    given = {"budget": budget, "seed": seed, "x0": x0, "maximize": maximize, "noisy": noisy}
    opt = create(method, variables, objectives=objectives, **{**given, **options})
    Setup(opt).tol = tol
    return _run_function(opt, fun, args, constraints, study, settings)


def run(
    opt: Optimizer,
    fun: Callable[..., Any],
    *,
    args: Any = (),
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    batched: bool = False,
    workers: int = 1,
    executor: Any = None,
    asynchronous: bool | None = None,
    study: str | os.PathLike[str] | None = None,
    noisy: bool = False,
    timeout: float | None = None,
    retries: int = 0,
    max_failures: int | None = 20,
    retry_failed: bool = False,
    max_time: float | None = None,
    target: float | None = None,
    progress: bool | None = None,
    patience: int | None = None,
    force: bool = False,
) -> "OptimizeResult":
    """Evaluate `fun` for `opt` until its budget is spent, and return `opt.result()`.

    Args:
        opt: An optimiser. Resuming a study brings it to the study's state.
        fun: Called as `fun(x, *args)` with a 1-D array, or a dict where the space is a dict. It returns a
            value, `(value, constraint_values)` or an `Outcome`. For several objectives, a sequence of
            values takes the value's place.
        constraints: SciPy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dicts. A point that
            breaks one with `keep_feasible=True` is not evaluated, and costs no budget.
        callback: Called after each generation with the best x, or with the result if its one parameter is
            named `intermediate_result`. It ends the run by raising StopIteration or returning True.
        batched: `fun` takes an (n, d) array and returns n values.
        workers: How many evaluations run at once, each in a process of its own.
        executor: A `concurrent.futures` executor or a `distributed.Client` to run them on instead.
        asynchronous: Give a worker a new point as soon as it is free; by default, when there are several.
            With False the result does not depend on the number of workers.
        study: A directory that stores every result. The same call again resumes.
        noisy: The same point may give another result. Repeats are then evaluated, and `auto` recommends
            by its estimate. An optimiser that was made noisy needs no more.
        timeout: Seconds after which an attempt is ended and has failed.
        retries: Further attempts after an exception, a crash or a time-out.
        max_failures: So many of those in a row stop the run with the last one's error; None never does.
        retry_failed: Run the study's failed points again, outside the budget.
        max_time: Seconds after which nothing new starts.
        target: A value that is good enough to end the run. It is for one objective only.
        progress: Show progress on standard error; by default, at a terminal or in a notebook.
        patience: End the run once so many evaluations in a row have not improved the result, or
            added a point to the front.
        force: Let a study go on from its rows under other bounds, steps, choices, method, options, seed or
            limits of `constraints`.
    """
    if not isinstance(opt, Optimizer):
        raise InvalidType(f"run takes an optimiser first, such as asktell.create(...), not {show(opt)}.")
    return _run_function(opt, fun, args, constraints, study, Settings.among(locals()))


def _run_function(
    opt: Optimizer, fun: Callable[..., Any], args: Any, constraints: Any, study: Any, settings: Settings
) -> "OptimizeResult":
    if not callable(fun):
        raise InvalidType(f"The objective must be a function, not {show(fun)}.")
    if settings.retry_failed and study is None:
        raise InvalidValue("retry_failed runs a study's failed points again, so it needs study=.")
    check_target(opt, settings.target)
    space = Setup(opt).space
    args = args if isinstance(args, tuple) else (args,)
    explicit = ExplicitConstraints(from_scipy(constraints, len(space.names)), space)
    objective = Objective(fun, args, explicit, space, settings.batched, opt.objectives)
    run = Run(
        opt, _problem_of(explicit, settings), settings, None if study is None else study_directory(study)
    )
    takes_several = study is None and settings.target is None and settings.patience is None
    with run.loop(_workers_for(objective, settings, takes_several)) as loop:
        return run.finish(loop)


def _checked_options(options: Any) -> Mapping[str, Any]:
    if not isinstance(options, Mapping | None):
        raise InvalidType(f"options must be a dict of the method's options, not {show(options)}.")
    for name in options or ():
        if name in ("space", "budget", "seed", "x0", "objectives", "maximize", "maxfev", "maxiter"):
            keyword = {"space": "bounds", "maxfev": "budget", "maxiter": "budget"}.get(name, name)
            raise InvalidType(
                f"{name!r} is not one of the method's options. Use minimize(..., {keyword}=...)."
            )
    return options or {}


def _budget_of(study: str | os.PathLike[str]) -> int:
    if (progress := stored_entry(study_directory(study), "progress")) is None:
        raise InvalidValue(
            f"The study {os.fspath(study)!r} is new, so it needs budget=. You can raise it later."
        )
    return progress["budget"]


def _workers_for(objective: Objective, settings: Settings, takes_several: bool) -> Workers:
    if settings.executor is not None:
        from asktell.runner.workers.executors import OnExecutor

        size = settings.workers if settings.workers > 1 else None
        return OnExecutor(objective, settings.executor, size, settings.timeout)
    if settings.workers > 1 or settings.timeout is not None:
        from asktell.runner.workers.pool import Pool

        return Pool(objective, settings.workers, settings.timeout)
    return InProcess(objective, takes_several)


def _problem_of(explicit: ExplicitConstraints, settings: Settings) -> Problem:
    return Problem(
        simulator={"constraints": explicit.describe()},
        noisy=settings.noisy,
        target=settings.target,
        patience=settings.patience,
        explicit=explicit or None,
        recompute=functools.partial(measure_again, explicit),
    )
