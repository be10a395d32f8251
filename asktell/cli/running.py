"""`asktell run`. `storage/study/claims.py` explains how a simulation outlives this process."""

import sys
from pathlib import Path

from asktell.cli.exit_codes import FAILED, OK
from asktell.cli.viewing import status
from asktell.config import study_file
from asktell.config.workers import workers_of


def run(study: Path, workers: int | None, scheduler: str | None, retry_failed: bool, force: bool) -> int:
    """Run the simulator until the budget is spent. The same command again resumes."""
    file = study_file.load(study, to_run=True, scheduler=scheduler)
    file.override(retry_failed=retry_failed, force=force, **({} if workers is None else {"workers": workers}))
    loop = None
    try:
        with workers_of(file) as pool, file.run().loop(pool) as loop:
            if 0 < (done := file.opt.evaluations) < loop.recorder.budget:
                print(f"Resuming {file.directory} after {done} evaluations.", file=sys.stderr)
            loop.run()
    except BaseException:
        if loop is not None:
            status(study, as_json=False)
            print("Stopped. The same command again resumes.", flush=True)
        raise
    status(study, as_json=False)
    if loop.ending and loop.ending != loop.recorder.stopping.conclusion:  # That one is part of the status.
        print(loop.ending)
    # A run that a time limit has cut short may still find a feasible point later.
    best = loop.recorder.teller.recommendation()
    return OK if best and (best.feasible or loop.ending) else FAILED
