"""A study of 100,000 evaluations against one of 10,000."""

import subprocess
import sys

from benchmarks.driver import Bench
from benchmarks.driver.cost import milliseconds_each

EXTERNAL = 150
FILL = """
import math, resource, sys, time, asktell, scipy.optimize
from benchmarks.driver import SPACE
budget, started = int(sys.argv[2]), time.perf_counter()
rastrigin = lambda p: sum((x - 1) ** 2 - 10 * math.cos(2 * math.pi * x) for x in p.values())
asktell.minimize(rastrigin, bounds=SPACE, budget=budget, seed=1, study=sys.argv[1])
print((time.perf_counter() - started) / budget, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def measure(size):
    """A Python objective fills the study, and a simulator then carries it on."""
    bench = Bench(command=["echo", "1e9"], budget=size)
    filled = subprocess.check_output([sys.executable, "-c", FILL, bench.study, str(size)])
    seconds, kilobytes = map(float, filled.split())
    status = min(bench.run("status") for _ in range(3))
    resumes = []
    for more in (1, 2, 3):
        bench.set(budget=size + more)
        resumes.append(bench.run())
    bench.set(budget=size + 3 + EXTERNAL)
    bench.run()
    return 1e6 * seconds, milliseconds_each(bench, EXTERNAL), kilobytes / 1024, status, min(resumes)


if __name__ == "__main__":
    names = ["us a Python evaluation", "ms a simulation", "MiB at the peak", "s for status", "s to resume"]
    for name, small, large in zip(names, measure(10_000), measure(100_000), strict=True):
        print(f"| {name} | {small:.3g} | {large:.3g} | {large / small:.2f} |")
