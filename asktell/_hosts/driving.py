"""For a host that sets the run up and drives it: checks before the problem is known, and no end of points."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from asktell import algorithms
from asktell.algorithms import REGISTRY
from asktell.algorithms.auto.policy import TINY_BUDGET
from asktell.core import ranking
from asktell.core.batch import Batch
from asktell.core.errors import InvalidType, InvalidValue, unknown
from asktell.core.internals import Internals
from asktell.core.optimizer import Optimizer
from asktell.core.result import Recommendation
from asktell.core.types import Floats
from asktell.runner.api import EVALUATIONS_PER_VARIABLE

#: Points in a row that are answered with an earlier result. The next goes out, as no new one may be left.
MAX_REPEATS = 30


@contextlib.contextmanager
def extra(host: str, module: str | None = None) -> Iterator[None]:
    """Around a host's imports: says how to install it if it is missing."""
    module = module or host
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module:
            raise
        raise ModuleNotFoundError(
            f'asktell.adapters.{host} needs {module}. In a clone of asktell, run: pip install ".[{host}]"',
            name=module,
        ) from None


def refuse_options(options: Mapping[str, Any], instead: Mapping[str, str]) -> None:
    """`instead` has the host's own way to set some options."""
    for name in options.keys() & instead.keys():
        raise InvalidType(f"{name!r} cannot be given here. {instead[name]}")


def check_method(method: str, options: Mapping[str, Any], instead: Mapping[str, str]) -> None:
    """Refuse a bad method or option before the problem is known."""
    refuse_options(options, instead)
    algorithms.create(method, [(0, 1)] * 2, **{"budget": 100, **options})


def option_names(method: str) -> list[str]:
    if method not in REGISTRY:
        raise InvalidValue(unknown("method", method, REGISTRY))
    return [field.name for field in fields(REGISTRY[method])]


def takes(method: str, option: str) -> bool:
    """Whether a method has this option."""
    return option in option_names(method)


def first_budget(method: str, dimension: int) -> int:
    """What to plan for in a host of costly evaluations that names no budget. `ask_anyway` doubles it.

    `auto` spends a large budget freely, so it begins with a small one. The others need thousands anyway.
    """
    return dimension * (TINY_BUDGET if method == "auto" else EVALUATIONS_PER_VARIABLE)


def ask_anyway(opt: Optimizer, n: int | None, horizon: float = math.inf) -> Batch:
    """From one to `n` points, or a step, for a host that cannot be told to wait or that the budget is spent.

    A spent budget grows to `horizon` if that is finite and further, and else doubles. A step that
    still awaits results makes the run asynchronous.
    """
    if len(batch := opt.ask(n)):
        return batch
    if opt.evaluations + len(opt.pending) >= opt.budget:
        opt.extend(int(horizon) - opt.budget if opt.budget < horizon < math.inf else opt.budget)
    else:
        opt.asynchronous = True
    return ask_anyway(opt, n, horizon)


def tell_free(opt: Optimizer, which: Any, values: Any, constraints: Any) -> None:
    """Give results that cost no budget: a repeat's, or no value for a point that broke a constraint."""
    Internals(opt).tell(which, values, constraints, free=True)


def count_as_spent(opt: Optimizer, count: int) -> None:
    """Charge the budget for evaluations that were not asked, where the host's own count includes them."""
    Internals(opt).set_counts(evaluations=opt.evaluations + count)


def relocate(opt: Optimizer, id: int, x: Floats) -> None:
    """Say that a pending point was changed before its evaluation, so that its result goes with `x`."""
    Internals(opt).relocate(id, x)


def restart_from_best(opt: Optimizer) -> None:
    """Go on with a new search that knows only the best point."""
    inner, pending = Internals(opt), opt.pending
    if inner.best is not None:
        counts = {"evaluations": opt.evaluations, "failures": inner.failures, "next_id": inner.next_id}
        inner.rebuild(inner.best.evaluation, (pending.ids, pending.x), **counts)


def set_tol(opt: Optimizer, tol: float | None) -> None:
    Internals(opt).tol = tol


def best_id(opt: Optimizer) -> int | None:
    """The id of the best result that was told, which under noise need not be the one recommended."""
    best = Internals(opt).best
    return None if best is None else best.id


def recommendation(opt: Optimizer) -> Recommendation | None:
    return Internals(opt).recommendation()


def count_objectives(opt: Optimizer, count: int) -> None:
    """Set the number of objectives, at any time before the first value. Another number later is refused."""
    Internals(opt).count_objectives(count)


class Members(NamedTuple):
    """Points with their ranking. Infinity stands for a missing value, and for the violation of a failure."""

    x: Floats
    values: Floats
    violations: Floats


def members(opt: Optimizer) -> Members:
    x, scores = Internals(opt).members()
    return Members(x, ranking.value(scores), ranking.violation(scores))


def minima(opt: Optimizer) -> list[Floats]:
    """The local minima that the method keeps, as `members` would show them."""
    inner = Internals(opt)
    found = inner.search.minima()
    return [] if found is None else list(inner.space.box.to_user(found[0]))


def as_members(opt: Optimizer, x: Floats) -> Floats:
    """Given points as `members` would show them, which may differ in the last bit."""
    box = Internals(opt).space.box
    return box.to_user(box.to_unit(x))
