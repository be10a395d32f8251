"""What each part of `auto` is worth: a score with it and without, on the kind of problem that it is for.

python -m benchmarks.ablation
python -m benchmarks.ablation --parts "the learnt metric" --set trust_region.radius.GROWTH=2

With --set, the part stays, and the second score is that with these values for `auto`'s constants.
"""

import argparse
import ast
import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from .engineering import scores as engineering
from .engineering.solvers import source_checksum
from .pool import RESULTS, Job, add_pool_arguments, run_jobs
from .report import markdown_table
from .scoreboard import scores as bbob

AUTO = "algorithms.auto"
NEVER = 1e-9  # As a member's weight.
RUGGED, PEAKS = (7, 16, 17, 18), (21, 22)


class Trial(NamedTuple):
    """Where a part is measured."""

    description: str
    jobs: list[Job]


def designs(
    output: str, per_dim: int, in_flight: int = 1, families: str = "design fit", **more: Any
) -> Trial:
    """On the tuning set of the engineering scoreboard."""
    entry = engineering.Entry("tuning", families, output, per_dim, in_flight, "auto", **more)
    description = f"{families}: {output}, {per_dim} a variable, {in_flight} in flight"
    return Trial(description, engineering.jobs_of(entry))


def functions(suite: str, per_dim: int, only: Sequence[int] = (), dim: int = 10, **more: Any) -> Trial:
    jobs = bbob.jobs_of(bbob.Entry(suite, dim, per_dim, "auto", **{"instances": "4 5 6", **more}))
    description = f"{' '.join([suite, *(f'f{each}' for each in only)])}: {dim}-D, {per_dim} a variable"
    return Trial(description, [job for job in jobs if not only or job["function"] in only])


def parts() -> dict[str, tuple[dict[str, Any], Trial]]:
    """For each part, what switches it off and where it is measured."""
    six = "4 5 6 7 8 9"
    return {
        "the trust region": ({f"{AUTO}.policy.MAX_MODEL_DIMENSION": 0}, designs("exact", 10)),
        "the learnt metric": ({"models.frame.METRIC_RATE": 0.0}, designs("exact", 10)),
        "warped inputs": ({"models.frame.MAX_SKEW": 1e-6}, designs("exact", 10)),
        "warped outputs": ({"models.gaussian_process.MAX_WARPED_NUMBERS": 0}, designs("exact", 10)),
        "sidesteps": ({f"{AUTO}.trust_region.plan.EXPLORATION": 0.0}, designs("exact", 10)),
        "probes of roughness": (
            {f"{AUTO}.roughness.PROBE_TOLERANCE": 1e12},
            functions("bbob", 50, range(6, 15), 5),
        ),
        "averaging": ({f"{AUTO}.noise.MIN_REAL_SHARE": 2.0}, designs("rough", 25, 8)),
        "failure boundaries": ({f"{AUTO}.trust_region.failures.TRUST": 0.0}, designs("failing", 25)),
        "whitening a fit": (
            {f"{AUTO}.trust_region.search.FIT_WHITENING": 0.0},
            designs("rough", 5, 1, "fit", residuals=True),
        ),
        "the axis search": (
            {f"{AUTO}.policy.MIN_BUDGET_FOR_AXES": math.inf},
            functions("bbob", 100, range(1, 6)),
        ),
        "descents": ({f"{AUTO}.policy.TINY_BUDGET": 30}, functions("bbob", 30, range(6, 15))),
        "the neighbour search": (
            {f"{AUTO}.neighbours.NeighbourSearch._all_moves": lambda search: []},
            functions("bbob-mixint", 100),
        ),
        "multistart": (
            {f"{AUTO}.local_members.Multistart.weight": lambda member: NEVER},
            functions("bbob", 1000, PEAKS, instances=six),
        ),
        "basin hopping": (
            {f"{AUTO}.local_members.BasinHopping.MAX_WEIGHT": NEVER},
            functions("cec2017", 10_000, instances="4"),
        ),
        "CMA-ES": (
            {f"{AUTO}.population_members.BipopCMA.weight": lambda member: NEVER},
            functions("bbob", 1000, RUGGED),
        ),
        "preselection": (
            {f"{AUTO}.preselection.OFFSPRING_DRAWN": 1},
            functions("bbob-noisy", 200, (6, 10, 13, 17), instances="4 5 6"),
        ),
        "L-SRTDE": (
            {f"{AUTO}.population_members.SuccessRateDE.SHARE": 0.0},
            functions("cec2017", 10_000, instances="4"),
        ),
        "jDElscop": (
            {f"{AUTO}.population_members.LargeScaleDE.MIN_BUDGET": math.inf},
            functions("soco", 5000, (12, 14, 16, 18), 50, instances="1"),
        ),
    }


def score(job: Job) -> float:
    """Of one run: without a part, with other constants, or as it is."""
    changes = {f"{AUTO}.{name}": value for name, value in job["constants"].items()}
    with contextlib.ExitStack() as stack:
        for name, value in (parts()[job["without"]][0] if job["without"] else changes).items():
            stack.enter_context(patch(f"asktell.{name}", value))
        if "suite" in job:
            return float(np.mean(bbob.final_error(job) <= bbob.TARGETS))
        return float(np.mean(engineering.final_error(job)["error"] <= engineering.TARGETS))


def main() -> None:
    known = parts()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=known, default=list(known), metavar="PART")
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE")
    add_pool_arguments(parser)
    arguments = parser.parse_args()
    constants = {name: ast.literal_eval(value) for name, value in (each.split("=") for each in arguments.set)}

    rows, as_it_is = [], {"without": None, "constants": {}, "source": source_checksum()}
    for part in arguments.parts:
        trial = known[part][1]
        changed = as_it_is | ({"constants": constants} if constants else {"without": part})
        jobs = [job | variant for variant in (as_it_is, changed) for job in trial.jobs]
        path = RESULTS / "ablation.jsonl"
        scores = np.reshape(
            run_jobs(score, jobs, path, workers=arguments.workers, fresh=arguments.fresh), (2, -1)
        )
        error = np.std(scores[0] - scores[1], ddof=1) / np.sqrt(len(trial.jobs))
        rows.append(
            [part, trial.description, len(trial.jobs), *(f"{x:.3f}" for x in (*scores.mean(axis=1), error))]
        )
        print(*rows[-1], sep="; ", flush=True)
    print(markdown_table(["part", "measured on", "runs", "with", "without", "error of the difference"], rows))


if __name__ == "__main__":
    main()
