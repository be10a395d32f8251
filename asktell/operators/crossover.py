"""Which coordinates a trial takes from its mutant."""

import numpy as np

from asktell.core.types import Floats, Mask, Rng

_LEVELS = 2**15  # CR is honoured to one part in this many.


def binomial(rng: Rng, crossover_rates: Floats, dimension: int) -> Mask:
    """Binomial crossover (Storn and Price 1997): each coordinate with probability CR, and one for certain."""
    count = len(crossover_rates) * dimension
    # Four draws from each 64-bit word: whole floats would cost more than all the rest of a generation.
    draws = rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count].reshape(-1, dimension)
    draws >>= 1
    mask = draws < (crossover_rates * _LEVELS).astype(np.uint16)[:, None]
    mask.put(
        np.arange(0, count, dimension) + (rng.random(len(crossover_rates)) * dimension).astype(np.int64), True
    )
    return mask


def unforced_binomial(rng: Rng, crossover_rates: Floats, dimension: int) -> Mask:
    """Each coordinate with probability CR, so that a trial may be a copy of its parent."""
    return rng.random((len(crossover_rates), dimension)) <= crossover_rates[:, None]


def exponential(rng: Rng, crossover_rates: Floats, dimension: int) -> Mask:
    """Exponential crossover: a cyclic run from a random start, which goes on with probability CR."""
    start, draw = rng.random((2, len(crossover_rates), 1))
    crossover_rates = np.minimum(np.maximum(crossover_rates, 1e-300), 1 - 1e-16)
    further = np.log1p(-draw) / np.log(crossover_rates[:, None])  # Geometric, once floored.
    first = (start * dimension).astype(np.int32)
    last = first + np.minimum(further, dimension).astype(np.int32)
    axes = np.arange(dimension, dtype=np.int32)
    return ((first <= axes) & (axes <= last)) | (axes <= last - dimension)


def cross(parents: Floats, mutants: Floats, mask: Mask) -> Floats:
    """The mutants where `mask` holds, to within rounding, and exactly the parents elsewhere."""
    trials = mutants - parents  # `np.where` takes four times as long on a random mask.
    trials *= mask
    trials += parents
    return trials


CROSSOVERS = {"bin": binomial, "exp": exponential}
