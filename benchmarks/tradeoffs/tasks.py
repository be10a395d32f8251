"""One run on a problem: what the solver is shown, and the true front of what it evaluated."""

import json
import time
from functools import cache
from pathlib import Path

import moocore
import numpy as np

from ..engineering.output import ROUGHNESS
from ..engineering.problems import generator_of
from .problems import load

REFERENCES = Path(__file__).with_name("references.json")
REFERENCE_POINT = 1.1  # Once the reference front spans the unit box.
SPREAD_SAMPLE = 200


class Task:
    """Call it with rows of the unit box, for their objectives and their constraints."""

    def __init__(self, name: str, budget: int, seed: int, in_flight: int = 1, rough: bool = False) -> None:
        self.name, self.problem = name, load(name)
        self.budget, self.seed, self.in_flight, self.rough = budget, seed, in_flight, rough
        self.spent, self.simulation_seconds = 0, 0.0
        self.feasible = [np.empty((0, self.problem.objectives))]

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        started, count = time.process_time(), self.problem.objectives
        outputs = self.problem.outputs(x := np.clip(np.atleast_2d(x), 0.0, 1.0))
        counted = outputs[: max(0, self.budget - self.spent)]
        is_feasible = (counted[:, count:] <= 0).all(axis=1) & np.isfinite(counted).all(axis=1)
        self.feasible.append(counted[is_feasible, :count])
        self.spent += len(x)
        if self.rough:
            levels, spreads = _levels_and_spreads(self.name)
            draws = [generator_of(row.tobytes()).standard_normal(len(levels)) for row in x]
            with np.errstate(invalid="ignore"):  # Some problems have infinite outputs on a bound.
                outputs = outputs + ROUGHNESS * (abs(outputs - levels) + spreads) * draws
        self.simulation_seconds += time.process_time() - started
        return outputs[:, :count], outputs[:, count:]

    def front(self) -> np.ndarray:
        """Every feasible point that was evaluated counts, by its true objectives."""
        values = np.vstack(self.feasible)
        return values[moocore.is_nondominated(values)] if len(values) else values

    def share_found(self) -> float:
        """Of the reference front's hypervolume."""
        known = references()[self.name]
        return hypervolume(self.front(), known["ideal"], known["nadir"]) / known["volume"]


@cache
def references() -> dict[str, dict]:
    return json.loads(REFERENCES.read_text())


def hypervolume(front: np.ndarray, ideal: list[float], nadir: list[float]) -> float:
    scaled = (front - ideal) / np.subtract(nadir, ideal)
    scaled = scaled[(scaled < REFERENCE_POINT).all(axis=1)]
    return float(moocore.hypervolume(scaled, ref=REFERENCE_POINT)) if len(scaled) else 0.0


@cache
def _levels_and_spreads(name: str) -> tuple[np.ndarray, np.ndarray]:
    """An objective's ideal and its range on the front. For a constraint, 0 and its usual deviation."""
    problem, known = load(name), references()[name]
    sample = problem.outputs(np.random.default_rng(0).random((SPREAD_SAMPLE, problem.dim)))
    constraints = sample[:, problem.objectives :]
    deviations = np.nanmedian(abs(constraints - np.nanmedian(constraints, axis=0)), axis=0)
    return (
        np.concatenate([known["ideal"], np.zeros(problem.constraints)]),
        np.concatenate([np.subtract(known["nadir"], known["ideal"]), deviations]),
    )
