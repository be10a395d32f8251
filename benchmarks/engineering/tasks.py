"""One run's problem as a solver meets it, behind a meter of evaluations and of their CPU time."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .problems import Problem
from .reference import Reference


class Finished(Exception):
    """The budget is spent."""


class Evaluation(NamedTuple):
    point: np.ndarray
    outputs: np.ndarray  # All NaN for a failure, as the value and the constraints then are.
    value: float
    constraints: np.ndarray

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.value))

    @property
    def rank(self) -> tuple[float, float]:
        return (np.inf, np.inf) if self.failed else (float(np.maximum(self.constraints, 0).sum()), self.value)


@dataclass
class Task:
    """Call it with a point of the unit box."""

    problem: Problem
    simulate: Callable[[np.ndarray], np.ndarray]
    budget: int
    seed: int
    constraints: int = 0  # How many.
    in_flight: int = 1
    noisy: bool = False
    residuals: bool = False  # Whether a fit's residuals are told, in place of their sum of squares.
    reference: Reference | None = None  # For the peers that need their outputs scaled.
    history: list[Evaluation] = field(default_factory=list)
    simulation_seconds: float = 0.0

    @property
    def dim(self) -> int:
        return self.problem.dim

    @property
    def left(self) -> int:
        return self.budget - len(self.history)

    def __call__(self, point: ArrayLike) -> Evaluation:
        if self.left <= 0:
            raise Finished
        started = time.process_time()
        point = np.clip(np.array(point, dtype=float), 0, 1)
        outputs = self.simulate(point)
        if not np.isfinite(np.append(*self.problem.split(outputs))).all():
            outputs = np.full(len(outputs), np.nan)
        self.history.append(Evaluation(point, outputs, *self.problem.split(outputs)))
        self.simulation_seconds += time.process_time() - started
        return self.history[-1]

    def best_seen(self) -> Evaluation:
        return min(self.history, key=lambda evaluation: evaluation.rank)
