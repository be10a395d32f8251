"""Find the reference front of each problem that has none yet, from long runs of several solvers.

python -m benchmarks.tradeoffs.make_references

A problem that has one keeps it, so that scores stay comparable.
"""

import json

import moocore
import numpy as np

from .problems import SETS
from .solvers import solve
from .tasks import REFERENCES, Task, hypervolume, references

SOLVERS = ("pymoo-nsga2", "pymoo-gde3", "auto")
BUDGET = 30_000
NEGLIGIBLE = (
    1e-4  # A point that gains no more in one objective, at a loss in another, is no end of the front.
)


def reference_of(name: str) -> dict:
    tasks = [Task(name, BUDGET, seed) for seed in range(len(SOLVERS))]
    for solver, task in zip(SOLVERS, tasks, strict=True):
        solve(solver, task)
    front = np.vstack([task.front() for task in tasks])
    for _ in range(3):  # The ranges shrink as such points go.
        scaled = front / np.ptp(front, axis=0)
        front = front[moocore.is_nondominated(scaled + NEGLIGIBLE * scaled.sum(axis=1, keepdims=True))]
    ideal, nadir = front.min(axis=0).tolist(), front.max(axis=0).tolist()
    return {"ideal": ideal, "nadir": nadir, "volume": hypervolume(front, ideal, nadir)}


def main() -> None:
    known = references()
    for name in (name for names in SETS.values() for name in names if name not in known):
        known[name] = reference_of(name)
        lines = (f"  {json.dumps(name)}: {json.dumps(reference)}" for name, reference in known.items())
        REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
