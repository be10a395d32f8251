"""How the MP-AIDEAs learn the size of a local restart, and the papers' own order of work.

Numbers refer to Di Carlo, Vasile and Minisci (2019).
"""

import numpy as np

from asktell.algorithms.aidea.inflation import Explorer, Found, Inflation
from asktell.core.search import Context, Proposal
from asktell.operators.kernels import Kernels

LONE_BUBBLE = 0.1  # B is made of the gaps between minima. While there are none, it holds AIDEA's δ_local.


class LearningInflation(Inflation, tag="learning-inflation"):
    """An inflation that keeps B: sizes of bubble, with the scores of the restarts that used them."""

    def __init__(
        self,
        context: Context,
        populations: int,
        size: int,
        init: str,
        contraction: float,
        as_printed: bool = False,
    ) -> None:
        super().__init__(context, populations, size, init, contraction, as_printed)
        self.bubbles: Kernels | None = None  # B

    def mesh_size(self) -> int:
        """The number of entries in B (Algorithm 5, line 2)."""
        return self.context.dimension + 1

    def gain(self, explorer: Explorer, minimum: Found) -> float:
        """p: how far the last restart took the population (Algorithm 6, line 5)."""
        return float(self.archive.lengths(minimum.x - (explorer.minimum or minimum).x))


class Rounds(LearningInflation, tag="printed-mp-aidea"):
    """Algorithm 1 as printed: all populations contract, each is searched from, B learns, and all restart.

    Lengths have the problem's own proportions, and their unit is the longest side of the box.
    """

    def __init__(self, context: Context, populations: int, size: int, init: str, contraction: float) -> None:
        super().__init__(context, populations, size, init, contraction, as_printed=True)
        self.reached: list[Found | None] = []  # This round's minima so far. None is LR = 0.
        self.lessons: list[tuple[float, float]] = []  # This round's δ_local and p.
        self.measured = 0  # The number of minima whose gaps are counted below.
        self.least_gap, self.total_gap, self.gap_count = np.inf, 0.0, 0

    def is_due(self, explorer: Explorer) -> bool:
        """A population is due once all have contracted, and those before it had their turn (lines 2-5)."""
        is_next = explorer is self.explorers[len(self.reached)]
        return is_next and all(each.population.contracted for each in self.explorers)

    def worth_descending(self, start: Found) -> bool:
        """Whether a contracted population's best point gets a local search (line 7)."""
        return not self.archive.in_known_basin(start.x, start.score)

    def restart(self, explorer: Explorer, minimum: Found | None) -> None:
        """An explorer waits for the others, and the last one ends the round."""
        if minimum and explorer.bubble is not None:
            self.lessons.append((explorer.bubble, self.gain(explorer, minimum)))
        self._measure_gaps()
        self.reached.append(minimum)
        if len(self.reached) == len(self.explorers):
            self._end_round()

    def new_bubbles(self) -> Kernels:
        """Algorithm 5: a regular grid from the least gap between minima to the mean gap."""
        if not self.gap_count:
            return Kernels(np.full((1, self.mesh_size()), LONE_BUBBLE))
        return Kernels(np.linspace(self.least_gap, self.total_gap / self.gap_count, self.mesh_size())[None])

    def note_global_restart(self, explorer: Explorer) -> None:
        """Take note that a population has restarted globally (Algorithm 7, line 8)."""
        self.bubbles = self.new_bubbles()

    def _ask(self, explorer: Explorer, wanted: int | None) -> list[Proposal]:
        """A population that has contracted evolves no further."""
        is_waiting = explorer.population.contracted and not explorer.descent
        return [] if is_waiting else super()._ask(explorer, wanted)

    def _measure_gaps(self) -> None:
        """Count in the gaps of each new minimum, so that no round has to measure all pairs."""
        for newest in range(self.measured, len(self.archive)):
            gaps = self.archive.lengths(self.archive.x[:newest] - self.archive.x[newest])
            self.least_gap = float(gaps.min(initial=self.least_gap))
            self.total_gap += float(gaps.sum())
            self.gap_count += len(gaps)
        self.measured = len(self.archive)

    def _end_round(self) -> None:
        """Algorithms 6 and 7: update B, and restart each population round its own minimum, or globally."""
        self.bubbles = self.bubbles or self.new_bubbles()
        for bubble, gain in self.lessons:
            self.bubbles.reward_all(bubble, gain)
        for explorer, minimum in zip(self.explorers, self.reached, strict=True):
            if minimum:
                bubble = self.bubbles.sample(self.context.rng, 1, high=np.inf).item()
                self._restart_locally(explorer, minimum, bubble, self.context.box.proportions)
            else:
                self._restart_globally(explorer)
                self.note_global_restart(explorer)
        self.reached, self.lessons = [], []
