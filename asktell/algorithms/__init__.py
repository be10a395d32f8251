"""The methods, a folder for each family, and the registry that finds them by name."""

from typing import Any

from asktell.algorithms import release_1
from asktell.algorithms.aidea import AIDEA, MPAIDEA, MPAIDEAALR
from asktell.algorithms.auto import Auto
from asktell.algorithms.de import (
    DE,
    EPSDE,
    JADE,
    JDE,
    LSHADE,
    LSRTDE,
    MTDE,
    ODE,
    SHADE,
    CoDE,
    JDElscop,
    MDEpBX,
    SaDE,
)
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.optimizer import Optimizer
from asktell.core.space import SpaceLike

_CLASSES: list[type[Optimizer]] = [
    Auto,
    MPAIDEA,
    MPAIDEAALR,
    AIDEA,
    DE,
    JDE,
    MTDE,
    JDElscop,
    JADE,
    SHADE,
    LSHADE,
    LSRTDE,
    SaDE,
    EPSDE,
    MDEpBX,
    CoDE,
    ODE,
]
REGISTRY = {cls._name: cls for cls in _CLASSES}

release_1.keep_importable()


def methods() -> list[str]:
    """The names that `create` takes."""
    return list(REGISTRY)


def create(method: str, space: SpaceLike, **options: Any) -> Optimizer:
    """An optimiser by name. `budget` is required; `Optimizer` and the method's class describe the options."""
    if not isinstance(method, str):
        raise InvalidType(f"The first argument is a method's name, such as 'auto', not {show(method)}.")
    if method not in REGISTRY:
        raise InvalidValue(unknown("method", method, REGISTRY))
    return REGISTRY[method](space, **options)
