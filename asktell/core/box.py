"""The map between the user's units and the unit box, in which every method works."""

from collections.abc import Sequence

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats
from asktell.core.variables import Choice, Real, Variable


class Box(State):
    """One axis from 0 to 1 for each variable that is free to move.

    An integer or a choice owns a cell of its axis for each value, so a method may treat every
    axis as continuous. `discrete` and `unordered` mark those axes, for methods that can do better.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        ranges = [(0, len(v.values) - 1) if isinstance(v, Choice) else (v.low, v.high) for v in variables]
        low, high = np.array(ranges, dtype=float).T
        moves = low < high
        if not moves.any():
            moves[0] = True  # A method needs an axis, even one that leads nowhere.
        free = [variable for variable, is_free in zip(variables, moves, strict=True) if is_free]

        self.fixed_point = low.copy()
        self.axes = np.flatnonzero(moves)
        self.dimension = len(self.axes)
        self.low, self.high = low[moves], high[moves]
        self.discrete = np.array([not isinstance(v, Real) for v in free]) | (self.low == self.high)
        self.unordered = np.array([isinstance(v, Choice) for v in free])
        self.log = np.array([not isinstance(v, Choice) and v.log for v in free])
        self.rounded = np.array([not isinstance(v, Real) for v in free])
        self.is_linear = not (self.log.any() or self.rounded.any())

        margin = 0.5 * self.rounded
        self.origin = self._warp(self.low - margin)
        top = self._warp(self.high + margin)
        self.width = top - self.origin
        # Rounding must not keep the upper bound out of reach.
        self.width = np.where(self.origin + self.width < top, np.nextafter(self.width, np.inf), self.width)

    def to_user(self, unit: Floats) -> Floats:
        """Rows of the unit box as rows in the user's units, exactly inside the bounds."""
        x = self._free_values(unit)
        if self.dimension == len(self.fixed_point):
            return x
        whole = np.tile(self.fixed_point, (len(x), 1))
        whole[:, self.axes] = x
        return whole

    def to_unit(self, x: Floats) -> Floats:
        return self._scale(x[:, self.axes])

    def snap(self, unit: Floats, shift: Floats | float = 0.0) -> Floats:
        """Rows with each discrete coordinate at the centre of its cell, or of the one `shift` cells on."""
        if not self.rounded.any():
            return unit
        centres = self._scale(np.clip(self._free_values(unit) + shift, self.low, self.high))
        return np.where(self.rounded, centres, unit)

    def _free_values(self, unit: Floats) -> Floats:
        x = unit * self.width
        x += self.origin
        if not self.is_linear:
            np.exp(x, out=x, where=self.log)
            # The exponential of a logarithm can fall just short of a bound.
            x = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, x))
            x = np.where(self.rounded, np.floor(x + 0.5), x)
        np.maximum(x, self.low, out=x)
        return np.minimum(x, self.high, out=x)

    def _scale(self, x: Floats) -> Floats:
        return np.clip((self._warp(x) - self.origin) / np.where(self.width > 0, self.width, 1.0), 0.0, 1.0)

    def _warp(self, x: Floats) -> Floats:
        return np.log(x, out=np.array(x, order="C"), where=self.log)
