"""A method's own CPU time for each evaluation, as the variables and the outputs grow in number.

python -m benchmarks.engineering.own_time auto --dims 5 20

Runs take turns in one process, so that they do not share a cache.
"""

import argparse
import itertools
from collections.abc import Sequence

import numpy as np

from .output import ROUGHNESS
from .problems import Problem, generator_of
from .solvers import TAKES_RESIDUALS, solve
from .tasks import Task

RESIDUALS = 1000
CONSTRAINTS = 200
SHAPES = {
    "plain": "plain",
    "residuals": f"{RESIDUALS} residuals",
    "constraints": f"{CONSTRAINTS} constraints",
}


def problem_of(shape: str, dim: int) -> Problem:
    """Smooth but not quadratic, so that a method still has work to do late in the run."""
    rng = np.random.default_rng(dim)
    optimum = rng.uniform(0.2, 0.8, dim)
    mixing = rng.standard_normal((RESIDUALS, dim)) * np.geomspace(0.1, 3, dim) / np.sqrt(dim)
    scatter = rng.normal(0, 0.01, RESIDUALS)
    # The centre of the box is feasible, and some of the constraints cut the optimum off.
    normals = rng.standard_normal((CONSTRAINTS, dim)) / np.sqrt(dim)
    room = rng.uniform(0.05, 0.5, CONSTRAINTS)

    def outputs(x: np.ndarray) -> np.ndarray | float:
        residuals = np.expm1(mixing @ (x - optimum)) + scatter
        if shape == "residuals":
            return residuals
        value = np.mean(residuals**2)
        return value if shape == "plain" else np.append(value, np.expm1(normals @ (x - 0.5)) - room)

    return Problem(outputs, np.zeros(dim), np.ones(dim), is_fit=shape == "residuals")


def task_of(shape: str, dim: int, output: str, per_dim: int, in_flight: int) -> Task:
    problem = problem_of(shape, dim)
    sizes = abs(problem.outputs(np.full(dim, 0.5)))

    def rough(point: np.ndarray) -> np.ndarray:
        exact = problem.outputs(point)
        return exact + generator_of(point.tobytes()).normal(0, ROUGHNESS * (abs(exact) + sizes))

    return Task(
        problem,
        rough if output == "rough" else problem.outputs,
        budget=per_dim * dim,
        seed=1,
        constraints=CONSTRAINTS if shape == "constraints" else 0,
        in_flight=in_flight,
        residuals=problem.is_fit and TAKES_RESIDUALS,
    )


def main(command: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("method", nargs="?", default="auto", help="perhaps with options")
    add("--dims", type=int, nargs="+", default=[5, 20, 100])
    add("--shapes", choices=SHAPES, nargs="+", default=list(SHAPES))
    add("--output", choices=["exact", "rough"], nargs="+", default=["exact", "rough"])
    add("--per-dim", type=int, default=25, help="evaluations for each variable")
    add("--in-flight", type=int, default=1, help="evaluations at once")
    arguments = parser.parse_args(command)
    solve(arguments.method, task_of("constraints", 2, "exact", 10, 1))  # So that no run pays for imports.
    for dim, shape, output in itertools.product(arguments.dims, arguments.shapes, arguments.output):
        run = solve(arguments.method, task_of(shape, dim, output, arguments.per_dim, arguments.in_flight))
        print(f"{dim} variables, {SHAPES[shape]}, {output}: {run.own_ms:.2f} ms an evaluation", flush=True)


if __name__ == "__main__":
    main()
