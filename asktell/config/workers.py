"""Where a study file's simulations run: on this machine, as Slurm jobs or on a Dask cluster."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from asktell.config.study_file import StudyFile
from asktell.core.errors import AskTellError
from asktell.jobs.job import Job, JobReport
from asktell.jobs.signals import Signals
from asktell.runner.extras import import_extra
from asktell.runner.loop import Stopped
from asktell.runner.workers.base import Workers
from asktell.runner.workers.executors import OnExecutor, Threads
from asktell.runner.workers.slurm.commands import refuse_without_slurm
from asktell.runner.workers.slurm.leaving import take_over_from_slurm
from asktell.runner.workers.slurm.queue import SlurmQueue
from asktell.simulator.simulation import Simulation
from asktell.storage.study.claims import stop_all

_CONNECT_SECONDS = 30


@contextlib.contextmanager
def workers_of(file: StudyFile) -> Iterator[Workers]:
    """The workers get no time-out, since each simulation's supervisor enforces it."""
    simulation, count = cast(Simulation, file.simulator), file.settings.workers
    if file.slurm is not None:
        queue = SlurmQueue(simulation, file.slurm, count, file.directory)
        print(f"Each simulation is a Slurm job. To list them: squeue --name={queue.name}", file=sys.stderr)
        yield queue
        return
    take_over_from_slurm(file.directory, simulation.exit_codes, file.settings.force)
    if file.scheduler is None:
        yield OnExecutor(simulation, Threads(), count, timeout=None)
        return
    distributed = import_extra("distributed", "dask", "A scheduler")
    try:
        client = distributed.Client(file.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _cluster_failure(file.scheduler, error) from None
    with client, _blaming_the_cluster(file.scheduler):
        yield OnExecutor(simulation, client, count if count > 1 else None, timeout=None)


def simulate_once(
    file: StudyFile, params: Mapping[str, Any], announce: Callable[[str], None]
) -> tuple[JobReport | None, Path]:
    """Run one simulation outside the study. Returns its report, and a new folder that holds its `runs`."""
    simulation = cast(Simulation, file.simulator)
    x = simulation.space.rows([params])
    if file.slurm is not None:
        refuse_without_slurm()
    # A cluster's nodes do not see this machine's temporary files, but they must see the study.
    beside = None if file.slurm is None else next(filter(Path.is_dir, file.directory.absolute().parents))
    folder = Path(tempfile.mkdtemp(prefix="asktell-check-", dir=beside))
    active = folder / "active"
    active.mkdir()
    job = Job(np.array([0]), x, claim=active / "claim", runs=folder / "runs")
    with Signals() as signals:
        try:
            if file.slurm is None:
                return signals.expose(simulation, job), folder
            queue = SlurmQueue(simulation, file.slurm, 1, folder)
            announce(
                f"It runs as a Slurm job, which may have to wait. To list it: squeue --name={queue.name}"
            )
            return _as_a_slurm_job(queue, job, signals), folder
        finally:
            signals.exposed = False
            stop_all(active)


def _as_a_slurm_job(queue: SlurmQueue, job: Job, signals: Signals) -> JobReport:
    report = None
    with contextlib.closing(queue):
        try:
            while report is None:
                queue.submit(job)
                while not (returned := queue.collect(signals)):
                    signals.check()
                ((_, report),) = returned
        except BaseException:
            queue.cancel()
            raise
    return report


@contextlib.contextmanager
def _blaming_the_cluster(scheduler: str) -> Iterator[None]:
    try:
        yield
    except AskTellError:
        raise
    except Exception as error:
        raise _cluster_failure(scheduler, error) from None


def _cluster_failure(scheduler: str, error: Exception) -> Stopped:
    return Stopped(
        f"The Dask cluster at {scheduler} failed ({type(error).__name__}: {error}). "
        "Check that it is up, and that its workers have this version of asktell."
    )
