"""Searches for a problem's optimum, with none of our own methods. Each gives a point of the unit box."""

import heapq
import itertools
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from scipy import optimize

from .problems import Problem

STARTS = 32
FIT_STARTS = 6
EVOLUTIONS = 4
TREES = 3
BOX_STARTS = 2
ON_GRID = 1e-10
TOLERANCE = 1e-8  # Of a constraint, in its spreads: far below the scoreboard's last target.


def feasible_value(problem: Problem, spreads: np.ndarray, point: np.ndarray) -> float:
    value, constraints = problem.split(problem.outputs(point))
    met = np.all(constraints <= TOLERANCE * spreads[1 : 1 + len(constraints)])
    return value if met and np.isfinite(value) else np.inf


def descend(
    problem: Problem, spreads: np.ndarray, start: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """A local minimum of a design between `low` and `high`, by SLSQP on the scaled outputs."""
    scaled = cache(lambda point: np.nan_to_num(problem.outputs(np.array(point)) / spreads, nan=1e6))
    found = optimize.minimize(
        lambda point: scaled(tuple(point))[0],
        np.clip(start, low, high),
        method="SLSQP",
        bounds=optimize.Bounds(low, high),
        constraints={"type": "ineq", "fun": lambda point: -scaled(tuple(point))[1:]},
        options={"ftol": 1e-11, "maxiter": 150, "eps": 1e-8},
    )
    return np.clip(found.x, low, high)


def branch_and_bound(problem: Problem, spreads: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The optimum on a design's grids (Land and Doig, 1960).

    A box's bound is the best of a few descents in it. That is no proof where the design is not convex,
    so `candidates` repeats the search from other starts.
    """
    best, best_point, descents = np.inf, starts[0], itertools.cycle(starts)
    grids = {axis: problem.unit_values(axis) for axis in problem.grids}
    low, high = np.zeros(problem.dim), np.ones(problem.dim)
    for axis, values in grids.items():
        low[axis], high[axis] = values[0], values[-1]
    boxes, age = [(-np.inf, 0, low, high, starts[0])], itertools.count(1)
    while boxes and boxes[0][0] < best:
        _, _, low, high, parent = heapq.heappop(boxes)
        others = [low + (high - low) * next(descents) for _ in range(BOX_STARTS)]
        ends = [descend(problem, spreads, start, low, high) for start in (parent, *others)]
        point = min(ends, key=partial(feasible_value, problem, spreads))
        if (bound := feasible_value(problem, spreads, point)) >= best:
            continue
        gaps = {axis: abs(values - point[axis]).min() for axis, values in grids.items()}
        axis = max(gaps, key=gaps.get)
        if gaps[axis] < ON_GRID:
            best, best_point = bound, point
            continue
        above = np.searchsorted(grids[axis], point[axis])
        lower_half, upper_half = high.copy(), low.copy()
        lower_half[axis], upper_half[axis] = grids[axis][above - 1 : above + 1]
        heapq.heappush(boxes, (bound, next(age), low, lower_half, point))
        heapq.heappush(boxes, (bound, next(age), upper_half, high, point))
    return best_point


def candidates(problem: Problem, spreads: np.ndarray, starts: np.ndarray) -> Iterator[np.ndarray]:
    """The published solution, and the ends of independent searches, which may confirm or refute it."""
    published = [] if problem.solution is None else [problem.to_unit(problem.solution)]
    yield from published
    if problem.grids:
        for part in np.array_split(starts, TREES):
            yield branch_and_bound(problem, spreads, part)
    elif problem.is_fit:
        for start in [*published, *starts[:FIT_STARTS]]:
            tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 200}
            yield optimize.least_squares(problem.outputs, start, bounds=(0, 1), x_scale="jac", **tight).x
    elif len(spreads) > 1:
        for start in [*published, *starts[:STARTS]]:
            yield descend(problem, spreads, start, np.zeros(problem.dim), np.ones(problem.dim))
    elif not published:
        for seed in range(EVOLUTIONS):
            yield optimize.differential_evolution(
                lambda point: problem.outputs(point)[0], [(0, 1)] * problem.dim, maxiter=300, tol=0, rng=seed
            ).x
