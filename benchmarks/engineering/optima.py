"""Searches for a problem's optimum, with none of our own methods. Each gives a point of the unit box."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import optimize

from .problems import Problem

STARTS = 32
FIT_STARTS = 6
EVOLUTIONS = 4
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


def candidates(problem: Problem, spreads: np.ndarray, starts: np.ndarray) -> Iterator[np.ndarray]:
    """The published solution, and the ends of independent searches, which may confirm or refute it."""
    published = [] if problem.solution is None else [problem.to_unit(problem.solution)]
    yield from published
    if problem.is_fit:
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
