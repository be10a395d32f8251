"""Dask with 16 workers on loopback, of which 4 are killed for good in the middle of their simulations."""

import os
import subprocess
import sys
import time

from distributed import Client, LocalCluster

from benchmarks.driver import Bench

WORKERS, KILLED, BUDGET = 16, 4, 200

# Sixteen workers that profile themselves would fill a small machine.
QUIET = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
}


def start_worker(scheduler):
    options = [
        "--nthreads=1",
        "--no-nanny",
        "--no-dashboard",
        "--host=127.0.0.1",
        "--dashboard-address=127.0.0.1:0",
    ]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, *options]
    return subprocess.Popen(command, env=os.environ | QUIET, stderr=subprocess.DEVNULL)


def measure(client, workers):
    client.wait_for_workers(WORKERS)
    bench = Bench("2", budget=BUDGET, scheduler=client.scheduler.address)
    driver = bench.start()
    for number, victim in enumerate(workers[:KILLED], 1):
        while len(bench.calls()) < number * BUDGET // 8 and driver.poll() is None:
            time.sleep(0.1)
        time.sleep(1)
        victim.kill()
    print(f"exit code {driver.wait()}, {len(client.nthreads())} of {WORKERS} workers left")
    print(f"{len(bench.results())} results of {BUDGET}, from {len(bench.calls())} simulations")


if __name__ == "__main__":
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=options) as cluster,
        Client(cluster) as client,
    ):
        workers = [start_worker(cluster.scheduler_address) for _ in range(WORKERS)]
        try:
            measure(client, workers)
        finally:
            for worker in workers:
                worker.kill()
