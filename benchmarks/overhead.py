"""The optimiser's own time and memory, on an objective that costs next to nothing.

python -m benchmarks.overhead peers methods single auto growth files

Solvers take turns, and each keeps its best round. Run it on a quiet machine.
"""

import argparse
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import asktell
from asktell.storage.checkpoint import dumps, loads

from .report import markdown_table
from .suites import problem

SIZE = 100  # Of every population.
ROUNDS = 5
PLAIN = (
    "de",
    "jde",
    "jade",
    "shade",
    "lshade",
    "lsrtde",
    "sade",
    "epsde",
    "mde-pbx",
    "code",
    "ode",
    "jdelscop",
)

Solver = Callable[[int, int], object]  # Spends a budget in so many dimensions.


def rippled(x: np.ndarray) -> np.ndarray:
    """A bowl with a fine ripple, so that no population collapses. It takes one point or rows of them."""
    bowl = (x @ x - x[0]) if x.ndim == 1 else np.einsum("ij,ij->i", x, x) - x[:, 0]
    return bowl + bowl * 1e9 % 1.0


def box(dim: int) -> list[tuple[float, float]]:
    return [(-5.0, 5.0)] * dim


def optimizer_for(method: str, dim: int, budget: int, **options: object) -> asktell.Optimizer:
    options |= {} if method == "auto" else {"population_size": SIZE}
    return asktell.create(method, box(dim), budget=budget, seed=1, **options)


def drive(optimizer: asktell.Optimizer, evaluations: int) -> asktell.Optimizer:
    while optimizer.evaluations < evaluations:
        batch = optimizer.ask()
        optimizer.tell(batch, rippled(batch.x))
    return optimizer


def ours(method: str, dim: int, budget: int, **options: object) -> asktell.Optimizer:
    return drive(optimizer_for(method, dim, budget, **options), budget)


def scipy_vectorised(dim: int, budget: int) -> None:
    from scipy.optimize import differential_evolution

    settings = {"tol": 0, "polish": False, "vectorized": True, "updating": "deferred", "rng": 1}
    first = np.random.default_rng(1).uniform(-5, 5, (SIZE, dim))
    differential_evolution(
        lambda x: rippled(x.T), box(dim), init=first, maxiter=budget // SIZE - 1, **settings
    )


