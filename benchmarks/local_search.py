"""Evaluations that our local search needs on smooth problems, beside SciPy's SLSQP and L-BFGS-B.

    python -m benchmarks.local_search

Each solver starts from the same nine random points and differences its own gradients. A figure is the
median count until the error is 1e-10 of what it was at the start.
"""

import contextlib

import numpy as np
from scipy.optimize import minimize
from scipy.stats import ortho_group

from asktell.core import ranking
from asktell.core.search import Context, Results
from asktell.core.space import Space
from asktell.local.descent import Descent

LOW, HIGH = -2.0, 3.0
LIMIT = 60_000


def ellipsoid(dimension, condition):
    axes = ortho_group.rvs(dimension, random_state=1) * np.logspace(0, np.log10(condition) / 2, dimension)
    return lambda x: (((x - 1) @ axes) ** 2).sum()


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum()


def powell_singular(x):
    a, b, c, d = x.reshape(-1, 4).T
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4).sum()


def zakharov(x):
    weighted = x @ np.arange(1, len(x) + 1) / 2
    return x @ x + weighted**2 + weighted**4


def exponential_sum(x):
    return np.arange(1, len(x) + 1) @ (np.expm1(x) - x)


def half_on_bounds(x):
    z = x - np.resize([HIGH, 1.0], len(x))
    return z @ z + 3 * np.diff(z) @ np.diff(z) - 5 * z[::2].sum()


PROBLEMS = {
    "ellipsoid, condition 10": (10, ellipsoid(10, 10)),
    "ellipsoid, condition 1e4": (10, ellipsoid(10, 1e4)),
    "ellipsoid, condition 1e6": (30, ellipsoid(30, 1e6)),
    "ellipsoid, condition 100": (200, ellipsoid(200, 100)),
    "Rosenbrock": (2, rosenbrock),
    "extended Rosenbrock": (20, rosenbrock),
    "Powell singular": (12, powell_singular),
    "Zakharov": (10, zakharov),
    "exponential sum": (20, exponential_sum),
    "half on bounds": (10, half_on_bounds),
}


class Reached(Exception):
    pass


def descend(function, start):
    box = Space([(LOW, HIGH)] * len(start)).box
    context = Context(box, np.random.default_rng(1), LIMIT)
    first = ranking.score(np.array([function(start)]))[0]
    search = Descent(context, box.to_unit(start[None])[0], first, limit=LIMIT)
    while not search.finished:
        (proposal,) = search.propose(None)
        values = np.array([function(x) for x in box.to_user(proposal.x)])
        search.accept(Results.of(proposal, values))


def scipy_solver(method, **options):
    return lambda function, start: minimize(
        function, start, method=method, bounds=[(LOW, HIGH)] * len(start), options=options
    )


SOLVERS = {
    "asktell": descend,
    "SLSQP": scipy_solver("SLSQP", ftol=1e-20, maxiter=LIMIT),
    "L-BFGS-B": scipy_solver("L-BFGS-B", ftol=0, gtol=0, maxfun=LIMIT),
}


def evaluations(solver, function, start):
    goal, count = 1e-10 * function(start), 0

    def counted(x):
        nonlocal count
        count += 1
        if (value := function(x)) <= goal:
            raise Reached
        return value

    with contextlib.suppress(Reached):
        solver(counted, start)
        return np.inf
    return count


def main():
    print("| problem | variables |", " | ".join(SOLVERS), "| ours over the better |\n" + "|---" * 6 + "|")
    for name, (dimension, function) in PROBLEMS.items():
        starts = np.random.default_rng(0).uniform(LOW, HIGH, (9, dimension))
        counts = [
            np.median([evaluations(solver, function, x) for x in starts]) for solver in SOLVERS.values()
        ]
        cells = " | ".join(f"{count:.0f}" if count < np.inf else "stops short" for count in counts)
        ratio = f"{counts[0] / min(counts[1:]):.2f}" if min(counts[1:]) < np.inf else ""
        print(f"| {name} | {dimension} | {cells} | {ratio} |")


if __name__ == "__main__":
    main()
