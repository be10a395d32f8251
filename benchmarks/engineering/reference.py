"""What is known of each problem, and a point's error by that. `make_references` works the numbers out."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .problems import load

FOLDER = Path(__file__).parent / "references"


class Reference(NamedTuple):
    best: float  # The least feasible value known.
    spread: float  # The unit of error: how far good random points are from `best`.
    x: np.ndarray  # The best point known, in the unit box.
    levels: np.ndarray  # For each output, where it matters: `best`, a constraint's 0, a residual at `x`.
    spreads: np.ndarray  # For each output, how far good random points are from its level.


@cache
def references() -> dict[str, Reference]:
    return {
        name: Reference(row["best"], row["spread"], *(np.array(row[key]) for key in Reference._fields[2:]))
        for file in sorted(FOLDER.glob("*.json"))
        for name, row in json.loads(file.read_text()).items()
    }


def true_error(name: str, point: np.ndarray) -> float:
    """The excess over the best value or the worst violation, whichever is more, each over its spread."""
    problem, known = load(name), references()[name]
    value, constraints = problem.split(problem.outputs(point))
    violations = constraints / known.spreads[1 : 1 + len(constraints)]
    error = np.append(violations, (value - known.best) / known.spread).max()
    return np.inf if np.isnan(error) else float(error)
