"""The CPU time and the size of a report of 10,000 rows, with a limit and with failures."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import asktell

ROWS = 10_000


def simulate(x):
    return (np.arange(len(x)) @ (x - 0.3) ** 2, [x[1] - 0.1]) if x[0] < 0.9 else np.nan


def cpu_seconds(*arguments):
    """Those of an asktell command, with the start of Python."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "asktell", *arguments], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    for dimension in 5, 20, 100:
        with tempfile.TemporaryDirectory() as study:
            settings = {"method": "de", "options": {"population_size": 50}, "max_failures": ROWS}
            asktell.minimize(
                simulate, bounds=[(-1, 1)] * dimension, budget=ROWS, seed=0, study=study, **settings
            )
            report, status = cpu_seconds("report", study), cpu_seconds("status", study)
            megabytes = Path(study, "report.html").stat().st_size / 1e6
            print(
                f"{dimension} parameters: report {report:.1f} s and {megabytes:.1f} MB, status {status:.1f} s"
            )
