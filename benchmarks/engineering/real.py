"""A solver on real simulators: the best feasible value of each run, and their median.

python -m benchmarks.engineering.real auto
python -m benchmarks.engineering.real auto --problems yagi --in-flight 8

The antenna's value is minus its gain in dBi, the bracket's its mass in g, the transistor's a sum of squares.
"""

import argparse
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..pool import RESULTS, Job, add_pool_arguments, run_jobs
from .peers import PEERS
from .simulators import SIMULATORS
from .solvers import TAKES_RESIDUALS, objection, solve, source_checksum
from .tasks import Task

PER_DIM = {"yagi": 25, "bracket": 25, "transistor": 8}
RUNS = {"yagi": 10, "bracket": 5, "transistor": 10}
UNSCALED_PEERS = ("scipy-cobyqa", "optuna-tpe")  # The others need a reference, which these problems lack.


def cpu_seconds() -> float:
    """With those of the simulators that have ended."""
    return sum(os.times()[:4])


def best_feasible(job: Job) -> dict[str, float]:
    simulator, started = SIMULATORS[job["problem"]], cpu_seconds()
    problem = simulator.problem()
    task = Task(
        problem,
        problem.outputs,
        budget=job["per_dim"] * problem.dim,
        seed=job["seed"],
        constraints=0 if problem.is_fit else simulator.outputs - 1,
        in_flight=job["in_flight"],
        residuals=problem.is_fit and TAKES_RESIDUALS,
    )
    solve(job["solver"], task)
    violation, value = task.best_seen().rank
    return {"value": np.inf if violation else value, "seconds": cpu_seconds() - started}


def measure(name: str, arguments: argparse.Namespace) -> str:
    per_dim, solver, in_flight = arguments.per_dim or PER_DIM[name], arguments.solver, arguments.in_flight
    shared = {"solver": solver, "problem": name, "per_dim": per_dim, "in_flight": in_flight}
    seeds = arguments.seeds or range(1, RUNS[name] + 1)
    jobs = [{**shared, "seed": seed, "source": source_checksum()} for seed in seeds]
    path = arguments.results / f"simulators-{solver.split()[0]}.jsonl"
    runs = run_jobs(best_feasible, jobs, path, workers=arguments.workers, fresh=arguments.fresh)
    values = [run["value"] for run in runs]
    return (
        f"{name}, {per_dim} a variable, {in_flight} in flight: median {np.median(values):.5g}, "
        f"{np.isfinite(values).sum()} of {len(values)} feasible, "
        f"{np.mean([run['seconds'] for run in runs]):.1f} CPU seconds a run\n  "
        + " ".join(f"{value:.5g}" for value in values)
    )


def main(command: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("solver", help=f"a method, perhaps with options, or {', '.join(UNSCALED_PEERS)}")
    add("--problems", choices=SIMULATORS, nargs="+", default=list(SIMULATORS))
    add("--per-dim", type=int, help="evaluations for each variable (default: 25, and 8 for the transistor)")
    add("--in-flight", type=int, default=1, help="evaluations at once; they end in any order")
    add("--seeds", type=int, nargs="+", help="default: 1 to 10, and 1 to 5 for the bracket")
    add("--results", type=Path, default=RESULTS, help="the folder that keeps finished runs")
    add_pool_arguments(parser)
    arguments = parser.parse_args(command)
    if arguments.solver in PEERS and arguments.solver not in UNSCALED_PEERS:
        parser.error(f"of the peers, only {' and '.join(UNSCALED_PEERS)} run on the simulators")
    if reason := objection(arguments.solver, arguments.in_flight, residuals=False):
        parser.error(reason)
    for name in arguments.problems:
        if missing := [program for program in SIMULATORS[name].programs if not shutil.which(program)]:
            parser.error(f"{name} needs {' and '.join(missing)} on the PATH")
    for name in arguments.problems:
        print(measure(name, arguments), flush=True)


if __name__ == "__main__":
    main()
