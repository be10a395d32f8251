"""Runs a study on many nodes, each simulation in a Slurm job that Dask keeps queued.

    pip install ".[dask]" dask-jobqueue
    python examples/slurm/with_dask.py study.toml

Start it on a node that may submit jobs. The same command again resumes.
"""

import subprocess
import sys

from dask_jobqueue import SLURMCluster

JOBS = 32

# A worker of one core runs one simulation at a time. job_cpu is what Slurm books for that simulation.
with SLURMCluster(cores=1, job_cpu=4, memory="8GB", walltime="12:00:00") as cluster:
    cluster.adapt(minimum_jobs=JOBS, maximum_jobs=JOBS)  # Unlike scale, this replaces the jobs that end.
    run = [sys.executable, "-m", "asktell", "run", sys.argv[1], "--scheduler", cluster.scheduler_address]
    code = subprocess.call(run)
sys.exit(code)
