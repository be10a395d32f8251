"""AIDEA: inflationary DE with one population, as Di Carlo, Vasile and Minisci (2019, 6.2) run it.

The departures are those of `contracting` and `inflation`. As in the authors' program, a better minimum
does not reset the count of local restarts, unless `as_printed`.
"""

from typing import Annotated

from asktell.algorithms.aidea.inflation import MIN_SIZE, Explorer, Found, Inflation, Share
from asktell.algorithms.de.evolution import PopulationSize, members_per_variable
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.options import Between
from asktell.core.search import Context, Search


@method("aidea")
class AIDEA(Optimizer):
    """One population that contracts, descends to a local minimum, and restarts near the best one.

    Args:
        population_size: By default 4 for each variable, and at least 8.
        contraction: The share of its widest radius at which the population has contracted.
        bubble: How far a local restart reaches each way, as a share of each range.
        local_restarts: How many of them come before each global restart.
        as_printed: Follow the paper's text wherever the default departs from it.
    """

    population_size: PopulationSize | None = None
    init: Init = "lhs"
    contraction: Share = 0.2
    bubble: Share = 0.1
    local_restarts: Annotated[int, Between(0)] = 10
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        size = self.population_size or max(members_per_variable(4, context), MIN_SIZE)
        return FixedInflation(
            context, size, self.init, self.contraction, self.bubble, self.local_restarts, self.as_printed
        )


class FixedInflation(Inflation, tag="aidea"):
    """One population, whose local restarts all have the same size."""

    def __init__(
        self,
        context: Context,
        size: int,
        init: str,
        contraction: float,
        reach: float,
        local_restarts: int,
        as_printed: bool = False,
    ) -> None:
        super().__init__(context, 1, size, init, contraction, as_printed)
        self.reach = reach  # δ_local
        self.local_restarts = local_restarts  # n_LR
        self.descents = 0

    def bubble(self, explorer: Explorer, minimum: Found) -> float | None:
        """The fixed δ_local, until the count of local restarts calls for a global one."""
        if self.as_printed and minimum.better_of(self.best) is minimum:
            self.descents = 0  # Section 3 counts the restarts without an improvement.
        self.descents += 1
        return self.reach if self.descents % (self.local_restarts + 1) else None
