"""Points of a study file's space on which its formulas and formats are tried before any simulation."""

from typing import Any

import numpy as np

from asktell.core.space import Space
from asktell.core.variables import Choice, Variable, ends_of, values_of

_RANDOM_POINTS = 16


def sample_points(space: Space) -> list[dict[str, Any]]:
    """The centre, the lowest and the highest corner, and some points between, which are always the same."""
    corners = np.array([[0.5], [0.0], [1.0]]).repeat(len(space.names), axis=1)
    between = np.random.default_rng(0).random((_RANDOM_POINTS, len(space.names)))
    shares = np.vstack([corners, between])
    columns = [_at(variable, column) for variable, column in zip(space.variables, shares.T, strict=True)]
    return [space.params(row) for row in np.array(columns, dtype=float).T]


def _at(variable: Variable, shares: Any) -> Any:
    """The values that lie these shares of the way from a variable's lowest to its highest."""
    low, high = ends_of(variable)
    is_log = not isinstance(variable, Choice) and variable.log
    values = low ** (1 - shares) * high**shares if is_log else low * (1 - shares) + high * shares
    values[0] = float(f"{values[0]:.15g}")  # The centre is shown, so 0.2 should not be 0.19999999999999998.
    values = np.clip(values, low, high)
    if (allowed := values_of(variable)) is None:
        return values
    places = (values - low) / ((high - low) or 1) * (len(allowed) - 1)
    return [allowed[min(round(place), len(allowed) - 1)] for place in places.tolist()]
