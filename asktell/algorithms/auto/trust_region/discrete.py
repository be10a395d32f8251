"""Integers, steps and choices in a trust region. The model treats their axes as continuous."""

import numpy as np

from asktell.core.box import Box
from asktell.core.types import Floats, Rng
from asktell.models.frame import Frame

MAX_ALTERNATIVES = 8  # Of an unordered choice that has more values, a random few are looked at each time.


def neighbours(x: Floats, box: Box, rng: Rng) -> Floats:
    """The points that differ from `x` in one discrete variable: by one step, or in any value of a choice."""
    axes, shifts, cells = [], [], box.cell_of(x[None])[0]
    for axis in np.flatnonzero(box.rounded):
        others = [-1, 1]
        if box.unordered[axis]:
            count = box.cells[axis]
            others = (rng.choice(count, min(count, MAX_ALTERNATIVES), replace=False) - cells[axis]).tolist()
        axes += [axis] * len(others)
        shifts += others
    moves = np.zeros((len(axes), len(x)))
    moves[np.arange(len(axes)), axes] = shifts
    points = box.snap(x[None], moves)
    return points[(points != x).any(axis=1)]


def round_at_random(x: Floats, box: Box, rng: Rng) -> Floats:
    """Each discrete coordinate at one of the two values beside it, and more likely at the nearer."""
    if not box.has_cells:
        return x
    nearest = box.snap(x)
    other = box.snap(x, np.sign(x - nearest))
    return np.where(rng.random(x.shape) * np.abs(other - nearest) < np.abs(x - nearest), other, nearest)


def cell_widths(x: Floats, box: Box) -> Floats:
    """The distance from `x` to the next value on each axis, or 0 on a continuous one."""
    if not box.has_cells:
        return np.zeros(len(x))
    below, here, above = box.snap(x[None], np.array([[-1.0], [0.0], [1.0]]))
    return np.maximum(above - here, here - below)


def neighbour_distance(frame: Frame, box: Box) -> float:
    """The typical length, in radii, of a move by one step of a discrete variable. 0 if there is none."""
    if not box.has_cells:
        return 0.0
    widths = cell_widths(frame.centre, box)
    beside = np.clip(frame.centre + np.where(frame.centre > 0.5, -widths, widths), 0.0, 1.0)
    lengths = np.abs(frame.warped(beside) - frame.warped(frame.centre)) / frame.extents
    return float(np.median(lengths[box.rounded]))
