"""Dask with 16 workers on loopback, of which 4 are killed for good in the middle of their simulations."""

import os
import signal
import time

from distributed import Client, LocalCluster

from benchmarks.driver import Bench

WORKERS, KILLED, BUDGET = 16, 4, 400

if __name__ == "__main__":
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=scheduler
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(lambda dask_worker: setattr(dask_worker, "auto_restart", False), nanny=True)
        victims = list(client.run(os.getpid).values())[:KILLED]
        bench = Bench("1", budget=BUDGET, scheduler=cluster.scheduler_address)
        driver = bench.start()
        for number, victim in enumerate(victims, 1):
            while len(bench.calls()) < number * BUDGET // 8 and driver.poll() is None:
                time.sleep(0.1)
            time.sleep(0.5)
            os.kill(victim, signal.SIGKILL)
        code, left = driver.wait(), len(client.nthreads())
    print(f"exit code {code}, {left} of {WORKERS} workers left")
    print(f"{len(bench.results())} results of {BUDGET}, from {len(bench.calls())} simulations")
