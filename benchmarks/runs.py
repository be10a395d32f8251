"""Repeated runs of a method on a suite, and the arguments that the commands share."""

import argparse
import ast
import functools
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import asktell

from .pool import RESULTS, Job, add_pool_arguments, run_jobs
from .readings import READINGS
from .suites import problem

SOLVED = 1e-8  # As in the CEC competitions, a smaller error counts as 0 and ends the run.
CURVE_POINTS = 25

# For each function, the least error so far, by run and by share of the budget. The last column is final.
Curves = dict[int, np.ndarray]


class Experiment(NamedTuple):
    suite: str
    dim: int
    budget: int


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--functions", type=int, nargs="+", help="only these functions")
    parser.add_argument("--runs", type=int, help="runs of each function (default: 7)")
    parser.add_argument("--plot", type=Path, help="draw the convergence plots in this file")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder that keeps finished runs")
    add_pool_arguments(parser)


def parse_method(text: str) -> tuple[str, dict[str, Any]]:
    """Split "jade init=cbpi population_size=60" into a method's name and its options."""
    name, *settings = text.split()
    options = dict(setting.split("=", 1) for setting in settings)
    for key, value in options.items():
        if not value[0].islower():
            options[key] = ast.literal_eval(value)
    return name, options


def solve(job: Job) -> dict[str, Any]:
    """One run. Where the optimum is not known, the "error" is the value itself."""
    function, bounds, optimum = problem(job["suite"], job["function"], job["dim"], instance=job["run"])
    name, options = parse_method(job["method"])
    started = time.process_time()
    seed = 1000 * job["run"] + job["function"]
    create = READINGS.get(name) or functools.partial(asktell.create, name)
    optimizer = create(bounds, budget=job["budget"], seed=seed, **options)
    error, curve = np.inf, []
    while not optimizer.done and (optimum is None or error > 0):
        batch = optimizer.ask()
        values = function(batch.x)
        optimizer.tell(batch, values)
        error = min(error, np.fmin.reduce(values) - (optimum or 0.0))
        if optimum is not None and error < SOLVED:
            error = 0.0
        curve += [error] * (CURVE_POINTS * optimizer.evaluations // job["budget"] - len(curve))
    curve += [error] * (CURVE_POINTS - len(curve))
    return {"curve": curve, "seconds": round(time.process_time() - started, 2)}


def measure(
    method: str, experiment: Experiment, functions: Sequence[int], runs: int, arguments: argparse.Namespace
) -> Curves:
    jobs = [
        {"method": method, **experiment._asdict(), "function": function, "run": run}
        for run in range(1, runs + 1)
        for function in functions
    ]
    path = arguments.results / f"{method.split()[0]}-{experiment.suite}.jsonl"
    results = run_jobs(solve, jobs, path, workers=arguments.workers, fresh=arguments.fresh)
    curves = np.reshape([result["curve"] for result in results], (runs, len(functions), CURVE_POINTS))
    return {function: curves[:, i] for i, function in enumerate(functions)}
