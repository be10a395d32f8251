"""How busy 32 workers are on jobs that sleep about a second, of which one in ten takes 20 times longer."""

import sys
import time

import numpy as np

import asktell
from benchmarks.driver import SPACE, Bench

WORKERS, BUDGET = 32, 1000
SECONDS = "(0.8 + 0.04 * (id * 7 % 11)) * (20 if id % 10 == 3 else 1)"


def share_busy(spans):
    """From the first job's start until the last one is out, by the jobs' own clocks."""
    starts, ends = np.array(spans).T
    return (np.minimum(ends, starts.max()) - starts).sum() / (WORKERS * np.ptp(starts))


def simulator(**settings):
    bench = Bench(SECONDS, workers=WORKERS, **{"budget": BUDGET} | settings)
    bench.run()
    return share_busy([call[1:] for call in bench.calls()])


def python_objective():
    def sleeper(params):
        started = time.time()
        time.sleep(eval(SECONDS, {"id": asktell.current().id}))
        return asktell.Outcome(sum(x * x for x in params.values()), info={"span": [started, time.time()]})

    bench = Bench()
    asktell.minimize(sleeper, bounds=SPACE, budget=BUDGET, workers=WORKERS, study=bench.study)
    return share_busy([row["span"] for row in asktell.history(bench.study)])


CASES = {
    "simulator": simulator,
    "python": python_objective,
    "synchronous": lambda: simulator(method="jde", asynchronous=False, budget=400),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        print(f"{name}: {CASES[name]():.1%} busy", flush=True)
