"""For a host that sets the run up and drives it: checks before the problem is known, and no end of points."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from asktell import algorithms
from asktell.algorithms import REGISTRY
from asktell.core import ranking
from asktell.core.batch import Batch
from asktell.core.errors import InvalidType, InvalidValue, unknown
from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats


@contextlib.contextmanager
def extra(host: str) -> Iterator[None]:
    """Around a host's imports: says how to install it if it is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != host:
            raise
        raise ModuleNotFoundError(
            f'asktell.adapters.{host} needs {host}. In a clone of asktell, run: pip install ".[{host}]"',
            name=host,
        ) from None


def check_method(method: str, options: Mapping[str, Any], instead: Mapping[str, str]) -> None:
    """Refuse a bad method or option before the problem is known. `instead` has the host's way to set some."""
    for name in options.keys() & instead.keys():
        raise InvalidType(f"{name!r} cannot be given here. {instead[name]}")
    algorithms.create(method, [(0, 1)] * 2, **{"budget": 100, **options})


def takes(method: str, option: str) -> bool:
    """Whether a method has this option."""
    if method not in REGISTRY:
        raise InvalidValue(unknown("method", method, REGISTRY))
    return any(field.name == option for field in fields(REGISTRY[method]))


def ask_anyway(opt: Optimizer, n: int, horizon: float = math.inf) -> Batch:
    """From one to `n` points, for a host that cannot be told to wait or that the budget is spent.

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


def tell_unpaid(opt: Optimizer, which: Any, constraints: Any) -> None:
    """Tell of points that broke a cheap constraint and were never evaluated. They cost no budget."""
    opt._recall(which, [None] * len(constraints), constraints)


def set_tol(opt: Optimizer, tol: float | None) -> None:
    opt._set_tol(tol)


def best_id(opt: Optimizer) -> int | None:
    return None if opt._ledger.best is None else opt._ledger.best.id


class Members(NamedTuple):
    """Points with their ranking. Infinity stands for a missing value, and for the violation of a failure."""

    x: Floats
    values: Floats
    violations: Floats


def members(opt: Optimizer) -> Members:
    unit, scores = opt._ledger.search.members()
    box = opt._ledger.context.box
    return Members(box.to_user(unit), ranking.value(scores).copy(), ranking.violation(scores).copy())


def as_members(opt: Optimizer, x: Floats) -> Floats:
    """Given points as `members` would show them, which may differ in the last bit."""
    box = opt._ledger.context.box
    return box.to_user(box.to_unit(x))
