"""How many objectives a run has, and which of them are maximised."""

from typing import Any, TypeAlias

import numpy as np

from asktell.core.checks import flag
from asktell.core.errors import InvalidValue, show
from asktell.core.types import Floats

MAX_OBJECTIVES = 20  # With so many, nearly every point is on the front already.

#: One flag for one objective, and a list with a flag for each of several.
Maximize: TypeAlias = bool | list[bool]


def read_maximize(maximize: Any, count: int) -> Maximize:
    """The caller's flag or flags for `count` objectives. A single flag holds for them all."""
    if isinstance(maximize, list | tuple) or (isinstance(maximize, np.ndarray) and maximize.ndim):
        flags = [flag("Each item of maximize", each) for each in maximize]
    else:
        flags = [flag("maximize", maximize)] * count
    if len(flags) != count:
        raise InvalidValue(
            f"maximize is {show(maximize)}, but objectives is {count}. "
            "Give the number of objectives, and True or False for each."
        )
    return flags if count > 1 else flags[0]


def count_of(maximize: Maximize) -> int:
    return len(maximize) if isinstance(maximize, list) else 1


def signs(maximize: Maximize) -> Floats:
    """The (m,) factors that turn the user's values into objectives to minimise, and back."""
    return np.where(np.atleast_1d(maximize), -1.0, 1.0)
