"""L-SHADE: SHADE with a population that shrinks in a straight line (Tanabe and Fukunaga 2014).

Departure: a slot's terminal mark lasts until the slot is next written, and not for the rest of the run.
"""

from asktell.algorithms.de.evolution import PopulationSize, members_per_variable
from asktell.algorithms.de.jade import PBestEvolution
from asktell.algorithms.de.shade import SuccessHistoryEvolution
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Search
from asktell.core.types import Floats
from asktell.operators.adaptation import lehmer_mean

TERMINAL = -1.0  # In place of a mean CR, once every successful CR was 0.


@method("lshade")
class LSHADE(Optimizer):
    """The winner of the CEC 2014 competition. Its population, 18 a variable at first, shrinks to four."""

    population_size: PopulationSize | None = None
    init: Init = "uniform"
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        return ShrinkingEvolution(
            context,
            self.population_size or members_per_variable(18, context),
            self.init,
            as_printed=self.as_printed,
        )


class ShrinkingEvolution(SuccessHistoryEvolution, tag="lshade"):
    """SHADE 1.1 with linear population size reduction."""

    follows_budget = True
    memory_size = 6
    archive_ratio = 2.6
    greed = 0.11

    def elite(self) -> int | Floats:
        return PBestEvolution.elite(self)  # One p for all trials.

    def draw_crossover_rates(self, means: Floats) -> Floats:
        """As in JADE, but a slot with the terminal mark gives CR = 0."""
        return super().draw_crossover_rates(means) * (means != TERMINAL)

    def average_crossover_rate(self, gains: Floats, crossover_rates: Floats) -> float:
        """The Lehmer mean, weighted by gain, or the terminal mark if every successful CR was 0."""
        return lehmer_mean(crossover_rates, gains, otherwise=TERMINAL)

    def adapt(self) -> None:
        self.shrink()
        super().adapt()
