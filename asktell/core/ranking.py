"""How results compare.

A result is ranked by its constraint violation first and its value second. NumPy orders complex
numbers in just that way, by real part and then imaginary part, so a *score* is the number
`violation + value * 1j`. Then `<`, `<=`, `argmin` and `argsort` rank results correctly, and no
method needs a special case for constraints or failures. Lower is always better.

A missing value is infinite. A failure has an infinite violation too, so it ranks last.

A point with no value may have only some of its constraints: those that need no evaluation. If it
breaks one, it ranks behind every point that was fully measured. Otherwise a search would settle just
outside such a constraint, where the others never count against it.
"""

import math
from typing import Any

import numpy as np

from asktell.core.types import Floats, Scores

_FAILED = complex(np.inf, np.inf)
FAILED = np.complex128(_FAILED)
_LARGEST = np.finfo(float).max
# The 16th root of any float lies between 1e-21 and 1e20, so these keep their order from 1e249 to 1e290.
_PARTLY_MEASURED, _ROOT = 1e270, 1 / 16


def score(values: Floats, constraints: Floats | None = None) -> Scores:
    """The scores of n values to minimise, and of their (n, m) constraint values."""
    if constraints is None and len(values) == 1:  # Plain floats are several times quicker for one point.
        only = values.item()
        return np.array([complex(0.0, only) if math.isfinite(only) else _FAILED])
    scores = np.zeros(len(values), dtype=np.complex128)
    scores.imag = values
    has_value = np.isfinite(values)
    if constraints is not None:
        with np.errstate(over="ignore"):
            scores.real = np.minimum(np.maximum(constraints, 0.0).sum(axis=1), _LARGEST)
        scores.imag[~has_value] = np.inf
        if np.count_nonzero(partly := np.isnan(scores.real) & ~has_value):
            scores.real[partly] = _PARTLY_MEASURED * known_violation(constraints[partly]) ** _ROOT
        scores[np.isnan(scores.real) | (~has_value & (scores.real == 0))] = FAILED
    elif np.count_nonzero(has_value) < len(values):
        scores[~has_value] = FAILED
    return scores


def known_violation(constraints: Floats) -> Floats:
    """For each row, the sum of its positive values. NaN counts for nothing."""
    with np.errstate(over="ignore"):
        return np.minimum(np.fmax(constraints, 0.0).sum(axis=1), _LARGEST)


def value(scores: Any) -> Any:
    return scores.imag


def violation(scores: Any) -> Any:
    return scores.real


def succeeded(scores: Any) -> Any:
    """Whether each result ranks above a failure. It may be infeasible, and then need not have a value."""
    return scores.real < np.inf


def failure_count(scores: Scores) -> int:
    if len(scores) == 1:
        return int(scores.item() == _FAILED)
    return len(scores) - int(np.count_nonzero(succeeded(scores)))


def feasible(scores: Any) -> Any:
    return scores.real == 0
