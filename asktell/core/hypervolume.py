"""The volume that points dominate, up to a reference point. All objectives are finite and minimised.

It is exact for two and three objectives. For more, where the exact cost grows as a power of n, it is
integrated along a fixed set of rays (Deng and Zhang 2019), so the same points give the same figure.
"""

from bisect import bisect_left
from functools import cache

import numpy as np

from asktell.core import pareto
from asktell.core.types import Floats

REFERENCE = 1.1  # On the front's own scale. Beyond 1, so that its ends count too.
RAYS = 8192  # They give the volume of five objectives within about 1%.
MAX_NUMBERS = 500_000  # In one temporary array.
# The rays from each point, for its contribution, are as many as keep n * n * rays under this, within limits.
CONTRIBUTION_COST, MIN_RAYS, MAX_RAYS = 1_000_000, 8, 256


def hypervolume(objectives: Floats, reference: Floats | float) -> float:
    """The volume that is dominated by some row and dominates `reference`."""
    gains = reference - objectives[(objectives < reference).all(axis=1)]
    if not len(gains):
        return 0.0
    if gains.shape[1] == 2:
        width, height = gains[(-gains[:, 0]).argsort(kind="stable")].T
        return float(width @ np.diff(np.maximum.accumulate(height), prepend=0.0))
    if gains.shape[1] == 3:
        return _swept_volume(-gains)
    sides, rays = gains.max(axis=0), _rays(gains.shape[1], RAYS)
    reach, unit = np.zeros(RAYS), gains / sides
    for start in range(0, len(unit), rows := MAX_NUMBERS // RAYS):
        reach = np.maximum(reach, _reach(unit[start : start + rows], rays).max(axis=0))
    return float(_volume_within(reach, rays) * sides.prod())


def relative_hypervolume(objectives: Floats, front: Floats) -> float:
    """The share that is dominated of the box from a front's ideal point to a tenth beyond its worst."""
    scaled = pareto.scaled(objectives, front)
    return hypervolume(scaled, REFERENCE) / REFERENCE ** objectives.shape[1]


def contributions(objectives: Floats, reference: Floats | float) -> Floats:
    """The volume that the front would lose with each row.

    Dominated rows, and equal rows after the first, are left out of the front and have none.
    """
    volumes = np.zeros(len(objectives))
    rows = np.flatnonzero(pareto.non_dominated(objectives) & (objectives < reference).all(axis=1))
    if len(rows):
        rows = rows[objectives[rows, 0].argsort(kind="stable")]
        front = objectives[rows] - reference
        if front.shape[1] == 2:
            volumes[rows] = np.diff(front[:, 0], append=0.0) * -np.diff(front[:, 1], prepend=0.0)
        else:
            volumes[rows] = _contributions_on_grid(front) if front.shape[1] == 3 else _along_rays(front)
    return volumes


def _swept_volume(points: Floats) -> float:
    """Sweep up the third objective, and keep the staircase of the other two (Beume et al. 2009).

    The reference point is the origin.
    """
    xs, ys = [-np.inf, 0.0], [0.0, -np.inf]  # The corners, with x rising and y falling.
    volume = 0.0
    for x, y, z in points[points[:, 2].argsort(kind="stable")].tolist():
        first = last = bisect_left(xs, x)
        if ys[first - 1] <= y or (xs[first] == x and ys[first] <= y):
            continue
        area = (xs[first] - x) * (ys[first - 1] - y)
        while ys[last] >= y:
            area += (xs[last + 1] - xs[last]) * (ys[last] - y)
            last += 1
        xs[first:last], ys[first:last] = [x], [y]
        volume -= area * z
    return volume


def _contributions_on_grid(front: Floats) -> Floats:
    """Over each cell of the first two objectives, the lowest point owns the space up to the next lowest.

    The rows rise in the first objective, and the reference point is the origin.
    """
    count = len(front)
    by_y, by_z = front[:, 1].argsort(kind="stable"), front[:, 2].argsort(kind="stable")
    y_rank, z_rank = by_y.argsort(), by_z.argsort()
    widths, depths = np.diff(front[:, 0], append=0.0), np.diff(front[by_y, 1], append=0.0)
    levels, owned = np.append(front[by_z, 2], 0.0), np.zeros(count + 1)
    for columns in np.array_split(np.arange(count), 1 + count**2 // MAX_NUMBERS):
        arriving = np.where(y_rank[:, None] <= columns, z_rank[:, None], count)
        lowest, second = np.minimum.accumulate(arriving), np.full_like(arriving, count)
        second[1:] = np.minimum.accumulate(np.maximum(arriving[1:], lowest[:-1]))
        cells = (levels[second] - levels[lowest]) * widths[:, None] * depths[columns]
        owned += np.bincount(lowest.ravel(), cells.ravel(), count + 1)
    return owned[z_rank]


def _along_rays(front: Floats) -> Floats:
    """From each point, follow rays until another point dominates them (Shang et al. 2020).

    The reference point is the origin.
    """
    sides = -front.min(axis=0)
    front, (count, m) = front / sides, front.shape
    rays = _rays(m, int(np.clip(CONTRIBUTION_COST // count**2, MIN_RAYS, MAX_RAYS)))
    reach = _reach(-front, rays)
    for row, point in enumerate(front):
        entries = -_reach(point - front, rays)
        entries[row] = reach[row]
        reach[row] = entries.min(axis=0)
    return _volume_within(reach, rays) * sides.prod()


def _reach(corners: Floats, rays: Floats) -> Floats:
    """At [i, k], how far ray k goes within the box from the origin to `corners[i]`."""
    reach = corners[:, :1] / rays[0]
    for column in range(1, len(rays)):
        np.minimum(reach, corners[:, column : column + 1] / rays[column], out=reach)
    return reach


def _volume_within(reach: Floats, rays: Floats) -> Floats:
    """The volume in polar coordinates, as a multiple of what the same rays make of the unit cube."""
    return (reach ** len(rays)).sum(axis=-1) / (rays.max(axis=0) ** -len(rays)).sum()


@cache
def _rays(dimension: int, count: int) -> Floats:
    """Unit vectors as columns, spread evenly over the positive orthant by a Kronecker sequence."""
    from scipy.special import ndtri

    ratio = 2.0
    for _ in range(50):  # The generalised golden ratio.
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    uniform = (0.5 + np.outer(ratio ** -np.arange(1.0, dimension + 1), np.arange(1, count + 1))) % 1
    normal = ndtri(0.5 + uniform / 2)
    return normal / np.linalg.norm(normal, axis=0)
