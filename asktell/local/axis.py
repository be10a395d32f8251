"""The search along the axes that CBPI calls S (Poikolainen, Neri and Caraffini 2015, Algorithm 1).

Departures, which `PrintedAxisSearch` undoes: a probe must be strictly better, as in the authors' program, or
a plateau would never let the radius shrink; and a search ends early once its radius is lost in rounding.
The paper gives the radius no unit. It is a share of each range, as in that program.
"""

import numpy as np

from asktell.core.search import Context
from asktell.core.types import Floats, Ints, Mask, Scores
from asktell.local.side_by_side import SideBySide

FIRST_RADIUS = 0.4  # ξ, as a share of each range


class AxisSearch(SideBySide, tag="axis-search"):
    """Along each axis it tries a step of the radius down, and if that fails half as far up."""

    min_radius = 1e-15

    def __init__(self, context: Context, x: Floats, scores: Scores, allowance: int) -> None:
        super().__init__(context, x, scores, allowance)
        self.radius = np.full(len(x), FIRST_RADIUS)
        self.turns_back = np.zeros(len(x), dtype=bool)

    def steps(self, rows: Ints) -> Floats:
        steps = np.zeros((len(rows), self.context.dimension))
        lengths = self.radius[rows] * np.where(self.turns_back[rows], 0.5, -1.0)  # eqs. 2 and 1
        steps[np.arange(len(rows)), self.direction[rows]] = lengths
        return steps

    def learn(self, rows: Ints, improved: Mask) -> Ints:
        self.turns_back[rows] = ~(improved | self.turns_back[rows])
        return rows[~self.turns_back[rows]]

    def after_failed_sweep(self, rows: Ints) -> None:
        """Halve the radius."""
        self.radius[rows] /= 2
        self.probes_left[self.radius < self.min_radius] = 0


class PrintedAxisSearch(AxisSearch, tag="printed-axis-search"):
    """Algorithm 1 to the letter: a tie is a move, and only the budget ends the search."""

    ties_win = True
    min_radius = 0.0
