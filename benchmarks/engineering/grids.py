"""The values that a discrete variable may take, and the rule that makes half of a design's variables so."""

import math
from typing import Literal, NamedTuple

import numpy as np

MIN_VALUES = 8  # In a range with fewer whole numbers, an integer would hardly be a search.
STEPS = 40  # At most this many, each 1, 2 or 5 times a power of ten.
CATALOGUE_SIZE = 24
CATALOGUE_DIGITS = 4


class Grid(NamedTuple):
    kind: Literal["integer", "step", "catalogue"]
    values: tuple[float, ...]  # Rising, in the problem's own units.
    step: float | None = None


def grids_for(low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> dict[int, Grid]:
    """Every other variable, by its axis. The three kinds take turns."""
    makers = _integers, _steps, lambda least, most: _catalogue(least, most, rng)
    first = rng.integers(len(makers))
    return {
        axis: makers[(first + turn) % len(makers)](float(low[axis]), float(high[axis]))
        for turn, axis in enumerate(range(0, len(low), 2))
    }


def _integers(low: float, high: float) -> Grid:
    values = tuple(range(math.ceil(low), math.floor(high) + 1))
    return Grid("integer", values, 1) if len(values) >= MIN_VALUES else _steps(low, high)


def _steps(low: float, high: float) -> Grid:
    least = (high - low) / STEPS
    exponent = math.floor(math.log10(least))
    step = next(size for digit in (1, 2, 5, 10) if (size := float(f"{digit}e{exponent}")) >= least)
    multiples = range(math.ceil(round(low / step, 9)), math.floor(round(high / step, 9)) + 1)
    return Grid("step", tuple(round(multiple * step, -exponent) for multiple in multiples), step)


def _catalogue(low: float, high: float, rng: np.random.Generator) -> Grid:
    """As in a real catalogue, the gaps are irregular, and grow with the size."""
    gaps = np.geomspace(1, 6, CATALOGUE_SIZE - 1) * rng.uniform(0.5, 1.5, CATALOGUE_SIZE - 1)
    inner = low + (high - low) * np.cumsum(gaps)[:-1] / gaps.sum()
    return Grid("catalogue", (low, *(float(f"{size:.{CATALOGUE_DIGITS}g}") for size in inner), high))
