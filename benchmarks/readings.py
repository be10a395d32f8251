"""Other readings of the papers, each one change away from a method, to find why a result does not reproduce.

`benchmarks.compare` takes their names as it does those of methods.
"""

import numpy as np

import asktell
from asktell.algorithms.aidea.contracting import PrintedEvolution
from asktell.algorithms.auto.population_members import StrictBestEvolution
from asktell.algorithms.de.classic import ClassicEvolution
from asktell.algorithms.de.jade import PBestEvolution
from asktell.operators.mates import Neighbours


class ThresholdMPAIDEA(asktell.MPAIDEA):
    """The default, but a success writes CR only if its gain exceeds CRC."""

    def _search(self, context):
        search = super()._search(context)
        for explorer in search.explorers:
            explorer.population.threshold = PrintedEvolution.threshold
        return search


class LowMeansEvolution(PBestEvolution):
    def reset(self):
        super().reset()
        self.mean_scale_factors[:], self.mean_crossover_rates[:] = 0.1, 0.05


class LowMeansJADE(asktell.JADE):
    """JADE from the μ_F and μ_CR that CBPI's paper prints."""

    def _search(self, context):
        return LowMeansEvolution(context, self.population_size, self.init, as_printed=self.as_printed)


class StrictBestJDElscop(asktell.JDElscop):
    """A best/1 trial must match the best member, so that near copies of it cannot fill the population."""

    def _search(self, context):
        return StrictBestEvolution(context, self.population_size, self.init)


class OwnBest(Neighbours):
    """A member that beats all its neighbours is its own best."""

    def best(self):
        return np.where(self.own_place == self.start, np.arange(self.size), super().best())


class OtherHead(Neighbours):
    """The best neighbour is no part of best/1's difference."""

    def partners(self, mutation):
        first = self._between(self.start + 1, self.stop)
        second = self._between(self.start + 1, self.stop - 1)
        second += second >= first
        return self._members(np.sort([first, second], axis=0)).T


class OwnBestOtherHead(OwnBest, OtherHead):
    """Both."""


class MatingEvolution(ClassicEvolution):
    def mates(self):
        return self.choice(self.context.rng, self.scores, self.links)


def best_1_with(choice: type[Neighbours]) -> type[asktell.MTDE]:
    """MTDE/best/1 with another choice of parents."""

    class Reading(asktell.MTDE):
        def _search(self, context):
            search = MatingEvolution(context, 100, "uniform", "multi", "best/1/bin", 0.5, 0.9)
            search.choice = choice
            return search

    return Reading


READINGS = {
    "mp-aidea-threshold": ThresholdMPAIDEA,
    "jade-low-means": LowMeansJADE,
    "jdelscop-strict-best": StrictBestJDElscop,
    "mtde-own-best": best_1_with(OwnBest),
    "mtde-other-head": best_1_with(OtherHead),
    "mtde-own-best-other-head": best_1_with(OwnBestOtherHead),
}
