"""Whether the errors that `auto` states are honest.

python -m benchmarks.engineering.errors

- `fun_error`: the share of noisy runs whose true value lies within two of it of `fun`.
  An honest normal error gives 0.95. Noise in residuals raises the mean of their sum of squares, which a
  run that is told only the sum cannot know. So such runs are also held against that mean.
- `stderr`: its ratio to that of SciPy's `curve_fit`, on classic fits to scattered data.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

from ..pool import RESULTS, Job, add_pool_arguments, run_jobs
from .curves import CURVES
from .output import NOISE, PRINTED_DIGITS, deviations, rounded
from .problems import curve_problem
from .scores import Entry, jobs_of, task_of
from .sets import FAMILIES
from .solvers import TAKES_NOISY, TAKES_RESIDUALS, ours, source_checksum
from .tasks import Task

AGREEMENT = 0.15  # How far a `stderr` may be from SciPy's, as a share of it.


def standard_scores(job: Job) -> list[float]:
    """How many of its `fun_error` a noisy run's `fun` lies above the true value, and the mean result."""
    task = task_of(job)
    with warnings.catch_warnings(action="ignore"):
        result = ours(task, job["solver"])
        outputs = task.problem.outputs(result.x)
        true_value, _ = task.problem.split(outputs)
        excess = task.problem.is_fit * (deviations(job["problem"], outputs, NOISE) ** 2).sum()
        return np.divide(result.fun - true_value - np.array([0, excess]), result.fun_error).tolist()


def stderr_ratios(job: Job) -> list[float]:
    """For each parameter. Printed output is the simulated curve's, before the data are subtracted."""
    curve, generator = CURVES[job["curve"]], partial(np.random.default_rng, job["seed"])
    problem, measured = curve_problem(job["curve"], generator()), curve.measure(generator())

    def residuals(point: np.ndarray) -> np.ndarray:
        exact = problem.outputs(point)
        return exact if job["output"] == "exact" else rounded(exact + measured, PRINTED_DIGITS) - measured

    task = Task(problem, residuals, job["per_dim"] * problem.dim, job["seed"], residuals=True)
    _, covariance = curve_fit(curve.model, curve.x, measured, curve.truth, bounds=(problem.low, problem.high))
    stderr = ours(task, job["solver"]).stderr
    if stderr is None:  # A run that states none agrees with nothing.
        return [np.nan] * problem.dim
    return (stderr * (problem.high - problem.low) / np.sqrt(np.diag(covariance))).tolist()


def report_fun_error(arguments: argparse.Namespace) -> None:
    seeds = " ".join(map(str, arguments.seeds))
    for family, residuals in [*((family, False) for family in FAMILIES), ("fit", True)]:
        entry = Entry("standard", family, "noisy", arguments.per_dim, 1, arguments.solver, residuals, seeds)
        against_truth, against_mean = np.transpose(_run(standard_scores, jobs_of(entry), arguments))
        _print_coverage(f"{family}, residuals" if residuals else family, against_truth)
        if family == "fit" and not residuals:
            _print_coverage("fit, against the mean result", against_mean)


def _print_coverage(label: str, scores: np.ndarray) -> None:
    print(
        f"fun_error, {label}: {np.mean(abs(scores) <= 2):.2f} of {len(scores)} runs within two; "
        f"fun is too low in {np.sum(scores < -2)}, too high in {np.sum(scores > 2)}",
        flush=True,
    )


def report_stderr(arguments: argparse.Namespace) -> None:
    shared = {"solver": arguments.solver, "per_dim": arguments.per_dim, "source": source_checksum()}
    for output in ("exact", "printed"):
        for curve in CURVES:
            jobs = [{**shared, "curve": curve, "output": output, "seed": seed} for seed in arguments.seeds]
            ratios = np.array(_run(stderr_ratios, jobs, arguments))
            agree = (abs(ratios - 1) <= AGREEMENT).all(axis=1)
            print(
                f"stderr, {curve}, {output}: from {ratios.min():.2f} to {ratios.max():.2f} of curve_fit's; "
                f"all within {AGREEMENT:.0%} in {agree.sum()} of {len(agree)} runs",
                flush=True,
            )


def _run(work: Callable[[Job], Any], jobs: list[Job], arguments: argparse.Namespace) -> list[Any]:
    path = arguments.results / f"errors-{work.__name__}.jsonl"
    return run_jobs(work, jobs, path, workers=arguments.workers, fresh=arguments.fresh)


def main(command: Sequence[str] | None = None) -> None:
    reports = {"fun_error": report_fun_error, "stderr": report_stderr}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--solver", default="auto", help="auto, perhaps with options")
    add("--errors", choices=reports, nargs="+", default=list(reports))
    add("--per-dim", type=int, default=25, help="evaluations for each variable")
    add("--seeds", type=int, nargs="+", default=[1, 2, 3])
    add("--results", type=Path, default=RESULTS, help="the folder that keeps finished runs")
    add_pool_arguments(parser)
    arguments = parser.parse_args(command)
    if not (TAKES_NOISY and TAKES_RESIDUALS):
        parser.error("this release of asktell states no errors")
    for name in arguments.errors:
        reports[name](arguments)


if __name__ == "__main__":
    main()
