"""The scoreboard's problems, each behind a meter that counts evaluations and keeps the least error."""

import contextlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..runs import SOLVED
from ..suites import FUNCTIONS, BatchFunction, problem

SUITES: dict[str, Sequence[int]] = {
    "bbob": range(1, 25),
    "bbob-rounded": range(6, 25),  # The error as a simulator would print it, to six digits.
    "bbob-noisy": range(1, 25),  # The error with 0.1% of Gaussian noise. The true error is scored.
    "bbob-lopsided": range(1, 25),  # Each range is doubled, towards a random side.
    "bbob-mixint": range(1, 25),
    "cec2014": range(1, 31),
    "cec2017": FUNCTIONS["cec2017"],
    "cec2022": FUNCTIONS["cec2022"],
    "soco": range(1, 20),
}
LINEAR_SLOPE = 5  # BBOB's one function whose optimum is on the bounds.


class Finished(Exception):
    """The budget is spent or the last target is reached."""


class Task:
    """Call it with rows of points. The first `integers` variables take whole numbers."""

    def __init__(self, suite: str, number: int, dim: int, instance: int, budget: int) -> None:
        self.suite, self.budget, self.seed = suite, budget, 1000 * instance + number
        self.rng = np.random.default_rng([instance, number])
        self.spent, self.error, self.integers = 0, np.inf, 0
        if suite == "bbob-mixint":
            self.function, bounds, self.optimum, self.integers = _mixed_integer(number, dim, instance)
        else:
            self.function, bounds, self.optimum = problem(suite.split("-")[0], number, dim, instance)
        self.low, self.high = np.array(bounds, dtype=float).T
        if suite == "bbob-lopsided" and number != LINEAR_SLOPE:
            widths, downwards = self.high - self.low, self.rng.random(dim) < 0.5
            self.low, self.high = self.low - widths * downwards, self.high + widths * ~downwards

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.low.tolist(), self.high.tolist(), strict=True))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self.spent >= self.budget or self.error <= SOLVED:
            raise Finished
        x = np.clip(np.array(x, dtype=float), self.low, self.high)
        x[:, : self.integers] = np.round(x[:, : self.integers])
        values = self.function(x)
        errors = values - self.optimum
        self.error = min(self.error, float(np.fmin.reduce(errors[: self.budget - self.spent])))
        self.spent += len(x)
        if self.suite == "bbob-rounded":
            return np.array([float(format(error, ".5e")) for error in errors])
        if self.suite == "bbob-noisy":
            return errors * self.rng.normal(1.0, 1e-3, len(x))
        return values

    def at(self, point: Sequence[float]) -> float:
        return float(self(np.array([point]))[0])


def _mixed_integer(number: int, dim: int, instance: int) -> tuple[BatchFunction, np.ndarray, float, int]:
    import cocoex

    suite = cocoex.Suite(
        "bbob-mixint", f"instances: {instance}", f"function_indices: {number} dimensions: {dim}"
    )
    source = suite.get_problem(0)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        source._best_parameter("print")  # COCO gives its optimum away only as a file.
        optimum = float(source(np.loadtxt(next(Path().iterdir()))))
    bounds = np.column_stack([source.lower_bounds, source.upper_bounds])
    return lambda x: np.array([source(row) for row in x]), bounds, optimum, source.number_of_integer_variables
