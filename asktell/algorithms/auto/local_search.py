"""The one interface through which the portfolio sees its local searches."""

import numpy as np

from asktell.core.search import Proposal, Search
from asktell.core.types import Floats


class LocalSearch(Search, tag="auto.local-search"):
    """Improves one point, and keeps the best that it has seen as `x` and `score`.

    The defaults suit a brief search that always runs to its end, such as a sample of starting points.
    """

    x: Floats
    score: np.complex128
    spent = 0  # The results that it has had, if it can be stopped.
    fits_models = False
    follows_best_point = False  # Whether it goes on from better points that other searches find.

    @property
    def finished(self) -> bool:
        raise NotImplementedError

    @property
    def can_stop(self) -> bool:
        """Whether ending it now would waste no evaluation."""
        return False

    @property
    def is_gaining(self) -> bool:
        """Whether it still improves fast enough to go before the other searches."""
        return False

    @property
    def is_averaging(self) -> bool:
        """Whether its gains are lost in noise, so that its points only serve to average that out."""
        return False

    @property
    def has_reached_noise(self) -> bool:
        """Whether it has averaged for long enough to be sure that noise hides any further gain."""
        return False

    @property
    def finds_output_rough(self) -> bool:
        return False

    @property
    def can_yield_to_model(self) -> bool:
        """Whether it has measured the noise, so that a search on models could now take its place."""
        return False

    @property
    def lagrange_multipliers(self) -> Floats | None:
        """The constraints' multipliers in the outputs' own units, if it has any."""
        return None

    def optimistic_value(self, factor: float) -> float:
        """The value that it would reach by gaining `factor` times what it has lately gained."""
        return -np.inf

    def follow(self, x: Floats, score: np.complex128) -> bool:
        """Take note of another search's better point. Returns whether it can go on in spite of it."""
        return False

    def speculate(self, count: int) -> list[Proposal]:
        """Further points that may save it from waiting for those that are pending."""
        return []
