"""The environment of Slurm's commands, which the jobs inherit."""

import re
from collections.abc import Mapping

# These would filter the jobs that we see and cancel, or undo what `options` refuses.
_UNWANTED = re.compile(r"SQUEUE_.*|SCANCEL_.*|SBATCH_(ARRAY_INX|WAIT|ERROR)")

# What `sbatch`, `salloc` and `srun` set to describe an allocation. Within another job, `srun` and MPI would
# take these for that job's. Settings such as SLURM_MPI_TYPE are not among them.
_OF_AN_ALLOCATION = re.compile(
    r"""
    SLURM_(JOB|ARRAY_|HET_|PACK_|SUBMIT_|RESTART_COUNT|CLUSTER_NAME|WORKING_CLUSTER|SCRIPT_CONTEXT).*
    | SLURM_(NODE|NNODES|NPROCS|NTASKS|TASKS_PER|CPU|MEM_|GPU|SHARDS_|TRES_|THREADS_PER|TOPOLOGY_).*
    | SLURM_(STEP_?ID|STEP_(GPUS|LAUNCHER|NODELIST|NUM|RESV|TASKS)|SRUN_COMM|LAUNCH_NODE|PTY_).*
    | SLURM_(PROCID|LOCALID|GTIDS|TASK_PID|PRIO_PROCESS|UMASK|RLIMIT_.*|.*_(HET|PACK)_GROUP_\d+)
    | SLURM_(DISTRIBUTION|DIST_.*|HINT|OVERCOMMIT|OOM_KILL_STEP|EXPORT_ENV|GET_USER_ENV|OPEN_MODE)
    | SLURM_(ACCTG_FREQ|PROFILE|NETWORK|CONTAINER.*|PMI2_.*|PMIX_MAPPING_SERV|PMIXP_.*|STEPMGR)
    | SLURMD_NODENAME | SRUN_DEBUG | SBATCH_MEM_BIND.*
    | PMI_(FD|JOBID|RANK|SIZE) | PMIX_(RANK|NAMESPACE|SERVER_.*)
    """,
    re.VERBOSE,
)


def for_commands(drivers: Mapping[str, str]) -> dict[str, str]:
    """The driver's environment. If the driver is a job itself, its own allocation is left out."""
    is_a_job = "SLURM_JOB_ID" in drivers
    environment = {
        name: value
        for name, value in drivers.items()
        if not (_UNWANTED.fullmatch(name) or (is_a_job and _OF_AN_ALLOCATION.fullmatch(name)))
    }
    if "SBATCH_CLUSTERS" in environment:
        environment["SLURM_CLUSTERS"] = environment["SBATCH_CLUSTERS"]
    return environment
