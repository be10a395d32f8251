"""Which kinds of search suit the problem, by what the user has declared and what the run has shown.

Fitting a model takes milliseconds, and a point of a descent microseconds. So models are for budgets that
suggest a costly function, and for output that finite differences cannot handle.
"""

from typing import Literal

from asktell.core.search import Context
from asktell.core.state import State

# In evaluations for each variable:
TINY_BUDGET = 20  # Local searches use models up to this budget in any case,
SMALL_BUDGET = 60  # up to this with constraints, discrete variables or few variables,
IRREGULAR_BUDGET = 300  # up to this if evaluations overlap or fail,
ROUGH_BUDGET = 3000  # and up to this once the output has proved rough.
MODEL_ALLOWANCE = 150  # After so many on models, descents take over unless the run is `noisy`.
RESTART_ALLOWANCE = 30  # After so many on models, restarts on smooth output use descents.
PRESELECTION_BUDGET = 300  # Up to this budget, a model preselects the offspring of CMA-ES.
MIN_BUDGET_FOR_AXES = 20  # With less, the search along each axis cannot finish, and a model does better.

MANY_VARIABLES = 8  # From here, exact differences find the curvature sooner than a model does.
MAX_MODEL_DIMENSION = 100  # With more variables, a fit takes over a tenth of a second.
GENERATION_EXTRA = 10  # Keeps callbacks from running after every other result in few variables.


def generation_size(dimension: int) -> int:
    """How many results count as a generation, for callbacks and `nit`."""
    return dimension + GENERATION_EXTRA


def can_model(dimension: int) -> bool:
    return dimension <= MAX_MODEL_DIMENSION


class SearchPolicy(State, tag="auto.policy"):
    """The `evidence` against finite differences only grows: from "none", to "irregular", to "rough"."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.evidence: Literal["none", "irregular", "rough"] = "none"
        self.spent_on_models = 0

    def note_overlap_or_failure(self) -> None:
        """An evaluation has failed, or several were in flight at once, which a descent makes poor use of."""
        if self.evidence == "none":
            self.evidence = "irregular"

    def note_roughness(self) -> None:
        self.evidence = "rough"

    def note_points_on_models(self, count: int) -> None:
        self.spent_on_models += count

    @property
    def favours_models(self) -> bool:
        """Whether the best point should be refined on models, and not by finite differences."""
        context, dimension = self.context, self.context.dimension
        has_allowance = self.spent_on_models < MODEL_ALLOWANCE * dimension
        is_suited = context.residual_count is not None or context.budget <= self._largest_budget * dimension
        return can_model(dimension) and (context.noisy or (has_allowance and is_suited))

    @property
    def favours_models_for_restarts(self) -> bool:
        is_early = self.spent_on_models < RESTART_ALLOWANCE * self.context.dimension
        return self.favours_models and (is_early or self.evidence == "rough" or self.context.noisy)

    @property
    def favours_preselection(self) -> bool:
        dimension = self.context.dimension
        return can_model(dimension) and self.context.budget <= PRESELECTION_BUDGET * dimension

    def allows_axis_search(self, evaluations: int) -> bool:
        """The search along each axis compares plain values, which must be exact."""
        context = self.context
        is_plain = not (context.noisy or context.constraint_count or context.residual_count)
        return is_plain and evaluations >= MIN_BUDGET_FOR_AXES * context.dimension

    @property
    def _largest_budget(self) -> int:
        """The largest budget for each variable at which local searches use models."""
        context = self.context
        if self.evidence != "none":
            return ROUGH_BUDGET if self.evidence == "rough" else IRREGULAR_BUDGET
        if context.constraint_count or context.box.has_cells or context.dimension < MANY_VARIABLES:
            return SMALL_BUDGET
        return TINY_BUDGET
