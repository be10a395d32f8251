"""Limits on measured quantities, turned into constraint values that are feasible where they are <= 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell.core.types import Floats

EQUALITY_TOLERANCE = 1e-4

#: The least and the most that each named quantity may be; None is no limit.
Limits = Mapping[str, tuple[float | None, float | None]]


def excess(measured: Floats, low: Any, high: Any) -> Floats:
    """How far `measured` lies beyond each finite limit. Its last axis runs over the quantities."""
    low, high = (np.broadcast_to(limit, measured.shape[-1:]) for limit in (low, high))
    slack = EQUALITY_TOLERANCE * (low == high)
    below, above = np.isfinite(low), np.isfinite(high)
    with np.errstate(over="ignore"):  # An infinite excess is still on the right side.
        sides = [(low - slack)[below] - measured[..., below], measured[..., above] - (high + slack)[above]]
    return np.concatenate(sides, axis=-1)


def apply_limits(limits: Limits, measured: Floats | None) -> Floats | None:
    """Constraint values for the optimiser. Without limits, the measured values are those already."""
    if measured is None or not limits:
        return measured
    low, high = np.array(list(limits.values()), dtype=float).T
    return excess(measured, low, high)
