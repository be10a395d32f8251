"""The score of a solver on a suite, and the table in which scores are kept."""

import argparse
import contextlib
import csv
import warnings
from typing import NamedTuple

import numpy as np

from ..pool import RESULTS, Job, run_jobs
from .solvers import PEERS, ours
from .tasks import SUITES, Finished, Task

TARGETS = np.logspace(2, -8, 51)  # COCO's errors.
LAST_SEPARABLE = 5  # Of BBOB's functions.
TABLE = RESULTS / "scoreboard.csv"


class Entry(NamedTuple):
    suite: str
    dim: int
    per_dim: int
    solver: str
    in_flight: int = 1
    instances: str = "1 2 3"


def final_error(job: Job) -> float:
    task = Task(job["suite"], job["function"], job["dim"], job["instance"], job["per_dim"] * job["dim"])
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        if job["solver"] in PEERS:
            PEERS[job["solver"]](task)
        else:
            ours(task, job["solver"], job["in_flight"])
    return task.error


def jobs_of(entry: Entry) -> list[Job]:
    shared = {key: value for key, value in entry._asdict().items() if key != "instances"}
    return [
        {**shared, "function": function, "instance": int(instance)}
        for function in SUITES[entry.suite]
        for instance in entry.instances.split()
    ]


def shares_reached(entry: Entry, errors: list[float]) -> dict[int, float]:
    """The share of the targets reached on each function, from the errors of `jobs_of(entry)`."""
    functions = SUITES[entry.suite]
    reached = np.reshape(errors, (len(functions), -1, 1)) <= TARGETS
    return dict(zip(functions, reached.mean(axis=(1, 2)).tolist(), strict=True))


def measure(entry: Entry, arguments: argparse.Namespace) -> dict[int, float]:
    path = RESULTS / f"scoreboard-{entry.solver}.jsonl"
    errors = run_jobs(final_error, jobs_of(entry), path, workers=arguments.workers, fresh=arguments.fresh)
    return shares_reached(entry, errors)


def summary(entry: Entry, shares: dict[int, float]) -> dict[str, str]:
    non_separable = [share for function, share in shares.items() if function > LAST_SEPARABLE]
    return {
        "score": f"{np.mean(list(shares.values())):.3f}",
        "non_separable": f"{np.mean(non_separable):.3f}" if entry.suite.startswith("bbob") else "",
    }


def read_table() -> dict[Entry, dict[str, str]]:
    table = {}
    for row in csv.DictReader(TABLE.read_text().splitlines()):
        entry = Entry(*(kind(row.pop(name)) for name, kind in Entry.__annotations__.items()))
        table[entry] = row
    return table


def keep(entry: Entry, figures: dict[str, str]) -> None:
    table = read_table() | {entry: figures}
    with TABLE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*Entry._fields, *figures])
        writer.writerows([*entry, *table[entry].values()] for entry in sorted(table))
