#!/bin/bash
# Runs a study on one node, and queues itself again at the wall-time limit until the study is done:
#
#     sbatch examples/slurm/resume.sbatch study.toml
#
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=16
#SBATCH --signal=B:USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append

study=$1

# The CPUs are shared out among the simulations. Left alone, each would start a thread for every CPU.
threads=1
export OMP_NUM_THREADS=$threads MKL_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads
asktell run "$study" --workers $((SLURM_CPUS_PER_TASK / threads)) &
driver=$!

# Slurm warns of the limit with USR1. That cuts `wait` short, so the driver is waited for again.
trap 'kill -TERM $driver' USR1
wait $driver
code=$?
if ((code > 128)); then
    wait $driver
    code=$?
fi

# 143 is our own SIGTERM, and 0 may be the study's max_time. Any other code needs a person.
if ((code == 143 || code == 0)); then
    status=$(asktell status "$study" --json) || exit
    if [[ $status != *'"done": true'* ]]; then
        scontrol requeue "$SLURM_JOB_ID" || exit
    fi
fi
exit $code
