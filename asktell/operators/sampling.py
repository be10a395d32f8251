"""Designs that spread points over the unit box."""

import warnings

import numpy as np

from asktell.core.types import Floats, Rng


def uniform(rng: Rng, count: int, dimension: int) -> Floats:
    return rng.random((count, dimension))


def latin_hypercube(rng: Rng, count: int, dimension: int) -> Floats:
    """One point in each of `count` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (slices + rng.random((count, dimension))) / count


def sobol(rng: Rng, count: int, dimension: int) -> Floats:
    """The first points of a scrambled Sobol sequence."""
    from scipy.stats import qmc

    # SciPy would spawn from a generator's seed sequence, which a checkpoint does not hold.
    sequence = qmc.Sobol(dimension, seed=int(rng.integers(2**63)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # It prefers a power of two.
        return sequence.random(count)


DESIGNS = {"uniform": uniform, "lhs": latin_hypercube, "sobol": sobol}
