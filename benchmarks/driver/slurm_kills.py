"""Kill the driver of a study of Slurm jobs at random moments, and count the jobs by Slurm's own word.

Run it as `.ci/slurm python -m benchmarks.driver.slurm_kills`.
"""

import contextlib
import os
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import psutil

from benchmarks.driver import Bench

KILLS, BUDGET, WORKERS = 50, 200, 8


def kill_once(bench, rng, progress):
    """Let the driver submit up to job number `progress`. Returns whether the kill fell during an `sbatch`.

    Half of the kills aim at one, and every other one of those ends the `sbatch` too.
    """
    driver = psutil.Process(bench.start().pid)
    time.sleep(rng.uniform(0, 0.5))
    while len(list(bench.study.glob("runs/*"))) < progress:
        time.sleep(0.03)
    deadline = time.monotonic() + (2 if rng.random() < 0.5 else 0)
    while not (submitting := sbatch_of(driver)) and time.monotonic() < deadline:
        time.sleep(0.003)
    if driver.status() == psutil.STATUS_ZOMBIE:
        sys.exit("The driver had ended before it was killed.")
    driver.kill()
    if submitting and rng.random() < 0.5:
        with contextlib.suppress(psutil.NoSuchProcess):
            submitting.kill()
    driver.wait()
    return submitting is not None


def sbatch_of(driver):
    """psutil's own `children` reads every process, and would be slower than an `sbatch`."""
    children = Path(f"/proc/{driver.pid}/task/{driver.pid}/children").read_text().split()
    with contextlib.suppress(psutil.NoSuchProcess):
        return next(
            (each for each in map(psutil.Process, map(int, children)) if each.name() == "sbatch"), None
        )
    return None


def last_job_id():
    """Ids count up, so two of them show how many jobs were submitted between."""
    probe = ["sbatch", "--parsable", "--output=/dev/null", "--wrap=true"]
    return int(subprocess.run(probe, check=True, capture_output=True).stdout)


def measure():
    bench, rng = Bench("1 + id % 3", method="jde", budget=BUDGET, workers=WORKERS), random.Random(0)
    bench.file.write_text(bench.file.read_text() + "\n[slurm]\n")
    first, during_sbatch, lost, committed = last_job_id(), 0, 0, set()
    for kill in range(KILLS):
        during_sbatch += kill_once(bench, rng, progress=kill * (BUDGET - 3 * WORKERS) // KILLS)
        now = bench.results() if bench.calls() else set()
        lost, committed = lost + len(committed - now), now
    bench.run()
    runs = Counter(id for id, _, _ in bench.calls())
    print(f"{KILLS} kills, {during_sbatch} of them while sbatch ran")
    print(f"{len(bench.results())} results of {BUDGET}, {lost + len(committed - bench.results())} lost")
    print(f"{last_job_id() - first - 1} jobs submitted, {runs.total()} simulations of {len(runs)} points")


if __name__ == "__main__":
    if os.environ.get("SLURM_CONF", "") != os.environ.get("ASKTELL_TEST_SLURM"):
        sys.exit("Run this through .ci/slurm, so that no real cluster gets its jobs.")
    measure()
