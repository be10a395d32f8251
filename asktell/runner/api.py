"""`minimize` and `run`: from the user's arguments to the loop, and from the loop to a result."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from asktell.algorithms import create
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.internals import Internals
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space, SpaceLike
from asktell.jobs.constraints import from_scipy
from asktell.jobs.objective import Objective
from asktell.jobs.prechecks import precheck_of_stated
from asktell.runner.loop import Loop
from asktell.runner.progress import counted, with_error
from asktell.runner.settings import Settings
from asktell.runner.workers.base import Workers
from asktell.runner.workers.in_process import InProcess
from asktell.study.opening import open_study, stored_entry, study_directory
from asktell.study.problem import Problem
from asktell.study.recorder import MemoryRecorder, Recorder
from asktell.study.restating import restate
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
    Internals(opt).tol = tol
    return run(
        opt, fun, args=args, constraints=constraints, callback=callback, batched=batched, workers=workers,
        executor=executor, asynchronous=asynchronous, study=study, noisy=noisy, timeout=timeout,
        retries=retries, max_failures=max_failures, retry_failed=retry_failed, max_time=max_time,
        target=target, progress=progress, patience=patience, force=force,
    )  # fmt: skip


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
    if not callable(fun):
        raise InvalidType(f"The objective must be a function, not {show(fun)}.")
    settings = Settings(
        callback=callback, batched=batched, workers=workers, executor=executor, asynchronous=asynchronous,
        noisy=noisy, timeout=timeout, retries=retries, max_failures=max_failures, retry_failed=retry_failed,
        max_time=max_time, target=target, progress=progress, patience=patience, force=force,
    )  # fmt: skip
    if retry_failed and study is None:
        raise InvalidValue("retry_failed runs a study's failed points again, so it needs study=.")
    check_target(opt, settings.target)
    space = Internals(opt).space
    stated = from_scipy(constraints, len(space.names))
    args = args if isinstance(args, tuple) else (args,)
    objective = Objective(fun, args, stated, space, settings.batched, opt.objectives)
    pool = _workers_for(
        objective, settings, takes_several=study is None and target is None and patience is None
    )
    if asynchronous is None:
        asynchronous = opt.asynchronous or (pool.parallel and not batched)
    opt.asynchronous = asynchronous
    with _recorder_for(opt, study, settings, objective) as recorder:
        loop = Loop(recorder, pool, settings)
        try:
            loop.run()
        except (KeyboardInterrupt, SystemExit):
            print(_parting_words(recorder, study), file=sys.stderr)
            raise
    return _result_of(loop)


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


def _recorder_for(
    opt: Optimizer, study: Any, settings: Settings, objective: Objective
) -> contextlib.AbstractContextManager[Recorder]:
    space, stated = objective.space, objective.constraints
    problem = Problem(
        simulator={"constraints": {str(place): each.describe() for place, each in enumerate(stated)}},
        noisy=settings.noisy,
        target=settings.target,
        patience=settings.patience,
        precheck=precheck_of_stated(stated, space),
        stated=objective.stated_constraints if stated else None,
        rework=functools.partial(restate, stated, space),
    )
    if study is None:
        return contextlib.nullcontext(MemoryRecorder(opt, problem))
    return open_study(study_directory(study), opt, problem, force=settings.force)


def _parting_words(recorder: Recorder, study: Any) -> str:
    words = f"Stopped after {recorder.opt.evaluations} of {recorder.budget} evaluations."
    if recorder.opt.objectives > 1:
        words += f" The front has {counted(len(recorder.inner.front().objectives), 'point')} so far."
    elif best := recorder.best:
        space = recorder.inner.space
        value = repr(best.value) if math.isnan(best.error) else with_error(best.value, best.error)
        point = space.params(best.x) if space.named else best.x.tolist()
        words += f" The best so far is {value}{'' if best.feasible else ' (infeasible)'} at {point}."
    return words + ("" if study is None else " The same call again resumes.")


def _result_of(loop: Loop) -> "OptimizeResult":
    result, recorder = loop.recorder.opt.result(), loop.recorder
    parts = [loop.ending or recorder.exhausted]
    if result.nfev or result.x is not None or not parts[0]:
        parts.append(result.message.replace(f" of {recorder.opt.budget} ", f" of {recorder.budget} "))
    if result.get("front"):
        parts.append(f"The front has {counted(len(result.front), 'point')}.")
    if "front" not in result and not math.isnan(error := result.get("fun_error", math.nan)):
        parts.append(f"The best value is estimated as {with_error(result.fun, error)}.")
    if loop.last_failure:
        parts.append(f"{result.nfailed} failed, the last with: {loop.last_failure.reason}")
    result.message = " ".join(part for part in parts if part)
    return result
