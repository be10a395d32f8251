"""Ways back into the unit box."""

import numpy as np

from asktell.core.types import Floats


def midpoint(trials: Floats, parents: Floats) -> Floats:
    """A coordinate past a bound goes halfway from its parent's to that bound."""
    inside = trials.clip(0.0, 1.0)
    return np.where(inside == trials, trials, (parents + inside) / 2)


def reflect(trials: Floats) -> Floats:
    """Mirror at the bounds, and clip what is still outside."""
    return (2 * trials.clip(0.0, 1.0) - trials).clip(0.0, 1.0)
