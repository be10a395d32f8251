"""The map between the user's units and the unit box, in which every method works."""

from collections.abc import Sequence

import numpy as np

from asktell.core.grid import Grid, Grids
from asktell.core.types import Floats, Ints
from asktell.core.variables import Choice, Real, Variable, ends_of, values_of


class Box:
    """One axis from 0 to 1 for each variable that is free to move.

    A variable with separate values owns a cell of its axis for each, so a method may treat every
    axis as continuous. For methods that can do better, `cells` counts them (0 on a continuous axis),
    `discrete` marks the axes that have any, `choices` those of a `Choice`, and `unordered` those whose
    neighbours are not alike.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        low, high = np.array([ends_of(variable) for variable in variables], dtype=float).T
        moves = low < high
        if not moves.any():
            moves[0] = True  # A method needs an axis, even one that leads nowhere.
        free = [variable for variable, is_free in zip(variables, moves, strict=True) if is_free]
        values = [values_of(variable) for variable in free]

        self.fixed_point = low.copy()
        self.axes = np.flatnonzero(moves)
        self.dimension = len(self.axes)
        self.low, self.high = low[moves], high[moves]
        self.cells = np.array([len(each or ()) for each in values], dtype=np.int64)
        self.discrete = self.cells > 0
        self.choices = np.array([isinstance(v, Choice) for v in free])
        self.unordered = np.array([isinstance(v, Choice) and not v.ordered for v in free])
        self.log = np.array([not isinstance(v, Choice) and v.log for v in free])
        self.rounded = np.array([not isinstance(v, Real) or v.step is not None for v in free])
        self.has_cells = bool(self.rounded.any())
        self.is_linear = not (self.has_cells or self.log.any())
        grids = {axis: each for axis, each in enumerate(values) if isinstance(each, Grid)}
        self._stepped = np.array(list(grids), dtype=np.int64)
        self._grids = Grids(list(grids.values())) if grids else None

        margin = 0.5 * self.rounded
        margin[self._stepped] = [grid.step / 2 for grid in grids.values()]
        # On a log scale, the first cell must not reach down to 0.
        self.origin = self._warp(self.low - np.where(self.log, np.minimum(margin, self.low / 2), margin))
        top = self._warp(self.high + margin)
        self.width = top - self.origin
        # Rounding must not keep the upper bound out of reach.
        self.width = np.where(self.origin + self.width < top, np.nextafter(self.width, np.inf), self.width)
        self._divisor = np.where(self.width > 0, self.width, 1.0)

    @property
    def sides(self) -> Floats:
        """The length of each axis in its variable's units, or in their logarithm. None is 0."""
        return self._divisor

    @property
    def proportions(self) -> Floats:
        """The sides as shares of the longest. None is so small that to divide by it would overflow."""
        return np.maximum(self.sides / self.sides.max(), 1e-100)

    def to_user(self, unit: Floats) -> Floats:
        """Rows of the unit box as rows in the user's units, exactly inside the bounds."""
        x = self._free_values(unit)
        if self.dimension == len(self.fixed_point):
            return x
        whole = np.tile(self.fixed_point, (len(x), 1))
        whole[:, self.axes] = x
        return whole

    def to_unit(self, x: Floats) -> Floats:
        """Rows in the user's units as rows of the unit box."""
        return self._scale(x[:, self.axes])

    def snap(self, unit: Floats, shift: Floats | float = 0.0) -> Floats:
        """Rows with each discrete coordinate at the centre of its cell, or of the one `shift` cells on."""
        if not self.has_cells:
            return unit
        if isinstance(shift, np.ndarray) or shift:
            return np.where(self.rounded, self.centre_of(self.cell_of(unit).astype(float) + shift), unit)
        return np.where(self.rounded, self._scale(self._free_values(unit)), unit)

    def cell_of(self, unit: Floats) -> Ints:
        """For each coordinate of some rows, the index of its cell. It is 0 on a continuous axis."""
        x = self._free_values(unit)
        cells = np.where(self.rounded, x - self.low, 0.0)
        if self._grids:
            cells[..., self._stepped] = self._grids.nearest(x[..., self._stepped])
        return cells.astype(np.int64)

    def centre_of(self, cells: Ints | Floats) -> Floats:
        """The coordinates of the values with these indices. Those past an end stand for that end."""
        indices = np.minimum(np.maximum(cells, 0.0), np.maximum(self.cells - 1, 0))
        x = self.low + indices
        if self._grids:
            x[..., self._stepped] = self._grids.at(np.rint(indices[..., self._stepped]))
        return self._scale(x)

    def slopes(self, x: Floats) -> Floats:
        """How fast each free variable changes along its axis, at a point in the user's units."""
        return self.width * np.where(self.log, x[self.axes], 1.0)

    def _free_values(self, unit: Floats) -> Floats:
        """The free variables in the user's units, each rounded to its nearest value."""
        x = unit * self.width
        x += self.origin
        if not self.is_linear:
            np.exp(x, out=x, where=self.log)
            # The exponential of a logarithm can fall just short of a bound.
            between = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, x))
            x = np.where(self.rounded, np.floor(between + 0.5), between)
            if self._grids:
                x[..., self._stepped] = self._grids.at(self._grids.nearest(between[..., self._stepped]))
        np.maximum(x, self.low, out=x)
        return np.minimum(x, self.high, out=x)

    def _scale(self, x: Floats) -> Floats:
        """The inverse of `_free_values`."""
        return np.minimum(np.maximum((self._warp(x) - self.origin) / self._divisor, 0.0), 1.0)

    def _warp(self, x: Floats) -> Floats:
        """The scale on which each axis is linear."""
        return np.log(x, out=np.array(x, order="C"), where=self.log)
