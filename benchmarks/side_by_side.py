"""The CPU time of `jde` for each evaluation, here and in another installation such as an older release.

python -m benchmarks.side_by_side OTHER/bin/python

The two take turns, and each keeps its best round.
"""

import argparse
import subprocess
import sys
import tempfile

from .report import markdown_table

ROUNDS = 5
#: How points are asked, the number of variables, and the budget.
CASES = [
    ("generations", 10, 50_000),
    ("generations", 100, 30_000),
    ("singly", 10, 2000),
    ("on demand", 10, 2000),
]
PROGRAM = """
import time, asktell

for asked, dimension, budget in {cases}:
    for _ in range(3):
        opt = asktell.JDE([(-5, 5)] * dimension, budget=budget, seed=1, asynchronous=asked == "on demand")
        started = time.process_time()
        while not opt.done:
            batch = opt.ask(None if asked == "generations" else 1)
            opt.tell(batch, (batch.x**2).sum(axis=1))
        print(1e6 * (time.process_time() - started) / budget, end=" ")
    print()
"""


def microseconds(python: str) -> list[float]:
    with tempfile.TemporaryDirectory() as elsewhere:  # Or both would import this checkout.
        said = subprocess.check_output([python, "-c", PROGRAM.format(cases=CASES)], cwd=elsewhere, text=True)
    return [min(map(float, line.split())) for line in said.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="the absolute path of the other installation's interpreter")
    pythons = [sys.executable, parser.parse_args().python]
    rounds = [[microseconds(python) for python in pythons] for _ in range(ROUNDS)]
    rows = []
    for case, (asked, dimension, _) in enumerate(CASES):
        ours, theirs = (min(each[side][case] for each in rounds) for side in range(2))
        rows.append([asked, dimension, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"])
    print(markdown_table(["points are asked", "variables", "µs here", "µs there", "ratio"], rows))


if __name__ == "__main__":
    main()
