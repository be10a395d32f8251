"""Runs a study on many nodes, each simulation in a Slurm job that Dask keeps queued.

    pip install ".[dask]" dask-jobqueue
    python examples/slurm/with_dask.py study.toml

Start it on a node that may submit jobs. The same command again resumes.
"""

import signal
import subprocess
import sys

from dask_jobqueue import SLURMCluster

JOBS = 32
CPUS = 4  # For each simulation.

# Dask's nanny sets each of these to 1 unless the job has set it, and the simulator would inherit that.
threads = [f"export {library}_NUM_THREADS={CPUS}" for library in ("OMP", "MKL", "OPENBLAS")]

# A worker of one core runs one simulation at a time. job_cpu is what Slurm books for that simulation.
with SLURMCluster(
    cores=1, job_cpu=CPUS, memory="8GB", walltime="12:00:00", job_script_prologue=threads
) as cluster:
    cluster.adapt(minimum_jobs=JOBS, maximum_jobs=JOBS)  # Unlike scale, this replaces the jobs that end.
    run = [sys.executable, "-m", "asktell", "run", *sys.argv[1:], "--scheduler", cluster.scheduler_address]
    # The cluster must outlive the driver, which needs it to end the simulators. So the driver gets a signal
    # once, from here, and not from the terminal as well.
    driver = subprocess.Popen(run, process_group=0)
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:  # As it is under nohup.
            signal.signal(stop, lambda number, _: driver.send_signal(number))
    code = driver.wait()
sys.exit(code if code >= 0 else 128 - code)
