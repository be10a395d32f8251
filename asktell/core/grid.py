"""The values `low + k * step` of a variable with a step, each as a person would write it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from asktell.core.types import Floats, Mask

#: How near a given number must be to a value, as a share of the step, to stand for it. It takes in
#: sums such as 0.1 + 0.2, and a third that was printed with seven digits.
TOLERANCE = 1e-6
_ROUNDING = 4 * np.finfo(float).eps  # The relative error of a few operations.
_EXACT_INTEGER = 2**53
_MAX_DENOMINATOR = 10_000


class Grid(Sequence[float]):
    """Every value from `low` that does not pass `high`.

    They are worked out in exact fractions and rounded once, which gives 0.9 where floats give
    0.8999999999999999.
    """

    def __init__(self, low: float, high: float, step: float) -> None:
        self.low, self.high, self.step = low, high, step
        first, stride = _as_meant(low), _as_meant(step)
        # Value k is (first + k * stride) / denominator, in whole numbers.
        self.denominator = math.lcm(first.denominator, stride.denominator)
        self.first, self.stride = int(first * self.denominator), int(stride * self.denominator)
        self.slack = 0.0 if type(step) is int else TOLERANCE * step + _ROUNDING * max(abs(low), abs(high))
        self._count = int((_as_meant(high) + Fraction(self.slack) - first) / stride) + 1

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        value = (self.first + range(self._count)[index] * self.stride) / self.denominator
        return float(min(max(value, self.low), self.high))

    @property
    def fits_floats(self) -> bool:
        """Whether floats hold those whole numbers exactly."""
        return max(self.denominator, abs(self.first) + self._count * self.stride) <= _EXACT_INTEGER


class Grids:
    """Several grids at once, for arrays that have a column for each."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        ranges = [(grid.low, grid.high, grid.step, grid.slack, len(grid) - 1) for grid in grids]
        self.low, self.high, self.step, self._slack, self._last = np.array(ranges, dtype=float).T
        terms = [
            (grid.first, grid.stride, grid.denominator) if grid.fits_floats else (0, 0, 1) for grid in grids
        ]
        self._first, self._stride, self._denominator = np.array(terms, dtype=float).T
        self._beyond_floats = {column: grid for column, grid in enumerate(grids) if not grid.fits_floats}

    def at(self, indices: Floats) -> Floats:
        """The values with these indices."""
        values = (self._first + indices * self._stride) / self._denominator
        for column, grid in self._beyond_floats.items():
            rows = indices[..., column]
            values[..., column] = np.reshape([grid[int(index)] for index in rows.flat], rows.shape)
        return np.minimum(np.maximum(values, self.low), self.high)

    def nearest(self, numbers: Floats) -> Floats:
        """The indices of the values nearest to finite numbers."""
        return np.minimum(np.maximum(np.floor((numbers - self.low) / self.step + 0.5), 0.0), self._last)

    def match(self, numbers: Floats) -> tuple[Floats, Mask]:
        """The value nearest to each number, and whether it differs by no more than rounding."""
        values = self.at(self.nearest(np.fmin(np.fmax(numbers, self.low), self.high)))
        return values, (values - self._slack <= numbers) & (numbers <= values + self._slack)


def _as_meant(number: float) -> Fraction:
    """The short decimal or simple fraction that a float stands for: 3/10 for 0.1 * 3, and 1/3 for 1 / 3."""
    exact = Fraction(number)
    if type(number) is int:
        return exact
    if float(written := f"{number:.14g}") == number:
        return Fraction(written)
    for meant in (Fraction(f"{number:.12g}"), exact.limit_denominator(_MAX_DENOMINATOR)):
        if abs(meant - exact) <= _ROUNDING * abs(number):
            return meant
    return Fraction(repr(number))
