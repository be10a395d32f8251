"""A solver's score on a set of problems, and the table in which scores are kept."""

import csv
import time
import warnings
from typing import NamedTuple

import numpy as np

from ..engineering.solvers import source_checksum
from ..pool import RESULTS, Job
from .problems import SETS, load
from .solvers import solve
from .tasks import Task

TARGETS = np.logspace(0, -2.5, 26)  # For the share of the hypervolume that is still missing.
TABLE = RESULTS / "tradeoffs.csv"
FIGURES = ("score", "own_ms", "driver", "by_problem")


class Entry(NamedTuple):
    set: str
    output: str
    per_dim: int
    in_flight: int
    solver: str
    seeds: str = "1 2 3"


def jobs_of(entry: Entry) -> list[Job]:
    shared = {key: getattr(entry, key) for key in ("solver", "output", "per_dim", "in_flight")}
    return [
        {**shared, "problem": name, "seed": int(seed), "source": source_checksum()}
        for name in SETS[entry.set]
        for seed in entry.seeds.split()
    ]


def run(job: Job) -> dict[str, float]:
    budget = job["per_dim"] * load(job["problem"]).dim
    task = Task(job["problem"], budget, job["seed"], job["in_flight"], rough=job["output"] == "rough")
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        solve(job["solver"], task)
    seconds = time.process_time() - started - task.simulation_seconds
    return {"score": float(np.mean(1 - task.share_found() < TARGETS)), "own_ms": 1e3 * seconds / task.spent}


def summary(entry: Entry, runs: list[dict[str, float]]) -> dict[str, str]:
    scores = np.reshape([each["score"] for each in runs], (len(SETS[entry.set]), -1))
    return {
        "score": f"{scores.mean():.3f}",
        "own_ms": f"{np.mean([each['own_ms'] for each in runs]):.2f}",
        "driver": "this",
        "by_problem": " ".join(f"{score:.2f}" for score in scores.mean(axis=1)),
    }


def keep(entry: Entry, figures: dict[str, str]) -> None:
    """A row whose `driver` is "separate" was measured by another program, on the same definitions."""
    header, *rows = csv.reader(TABLE.read_text().splitlines())
    key = [str(part) for part in entry]
    rows = [row for row in rows if row[: len(key)] != key] + [key + [figures[name] for name in FIGURES]]
    with TABLE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows)])
