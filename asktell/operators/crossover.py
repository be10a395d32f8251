"""Which coordinates a trial takes from its mutant."""

import numpy as np

from asktell.core.types import Floats, Mask, Rng


def binomial(rng: Rng, rates: Floats, dimension: int) -> Mask:
    """Each coordinate with probability CR, and one of them for certain."""
    mask = rng.random((len(rates), dimension)) < rates[:, None]
    mask[np.arange(len(rates)), (rng.random(len(rates)) * dimension).astype(np.int64)] = True
    return mask


def exponential(rng: Rng, rates: Floats, dimension: int) -> Mask:
    """A cyclic run of coordinates from a random start, which goes on with probability CR."""
    start, draw = rng.random((2, len(rates)))
    with np.errstate(divide="ignore", invalid="ignore"):
        further = np.where(rates < 1, np.log1p(-draw) / np.log(rates), np.inf)  # Geometric, once floored.
    offset = (np.arange(dimension) - (start * dimension).astype(np.int64)[:, None]) % dimension
    return offset <= further[:, None]


def cross(parents: Floats, mutants: Floats, mask: Mask) -> Floats:
    return np.where(mask, mutants, parents)


CROSSOVERS = {"bin": binomial, "exp": exponential}
