"""Ways back into the unit box. Each mends `trials` in place and returns it."""

import numpy as np

from asktell.core.types import Floats, Ints, Rng

_BITS_OF_ONE = np.float64(1.0).view(np.uint64)


def midpoint(trials: Floats, parents: Floats) -> Floats:
    """A coordinate past a bound goes halfway from its parent's to that bound."""
    if len(outside := _outside(trials)):
        trials.put(outside, (parents.take(outside) + (trials.take(outside) > 1)) / 2)
    return trials


def reflect(trials: Floats) -> Floats:
    """Mirror at the bounds, and clip what is still outside."""
    if len(outside := _outside(trials)):
        strays = trials.take(outside)
        trials.put(outside, (2.0 * (strays > 1) - strays).clip(0.0, 1.0))
    return trials


def redraw(trials: Floats, rng: Rng) -> Floats:
    """A coordinate past a bound is drawn afresh."""
    if len(outside := _outside(trials)):
        trials.put(outside, rng.random(len(outside)))
    return trials


def wrap(trials: Floats) -> Floats:
    """Leave by one side of the box and come in by the other."""
    if len(outside := _outside(trials)):
        trials.put(outside, trials.take(outside) % 1.0)
    return trials


def _outside(trials: Floats) -> Ints:
    """The flat indices of the coordinates below 0 or above 1."""
    # Read as unsigned integers, floats keep their order and the negative ones come last: one test will do.
    return (trials.view(np.uint64) > _BITS_OF_ONE).ravel().nonzero()[0]
