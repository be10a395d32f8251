"""The size of Optuna's journal with our sampler and with TPE. The aim is at most three times TPE's.

    python -m benchmarks.optuna_journal

Each study minimises Rosenbrock's function on a `JournalStorage`, with no budget given. The objective costs
next to nothing, so the process time is that of Optuna and the sampler.
"""

import argparse
import tempfile
import time
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from scipy.optimize import rosen

from asktell.adapters.optuna import AskTellSampler

from .report import markdown_table

TRIALS = [250, 500, 1000]


def measure(sampler, dimension):
    """The journal's megabytes after each number of trials, and the milliseconds for a trial."""

    def objective(trial):
        return rosen([trial.suggest_float(f"x{axis}", -5, 5) for axis in range(dimension)])

    with tempfile.TemporaryDirectory() as directory:
        path, sizes, started = Path(directory) / "journal.log", [], time.process_time()
        study = optuna.create_study(storage=JournalStorage(JournalFileBackend(str(path))), sampler=sampler)
        for earlier, count in zip([0, *TRIALS], TRIALS, strict=False):
            study.optimize(objective, n_trials=count - earlier)
            sizes.append(path.stat().st_size / 1e6)
    return sizes, 1e3 * (time.process_time() - started) / TRIALS[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 10, 20, 50])
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rows = []
    for dimension in arguments.dimensions:
        ours, our_time = measure(AskTellSampler(arguments.method, seed=1), dimension)
        theirs, their_time = measure(optuna.samplers.TPESampler(seed=1), dimension)
        cells = [f"{own:.1f} MB ({own / other:.1f})" for own, other in zip(ours, theirs, strict=True)]
        rows.append([str(dimension), *cells, f"{our_time:.0f} ms ({our_time / their_time:.1f})"])
    print(markdown_table(["parameters", *(f"{count:,} trials" for count in TRIALS), "time a trial"], rows))


if __name__ == "__main__":
    main()
