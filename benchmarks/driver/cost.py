"""The driver's cost for each external evaluation: directory, supervisor, reading the output, and commit."""

import subprocess
import time

import asktell
from benchmarks.driver import SPACE, Bench

COUNT = 400
COMMAND = ["sh", "-c", "echo $0", *("{{" + name + "}}" for name in SPACE)]


def milliseconds_each(bench, count):
    """From the start of one simulation to that of the next on one worker, less the program's own time."""
    starts = sorted(row["started"] for row in asktell.history(bench.study) if row["started"])[-count:]
    started = time.perf_counter()
    for _ in range(count):
        subprocess.run(bench.command, stdout=subprocess.DEVNULL, check=True)
    program = (time.perf_counter() - started) / count
    return 1000 * ((starts[-1] - starts[0]).total_seconds() / (count - 1) - program)


if __name__ == "__main__":
    for method in ("jde", "auto"):
        bench = Bench(command=COMMAND, method=method, budget=COUNT)
        bench.run()
        print(f"{method}: {milliseconds_each(bench, COUNT):.1f} ms")
