"""What the members of the portfolio share beside the archive: the best point and the local minima."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.core import ranking
from asktell.core.search import Context
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.local.minima import Minima


class Incumbent(State, tag="auto.incumbent"):
    """The best point `x` and its `score`, and what the run has shown of the problem."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.x: Floats = np.empty(0)
        self.score = ranking.FAILED
        self.start = context.rng.uniform(*constants.START_RANGE, context.dimension)
        self.needs_refinement = True  # Whether no local search has yet worked on the best point.
        self.finder: State | None = None  # The member that found the best point's basin.
        self.minima = Minima(context.box)
        self.is_rough = False  # Whether a descent has measured roughness in the output.
        self.is_parallel = False  # Whether points were ever wanted while others were pending.
        self.has_failures = False
        self.spent_on_models, self.allowance = 0, constants.MODEL_ALLOWANCE * context.dimension

    @property
    def exists(self) -> bool:
        return len(self.x) > 0

    @property
    def best_or_start(self) -> Floats:
        return self.x if self.exists else self.start

    @property
    def favours_models(self) -> bool:
        """Whether a local search should fit models, and not take finite differences."""
        context, dimension = self.context, self.context.dimension
        if dimension > constants.MAX_MODEL_DIMENSION:
            return False
        if context.noisy:
            return True
        if self.spent_on_models >= self.allowance:
            return False
        return (
            context.residual_count is not None
            or context.budget <= self._largest_budget_for_models * dimension
        )

    @property
    def _largest_budget_for_models(self) -> int:
        """For each variable. Finite differences need exact output, and leave workers idle."""
        context = self.context
        if self.is_rough:
            return constants.ROUGH_BUDGET
        if self.is_parallel or self.has_failures:
            return constants.MODERATE_BUDGET
        if context.constraint_count or context.box.has_cells or context.dimension < constants.MANY_VARIABLES:
            return constants.SMALL_BUDGET
        return constants.TINY_BUDGET

    def replace(self, x: Floats, score: np.complex128) -> float:
        """Note a new best point. Returns how far it lies from the last."""
        distance = float(np.abs(x - self.x).max()) if self.exists else 1.0
        self.x, self.score = x.copy(), score
        return distance

    def beats(self, value: float, count: int = 1) -> bool:
        """Whether the best point, and the `count` best minima if that is several, all beat this value."""
        if count > 1 and len(self.minima) < count:
            return False
        bar = np.sort(self.minima.scores)[count - 1] if count > 1 else self.score
        return bool(ranking.feasible(bar) and ranking.value(bar) < value)

    def has_minimum_near(self, x: Floats, score: np.complex128) -> bool:
        """Whether a minimum at least as good lies near."""
        near = self.minima.distances(x) <= constants.SAME_BASIN * np.sqrt(len(x))
        return bool((self.minima.scores[near] <= score).any())

    def all_minima(self) -> tuple[Floats, Scores]:
        """The local minima, with the best point if it beats them."""
        return self.minima.report(self.x[None], np.full(int(self.exists), self.score))
