"""Time per evaluation through each adapter, against the host's own DE. The aim is at most 1.2 times.

    python -m benchmarks.adapters

The objective costs next to nothing, so the times are those of host and optimiser. Each is the least process
time of several runs, which take turns so that a busy moment does not fall on one of them alone.
"""

import argparse
import functools
import time

import nevergrad as ng
import numpy as np
import scipy.optimize
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from asktell.adapters import scipy as ours
from asktell.adapters.nevergrad import AskTellOptimizer
from asktell.adapters.pymoo import AskTellAlgorithm

from .report import markdown_table

METHODS = ["auto", "mp-aidea", "de", "lshade"]


def rastrigin(x):
    z = x - 1.234
    return (z * z - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


class Rastrigin(Problem):
    def _evaluate(self, x, out):
        out["F"] = rastrigin(x)


def in_pymoo(algorithm, dimension, budget):
    result = minimize(Rastrigin(n_var=dimension, xl=-5, xu=5), algorithm, ("n_eval", budget), seed=1)
    return result.algorithm.evaluator.n_eval


def in_nevergrad(family, dimension, budget):
    optimizer = family(ng.p.Array(shape=(dimension,), lower=-5, upper=5), budget)
    optimizer.parametrization.random_state.seed(1)
    optimizer.minimize(rastrigin)
    return optimizer.num_tell


def in_evolution(function, dimension, budget, **keywords):
    func = (lambda x: rastrigin(x.T)) if keywords.get("vectorized") else rastrigin
    size = 15 * dimension
    stop = {"maxiter": budget // size - 1} | ({} if "method" in keywords else {"tol": 0})
    result = function(func, [(-5, 5)] * dimension, polish=False, seed=1, **stop, **keywords)
    return (result.nit + 1) * size


def in_minimize(name, dimension, budget):
    method = ours.method(name, budget=budget, seed=1)
    bounds = [(-5, 5)] * dimension
    return scipy.optimize.minimize(rastrigin, np.zeros(dimension), method=method, bounds=bounds).nfev


def contests():
    """For each way into a host: its own DE, and then ours by method."""
    bind = functools.partial
    theirs, drop_in = (bind(in_evolution, each.differential_evolution) for each in (scipy.optimize, ours))
    yield "pymoo", bind(in_pymoo, DE()), {m: bind(in_pymoo, AskTellAlgorithm(m)) for m in METHODS}
    yield (
        "nevergrad",
        bind(in_nevergrad, ng.optimizers.DE),
        {m: bind(in_nevergrad, AskTellOptimizer(m)) for m in METHODS},
    )
    yield "SciPy `minimize`", theirs, {m: bind(in_minimize, m) for m in METHODS}
    yield "`differential_evolution`", theirs, {m: bind(drop_in, method=m) for m in METHODS} | {"de": drop_in}
    for name, keywords in (("deferred", {}), ("vectorized", {"vectorized": True})):
        keywords["updating"] = "deferred"
        yield f"the same, {name}", bind(theirs, **keywords), {"de": bind(drop_in, **keywords)}


def microseconds(run, dimension, budget):
    started = time.process_time()
    evaluations = run(dimension, budget)
    return 1e6 * (time.process_time() - started) / evaluations


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--dimension", type=int, default=10)
    parser.add_argument("--budget", type=int, default=10_500)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    rows = []
    for host, own, adapted in contests():
        times = [
            [microseconds(run, arguments.dimension, arguments.budget) for run in (own, *adapted.values())]
            for _ in range(arguments.repeats)
        ]
        base, *rest = np.min(times, axis=0)
        cells = {m: f"{each:.1f} µs ({each / base:.2f})" for m, each in zip(adapted, rest, strict=True)}
        rows.append([host, f"{base:.1f} µs", *(cells.get(method, "") for method in METHODS)])
    print(markdown_table(["through", "its own DE", *(f"`{method}`" for method in METHODS)], rows))


if __name__ == "__main__":
    main()
