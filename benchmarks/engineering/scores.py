"""A solver's score on a set of problems, and the table in which scores are kept."""

import argparse
import csv
from functools import partial
from typing import NamedTuple

import numpy as np

from ..pool import RESULTS, Job, run_jobs
from .output import shown
from .problems import load
from .reference import references, true_error
from .sets import FAMILIES, SETS
from .solvers import solve, source_checksum
from .tasks import Task

TARGETS = np.logspace(0, -5, 26)
TABLE = RESULTS / "engineering.csv"
FIGURES = ("score", *FAMILIES, "own_ms", "driver", "by_problem")


class Entry(NamedTuple):
    set: str
    families: str
    output: str
    per_dim: int
    in_flight: int
    solver: str
    residuals: bool = False
    seeds: str = "1 2 3"

    def problems(self) -> dict[str, str]:
        """Each problem's family."""
        return {name: family for family in self.families.split() for name in SETS[self.set][family]}


class Score(NamedTuple):
    shares: dict[str, float]  # Of the targets reached, by problem.
    own_ms: float


def task_of(job: Job) -> Task:
    name = job["problem"]
    problem, known = load(name), references()[name]
    return Task(
        problem,
        partial(shown, name, job["output"], np.random.default_rng([job["seed"], 1])),
        budget=job["per_dim"] * problem.dim,
        seed=job["seed"],
        constraints=0 if problem.is_fit else len(known.levels) - 1,
        in_flight=job["in_flight"],
        noisy=job["output"] == "noisy",
        residuals=job["residuals"],
        reference=known,
    )


def final_error(job: Job) -> dict[str, float]:
    run = solve(job["solver"], task_of(job))
    return {"error": true_error(job["problem"], run.point), "own_ms": run.own_ms}


def jobs_of(entry: Entry) -> list[Job]:
    shared = {key: getattr(entry, key) for key in ("solver", "output", "per_dim", "in_flight", "residuals")}
    return [
        {**shared, "problem": name, "seed": 100 * int(seed) + place, "source": source_checksum()}
        for place, name in enumerate(entry.problems())
        for seed in entry.seeds.split()
    ]


def measure(entry: Entry, arguments: argparse.Namespace) -> Score:
    names = list(entry.problems())
    for name in names:
        load(name)  # Forked workers then need not import its library again.
    path = arguments.results / f"engineering-{entry.solver.split()[0]}.jsonl"
    runs = run_jobs(final_error, jobs_of(entry), path, workers=arguments.workers, fresh=arguments.fresh)
    reached = np.reshape([run["error"] for run in runs], (len(names), -1, 1)) <= TARGETS
    shares = dict(zip(names, reached.mean(axis=(1, 2)).tolist(), strict=True))
    return Score(shares, float(np.mean([run["own_ms"] for run in runs])))


def summary(entry: Entry, score: Score) -> dict[str, str]:
    figures = dict.fromkeys(FIGURES, "")
    for family in entry.families.split():
        figures[family] = f"{np.mean([score.shares[name] for name in SETS[entry.set][family]]):.3f}"
    return figures | {
        "score": f"{np.mean(list(score.shares.values())):.3f}",
        "own_ms": f"{score.own_ms:.2f}",
        "driver": "this",
        "by_problem": " ".join(f"{share:.2f}" for share in score.shares.values()),
    }


def read_table() -> dict[Entry, dict[str, str]]:
    """A row whose `driver` is "separate" was measured by another program, on the same definitions."""
    table = {}
    for row in csv.DictReader(TABLE.read_text().splitlines()):
        key = {name: row.pop(name) for name in Entry._fields}
        key |= {"per_dim": int(key["per_dim"]), "in_flight": int(key["in_flight"])}
        table[Entry(**key | {"residuals": key["residuals"] == "True"})] = row
    return table


def keep(entry: Entry, figures: dict[str, str]) -> None:
    table = read_table() | {entry: figures}
    with TABLE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*Entry._fields, *FIGURES])
        writer.writerows([*entry, *table[entry].values()] for entry in sorted(table))
