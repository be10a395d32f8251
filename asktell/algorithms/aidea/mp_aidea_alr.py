"""MP-AIDEA-ALR, the first MP-AIDEA with a basin test (Di Carlo, Vasile and Minisci 2015).

Its B is finer than that of the 2019 method, and learns only from new records. The departures are those of
`mp_aidea`, and three rules that the default takes from the 2019 paper: the cap on generations, a new B after
any global restart, and the distance of √D δ_global. `as_printed` undoes them all.

Line 75 of Algorithm 1 keeps the members δ_global from each other. By line 74 and the prose, that is a
misprint for their distance from the clusters.
"""

from asktell.algorithms.aidea.bubbles import LearningInflation, Rounds
from asktell.algorithms.aidea.contracting import PrintedEvolution, mesh_lines
from asktell.algorithms.aidea.inflation import GLOBAL_DISTANCE, Explorer, Found, Share, default_size
from asktell.algorithms.aidea.mp_aidea import AdaptiveInflation, Populations
from asktell.algorithms.de.evolution import PopulationSize
from asktell.algorithms.population.initialisation import Init
from asktell.core.optimizer import MAX_EVALUATIONS, Optimizer, method
from asktell.core.search import Context, Search


@method("mp-aidea-alr")
class MPAIDEAALR(Optimizer):
    """The 2015 version of `MPAIDEA`, with the same options. It favours the bubbles that beat the best."""

    population_size: PopulationSize | None = None
    init: Init = "lhs"
    populations: Populations = 4
    contraction: Share = 0.2
    as_printed: bool = False

    def _search(self, context: Context) -> Search:
        kind = RecordRounds if self.as_printed else RecordInflation
        size = self.population_size or default_size(context, self.populations)
        return kind(context, self.populations, size, self.init, self.contraction)


class RecordLearning(LearningInflation, tag="record-learning"):
    """The 2015 paper's size and scores of B."""

    def mesh_size(self) -> int:
        """The number of entries in B (Algorithm 2, line 2)."""
        return mesh_lines(self.context.dimension) ** 2

    def gain(self, explorer: Explorer, minimum: Found) -> float:
        """Algorithm 3, lines 2 and 4: how far from the best minimum the restart found one as good."""
        if self.best is None or minimum.score > self.best.score:
            return 0.0
        return float(self.archive.lengths(minimum.x - self.best.x))


class RecordInflation(RecordLearning, AdaptiveInflation, tag="mp-aidea-alr"):
    """MP-AIDEA with that B."""


class UncappedEvolution(PrintedEvolution, tag="uncapped-evolution"):
    """Algorithm 1, line 18: only contraction ends the evolution."""

    generations_per_variable = MAX_EVALUATIONS


class RecordRounds(RecordLearning, Rounds, tag="printed-mp-aidea-alr"):
    """Algorithm 1 as printed."""

    printed_evolution = UncappedEvolution

    def __init__(self, context: Context, populations: int, size: int, init: str, contraction: float) -> None:
        super().__init__(context, populations, size, init, contraction)
        self.restarted = [False] * populations  # Whether each has restarted globally since B was built.

    def global_distance(self) -> float:
        """How far a global restart keeps from each cluster of minima (line 75)."""
        return GLOBAL_DISTANCE

    def note_global_restart(self, explorer: Explorer) -> None:
        self.restarted[self.explorers.index(explorer)] = True

    def _end_round(self) -> None:
        """Line 62: B is built afresh once all populations have restarted globally."""
        if all(self.restarted):
            self.bubbles, self.restarted = None, [False] * len(self.explorers)
        super()._end_round()
