"""`asktell run`."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from asktell.cli import study_file
from asktell.cli.exit_codes import FAILED, OK
from asktell.cli.viewing import status
from asktell.core.errors import AskTellError
from asktell.runner.extras import import_extra
from asktell.runner.loop import Loop, Stopped
from asktell.runner.workers.base import Workers
from asktell.runner.workers.slurm.leaving import take_over_from_slurm
from asktell.runner.workers.slurm.queue import SlurmQueue
from asktell.simulator.simulation import Simulator
from asktell.study.opening import open_study

_CONNECT_SECONDS = 30


def run(study: Path, workers: int | None, scheduler: str | None, retry_failed: bool, force: bool) -> int:
    """Run the simulator until the budget is spent. The same command again resumes."""
    file = study_file.load(study, to_run=True, scheduler=scheduler)
    workers = file.settings.workers if workers is None else workers
    settings = dataclasses.replace(file.settings, workers=workers, retry_failed=retry_failed)
    if file.slurm is None:
        take_over_from_slurm(file.directory, cast(Simulator, file.simulator).exit_codes, force)
    with _workers(file, workers) as pool:
        file.opt.asynchronous = pool.parallel if settings.asynchronous is None else settings.asynchronous
        with open_study(file.directory, file.opt, file.problem(), force=force) as opened:
            opened.discards_runs = file.discards_runs
            opened.groups_commits = False
            if 0 < (done := file.opt.evaluations) < opened.budget:
                print(f"Resuming {file.directory} after {done} evaluations.", file=sys.stderr)
            loop = Loop(opened, pool, settings)
            stop: BaseException | None = None
            try:
                loop.run()
            except (KeyboardInterrupt, SystemExit, Stopped) as error:
                stop = error
            except Exception as error:
                is_ours = isinstance(error, AskTellError)
                stop = error if is_ours or not file.scheduler else _cluster_failure(file.scheduler, error)
    status(study, as_json=False)
    if stop is not None:
        print("Stopped. The same command again resumes.", flush=True)
        raise stop
    if loop.ending and loop.ending != opened.stopping.conclusion:  # That one is part of the status.
        print(loop.ending)
    # A run that a time limit has cut short may still find a feasible point later.
    return OK if opened.best and (opened.best.feasible or loop.ending) else FAILED


@contextlib.contextmanager
def _workers(file: study_file.StudyFile, count: int) -> Iterator[Workers]:
    from asktell.runner.workers.executors import OnExecutor, Threads

    # No time-out is given to the workers, since each simulation's keeper enforces it.
    simulator, scheduler = cast(Simulator, file.simulator), file.scheduler
    if file.slurm is not None:
        queue = SlurmQueue(simulator, file.slurm, count, file.directory)
        print(f"Each simulation is a Slurm job. To list them: squeue --name={queue.name}", file=sys.stderr)
        yield queue
        return
    if scheduler is None:
        yield OnExecutor(simulator, Threads(), count, timeout=None)
        return
    distributed = import_extra("distributed", "dask", "A scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _cluster_failure(scheduler, error) from None
    with client:
        yield OnExecutor(simulator, client, count if count > 1 else None, timeout=None)


def _cluster_failure(scheduler: str, error: Exception) -> Stopped:
    return Stopped(
        f"The Dask cluster at {scheduler} failed ({type(error).__name__}: {error}). "
        "Check that it is up, and that its workers have this version of asktell."
    )
