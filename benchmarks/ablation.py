"""What each part of `auto` is worth: a score with it and without, on the kind of problem that it is for.

python -m benchmarks.ablation
"""

import argparse
import contextlib
import math
from unittest.mock import patch

import numpy as np

from .pool import RESULTS, Job, add_pool_arguments, run_jobs
from .report import markdown_table
from .runs import solve
from .scoreboard.scores import TARGETS, Entry, final_error, jobs_of

NEVER = 1e-9  # As a lane's weight.
SIX = "1 2 3 4 5 6"
RUGGED, PEAKS = (7, 16, 17, 18), (21, 22)

# A part: what switches it off, where it is measured, and on which functions if not on all.
PARTS = {
    "the axis search": ({"local_lanes.adds_up": lambda scores: False}, Entry("bbob", 10, 100, "auto"), ()),
    "descents": ({"local_lanes.MAX_FOR_DESCENT": 0}, Entry("bbob", 10, 100, "auto"), ()),
    "stand-ins": ({"local_lanes.HURRY": 0}, Entry("bbob", 10, 100, "auto", in_flight=8), ()),
    "the neighbour search": (
        {"neighbours.NeighbourSearch._all_moves": lambda search: []},
        Entry("bbob-mixint", 10, 30, "auto"),
        (),
    ),
    "restarts": (
        {"local_lanes.Restarts.weight": lambda lane: NEVER},
        Entry("bbob", 10, 1000, "auto", instances=SIX),
        PEAKS,
    ),
    "giving up descents": (
        {"local_lanes.HOPE": math.inf},
        Entry("bbob", 10, 1000, "auto", instances=SIX),
        PEAKS,
    ),
    "CMA-ES": (
        {"population_lanes.Gaussians.weight": lambda lane: NEVER},
        Entry("bbob", 10, 1000, "auto"),
        RUGGED,
    ),
    "weights that follow success": (
        {"population_lanes.PAYING": 1.0, "population_lanes.LEADING": 1.0},
        Entry("bbob", 10, 1000, "auto", instances=SIX),
        RUGGED + PEAKS,
    ),
    "CMA-ES near the best": (
        {"population_lanes.WIDE_FIRST": math.inf},
        Entry("bbob", 10, 10_000, "auto"),
        (15, 16, 19, 23),
    ),
    "jDElscop": (
        {"population_lanes.MIN_FOR_DE": math.inf},
        Entry("soco", 50, 5000, "auto", instances="1"),
        (12, 14, 16, 18),
    ),
}
SWITCHES = {part: switch for part, (switch, _, _) in PARTS.items()}
SWITCHES["hops"] = {"local_lanes.Hops.weight": lambda lane: NEVER}
CLUSTER = {"method": "auto", "suite": "lennard-jones", "function": 1, "dim": 30, "budget": 150_000}


def outcome(job: Job) -> float:
    with contextlib.ExitStack() as stack:
        for name, stand_in in SWITCHES.get(job["without"], {}).items():
            stack.enter_context(patch(f"asktell.algorithms.auto.{name}", stand_in))
        return solve(job)["curve"][-1] if "run" in job else final_error(job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_pool_arguments(parser)
    arguments = parser.parse_args()

    def with_and_without(part: str, jobs: list[Job]) -> np.ndarray:
        both = [job | {"without": without} for without in (None, part) for job in jobs]
        path = RESULTS / "ablation.jsonl"
        return np.reshape(
            run_jobs(outcome, both, path, workers=arguments.workers, fresh=arguments.fresh), (2, -1)
        )

    rows = []
    for part, (_, entry, functions) in PARTS.items():
        jobs = [job for job in jobs_of(entry) if not functions or job["function"] in functions]
        scores = (with_and_without(part, jobs)[..., None] <= TARGETS).mean(axis=(1, 2))
        where = " ".join([entry.suite, *(f"f{function}" for function in functions)])
        rows.append([part, where, entry.dim, entry.per_dim, len(jobs), *(f"{score:.2f}" for score in scores)])
    energies = with_and_without("hops", [CLUSTER | {"run": run} for run in range(1, 6)]).mean(axis=1)
    rows.append(["hops", "Lennard-Jones energy", 30, 5000, 5, *(f"{energy:.2f}" for energy in energies)])
    print(
        markdown_table(
            ["part", "measured on", "variables", "budget a variable", "runs", "with", "without"], rows
        )
    )


if __name__ == "__main__":
    main()