def pygmo_sade(dim: int, budget: int) -> None:
    import pygmo

    class Problem:
        def fitness(self, x):
            return [rippled(x)]

        def get_bounds(self):
            return np.transpose(box(dim)).tolist()

    algorithm = pygmo.algorithm(pygmo.sade(budget // SIZE - 1, variant=7, ftol=0, xtol=0, seed=1))
    algorithm.evolve(pygmo.population(Problem(), SIZE, seed=1))


def minionpy_jade(dim: int, budget: int) -> None:
    import minionpy

    options = {"population_size": SIZE, "minimum_population_size": SIZE, "x_tol": -1.0, "f_tol": -1.0}
    minionpy.Minimizer(
        lambda x: rippled(np.asarray(x)).tolist(),
        box(dim),
        algo="JADE",
        maxevals=budget,
        seed=1,
        options=options,
    ).optimize()


def nevergrad_de(dim: int, budget: int) -> None:
    import nevergrad as ng

    ng.optimizers.TwoPointsDE(ng.p.Array(shape=(dim,), lower=-5, upper=5), budget=budget).minimize(rippled)


def microseconds(solvers: dict[str, Solver], dim: int, budget: int, rounds: int = ROUNDS) -> dict[str, float]:
    """For each evaluation."""
    times: dict[str, list[float]] = {name: [] for name in solvers}
    for size in [10 * SIZE] + [budget] * rounds:  # The first round pays for imports.
        for name, solver in solvers.items():
            times[name].append(1e6 * timeit.timeit(partial(solver, dim, size), number=1) / size)
    return {name: min(each[1:]) for name, each in times.items()}


def show(header: list[str], rows: list[list[object]]) -> None:
    rounded = [[float(f"{cell:.3g}") if isinstance(cell, float) else cell for cell in row] for row in rows]
    print(markdown_table(header, rounded), end="\n\n", flush=True)


def peers() -> None:
    rivals = {"SciPy": scipy_vectorised, "pygmo": pygmo_sade, "minionpy": minionpy_jade}
    solvers = rivals | {name: partial(ours, name) for name in ("jde", "jdelscop")}
    rows = []
    for dim, budget in ((10, 50_000), (30, 50_000), (100, 50_000), (1000, 10_000)):
        times = microseconds(solvers, dim, budget)
        rows.append([dim, *times.values(), times["jde"] / min(times[name] for name in rivals)])
    show(["variables", *solvers, "jde over the fastest peer"], rows)


def methods() -> None:
    solvers = {"SciPy": scipy_vectorised} | {
        name: partial(ours, name) for name in (*PLAIN, "mtde", "mp-aidea")
    }
    columns = [microseconds(solvers, dim, 50_000, rounds=3) for dim in (30, 100)]
    rows = [[name, *(times[name] / times["SciPy"] for times in columns)] for name in list(solvers)[1:]]
    show(["time over SciPy's", "30-D", "100-D"], rows)


def single() -> None:
    times = microseconds(
        {"jade": partial(ours, "jade", asynchronous=True), "nevergrad": nevergrad_de}, 30, 5000
    )
    show([*times, "ratio"], [[*times.values(), times["nevergrad"] / times["jade"]]])


def auto() -> None:
    """Its time depends on the landscape: these are separable, ill-conditioned, rugged and many-peaked."""
    rows = []
    for dim, per_dim in ((2, 100), (10, 100), (40, 100), (10, 10_000)):
        own = []
        for number in (3, 10, 17, 21):
            function, bounds, _ = problem("bbob", number, dim)
            optimizer, started = asktell.Auto(bounds, budget=per_dim * dim, seed=1), time.perf_counter()
            while not optimizer.done:
                batch = optimizer.ask()
                started -= time.perf_counter()
                values = function(batch.x)
                started += time.perf_counter()
                optimizer.tell(batch, values)
            own.append(1e6 * (time.perf_counter() - started) / optimizer.budget)
        rows.append([dim, per_dim, *own, float(np.mean(own))])
    show(["variables", "evaluations a variable", "f3", "f10", "f17", "f21", "mean"], rows)


def growth() -> None:
    """The checkpoint's size swings with the method's phase, so its largest is taken, less the minima."""

    def costs(method: str, budget: int) -> list[float]:
        started = time.process_time()
        ours(method, 30, budget)
        seconds = (time.process_time() - started) / budget
        optimizer, sizes = optimizer_for(method, 30, budget), []
        tracemalloc.start()
        for moment in range(1, 41):
            drive(optimizer, budget * moment // 40)
            minima = optimizer._ledger.search.minima()
            listed = 0 if minima is None else len(minima[0]) * 8 * (30 + 4)
            sizes.append([tracemalloc.get_traced_memory()[0] - listed, len(dumps(optimizer)) - listed])
        tracemalloc.stop()
        return [seconds, *np.max(sizes, axis=0)]

    rows = []
    for name in ("jde", "shade", "mp-aidea", "auto"):
        dumps(ours(name, 30, 20_000))  # This pays for imports.
        small, middle, large = np.array([costs(name, budget) for budget in (20_000, 200_000, 2_000_000)])
        rows.append([name, *(middle / small).tolist(), *(large / middle).tolist()])
    show(
        [
            "10 times the budget",
            *(
                f"{cost}, {step}"
                for step in ("from 20,000", "from 200,000")
                for cost in ("time", "memory", "checkpoint")
            ),
        ],
        rows,
    )


def files() -> None:
    """Checkpoints are timed in memory, which leaves out the disk's fsync."""

    def milliseconds(call: Callable[[], object]) -> float:
        return 1e3 * min(timeit.repeat(call, number=1, repeat=15))

    rows = []
    for name in asktell.methods():
        optimizer = ours(name, 30, 20_000)
        rows.append(
            [name, milliseconds(partial(dumps, optimizer)), milliseconds(partial(loads, dumps(optimizer)))]
        )
    show(["30-D", "ms to save", "ms to load"], rows)
    imports = [
        milliseconds(partial(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True))
        for name in ("numpy", "asktell")
    ]
    show(["ms to import numpy", "asktell", "ratio"], [[*imports, imports[1] / imports[0]]])


def main() -> None:
    parts = {part.__name__: part for part in (peers, methods, single, auto, growth, files)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
