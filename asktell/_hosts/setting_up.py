"""For a host that sets a run up: its imports, the method's options, and the budget to begin with."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from asktell import algorithms
from asktell.algorithms import REGISTRY
from asktell.algorithms.auto.policy import TINY_BUDGET
from asktell.core.errors import InvalidType, InvalidValue, unknown
from asktell.core.optimizer import MAX_EVALUATIONS as MAX_EVALUATIONS
from asktell.runner.api import EVALUATIONS_PER_VARIABLE as EVALUATIONS_PER_VARIABLE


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
    """Refuse the options that the host sets in its own way. `instead` says how, for each of them."""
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


def first_budget(method: str, dimension: int) -> int:
    """What to plan for in a host of costly evaluations that names no budget. `Host.ask` doubles it.

    `auto` spends a large budget freely, so it begins with a small one. The others need thousands anyway.
    """
    return dimension * (TINY_BUDGET if method == "auto" else EVALUATIONS_PER_VARIABLE)
