"""For users of `scipy.optimize`: `minimize`, a `method` for SciPy's own, and `differential_evolution`."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from asktell import minimize
from asktell._hosts import InvalidType, InvalidValue, show, unknown
from asktell._hosts.journal import open_journal

from ._method import Method
from ._plan import Plan, read_seed
from ._polish import polish_result
from ._problem import Problem
from ._run import Run

__all__ = ["differential_evolution", "method", "minimize"]


def method(name: str = "auto", **options: Any) -> Callable[..., OptimizeResult]:
    """A callable for `scipy.optimize.minimize(method=...)`.

    Args:
        name: One of `asktell.methods()`.
        **options: The method's options; SciPy's `maxfev`, `maxiter`, `f_target`, `return_all` and `disp`; and
            the keywords of `asktell.minimize`, such as `budget`, `seed`, `workers` and `study`. SciPy's
            `options` take the same.
    """
    return Method(name, options)


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., Any] = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., OptimizeResult] = True,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: int | Callable[..., Any] = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
    method: str = "de",
    budget: int | None = None,
    study: str | os.PathLike[str] | None = None,
    force: bool = False,
    noisy: bool = False,
    patience: int | None = None,
) -> OptimizeResult:
    """`scipy.optimize.differential_evolution`, which describes the other arguments and the result.

    Args:
        method: "de" is SciPy's algorithm. Any other of `asktell.methods()` has its own operators, and runs
            until its budget is spent unless `tol`, `atol` or `maxiter` is changed.
        budget: The most points at which `func` is evaluated, the polish included.
        study: A directory that stores every result. The same call again resumes.
        force: Let a study go on from its rows with other bounds, operators, method or seed.
        noisy: The same point may give another value, so repeats are evaluated and nothing is polished.
        patience: End the search once this many evaluations in a row have not improved the result.
    """
    if rng is not None and seed is not None:
        raise InvalidType(
            "differential_evolution() got both rng and seed, which is its older name. Give one."
        )
    if callback is not None and not callable(callback):
        raise InvalidType(f"callback must be a function, not {show(callback)}.")
    immediate, vectorized = _schedule(updating, workers, vectorized)
    problem = Problem(func, args, bounds, integrality, constraints, workers, vectorized)
    plan = Plan(
        problem=problem, method=method, strategy=strategy, mutation=mutation, recombination=recombination,
        maxiter=maxiter, popsize=popsize, init=init, x0=x0, tol=tol, atol=atol, immediate=immediate,
        budget=budget, noisy=noisy, patience=patience,
    )  # fmt: skip
    source = seed if rng is None else rng
    is_legacy_rng = rng is None and not isinstance(seed, np.random.Generator)
    opt = plan.optimizer(read_seed(source, study))
    with (
        problem.started(),
        open_journal(opt, study, plan.search_budget, plan.settings(), force) as journal,
    ):
        result = Run(plan, journal, callback, disp, is_legacy_rng).search()
        if polish and not noisy:
            polish_result(result, polish, problem, journal, plan.budget - opt.evaluations, disp)
    if not result.get("maxcv", 0) <= 0:
        result.success = False
        result.message = f"The solution does not satisfy the constraints, MAXCV = {result.maxcv}"
    return result


def _schedule(updating: str, workers: Any, vectorized: bool) -> tuple[bool, bool]:
    """Whether updating is immediate and `func` vectorized, once the keywords have overridden each other."""
    if updating not in ("immediate", "deferred"):
        raise InvalidValue(unknown("updating", updating, ("immediate", "deferred")))
    if vectorized and workers != 1:
        vectorized = False
        warnings.warn(
            "differential_evolution: the 'workers' keyword overrides the 'vectorized' keyword", stacklevel=3
        )
    if updating == "immediate" and (vectorized or workers != 1):
        updating = "deferred"
        warnings.warn(
            f"differential_evolution: the '{'vectorized' if vectorized else 'workers'}' keyword has "
            "overridden updating='immediate' to updating='deferred'",
            stacklevel=3,
        )
    return updating == "immediate", bool(vectorized)
