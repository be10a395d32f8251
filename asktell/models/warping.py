"""Monotone maps that make a response easier to model.

Stresses, masses and errors tend to be products of powers. They span decades, and are nearly linear in
logarithms. So both the outputs (Snelson et al. 2003) and the inputs (Snoek et al. 2014) may be warped.
"""

from typing import NamedTuple

import numpy as np

from asktell.core.types import Floats

MAX_EXPONENT = 30.0  # Far from the data, a prediction stays finite.
LINEAR_REACH = 1e3  # Times the range of the data: a warp that bends only so far out is linear in effect.
ASINH_BEND = 0.35  # In typical deviations: the two-sided warp is linear up to here.
LOG_POLES = (0.3, 2.0)  # In typical deviations: how far beyond the data a logarithm has its pole.


class OutputWarp(NamedTuple):
    """The map y = origin + up (e^t - 1) - down (e^-t - 1), for each column.

    It is a logarithm where `up` or `down` vanishes, asinh where they are equal, and linear if both are vast.
    """

    origin: Floats
    up: Floats
    down: Floats

    def apply(self, y: Floats) -> tuple[Floats, Floats]:
        """The warped values t, and dy/dt at each."""
        excess = y - self.origin + (self.up - self.down)
        slope = np.sqrt(excess * excess + 4 * self.up * self.down)
        larger = slope + np.abs(excess)  # The two roots of a quadratic in e^t, without cancellation.
        return np.log(np.where(excess > 0, larger / (2 * self.up), 2 * self.down / larger)), slope

    def undo(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """The values y, with dy/dt and d²y/dt²."""
        t = np.minimum(np.maximum(t, -MAX_EXPONENT), MAX_EXPONENT)
        rise, fall = self.up * np.expm1(t), self.down * np.expm1(-t)
        return self.origin + (rise - fall), rise + fall + self.slope, rise - fall + (self.up - self.down)

    @property
    def slope(self) -> Floats:
        """dy/dt at the origin."""
        return self.up + self.down


def candidate_warps(deviations: Floats, typical: Floats, linear_only: bool) -> OutputWarp:
    """Warps to choose from, for the columns of `deviations` repeated side by side. The first is linear."""
    lowest, highest = deviations.min(axis=0), deviations.max(axis=0)
    vast, none = LINEAR_REACH * np.maximum(highest - lowest, typical), 1e-9 * typical
    pairs = [(vast, vast)]
    if not linear_only:
        pairs.append((ASINH_BEND * typical, ASINH_BEND * typical))
        for pole in LOG_POLES:
            pairs += [(pole * typical - lowest, none), (none, pole * typical + highest)]
    up, down = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return OutputWarp(np.zeros(len(up)), up, down)


def warp_inputs(x: Floats, skew: Floats) -> Floats:
    """Map each axis of the unit box onto itself, like a log scale whose ends differ by e^skew."""
    return np.log1p(np.expm1(skew) * x) / skew


def unwarp_inputs(warped: Floats, skew: Floats) -> Floats:
    return np.expm1(skew * np.minimum(np.maximum(warped, 0.0), 1.0)) / np.expm1(skew)


def input_slopes(x: Floats, skew: Floats) -> Floats:
    """The derivative of `warp_inputs`."""
    return np.expm1(skew) / skew / (1 + np.expm1(skew) * x)
