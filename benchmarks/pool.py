"""Run many independent jobs on every core, saving each result as it comes, and resume after a stop."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parent / "results"

Job = dict[str, Any]


def add_pool_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="processes (default: every core)")
    parser.add_argument("--fresh", action="store_true", help="run again what is saved, as after a change")


def run_jobs(
    work: Callable[[Job], Any],
    jobs: Sequence[Job],
    path: Path,
    *,
    workers: int | None = None,
    fresh: bool = False,
) -> list[Any]:
    """Return `work(job)` for each job, in order, running only those that the file at `path` lacks.

    Jobs and results are JSON data, and `work` is a module-level function.
    """
    saved = saved_results(path)
    missing = [job for job in jobs if fresh or job_key(job) not in saved]
    path.parent.mkdir(parents=True, exist_ok=True)
    for count, (job, result) in enumerate(_finished(work, missing, workers), 1):
        with path.open("a") as file:
            # The line break comes first, so that a line torn by a kill spoils no other.
            file.write("\n" + json.dumps({"job": job, "result": result}))
        saved[job_key(job)] = result
        if sys.stderr.isatty():
            print(f"{count} of {len(missing)} runs", end="\r", file=sys.stderr)
    return [saved[job_key(job)] for job in jobs]


def job_key(job: Job) -> str:
    return json.dumps(job, sort_keys=True)


def saved_results(path: Path) -> dict[str, Any]:
    """The latest result of each job in the file, by `job_key`."""
    saved = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue
        saved[job_key(record["job"])] = record["result"]
    return saved


def _finished(work: Callable[[Job], Any], jobs: list[Job], workers: int | None) -> Iterator[tuple[Job, Any]]:
    if workers == 1:
        yield from ((job, work(job)) for job in jobs)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        futures = {pool.submit(work, job): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)
