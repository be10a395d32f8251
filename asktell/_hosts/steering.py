"""For a host that steers `de` from outside: its F and CR, or whole trials."""

from typing import cast

import numpy as np

from asktell.algorithms.de.classic import ClassicEvolution
from asktell.core.access import View
from asktell.core.search import Metadata, Proposal
from asktell.core.types import Floats, Ints, Rng


class Steering(View):
    """A view of an optimiser whose method is `de`."""

    @property
    def _evolution(self) -> ClassicEvolution:
        return cast(ClassicEvolution, self._ledger.search)

    @property
    def rng(self) -> Rng:
        """The optimiser's own random generator, which its checkpoints hold."""
        return self._ledger.context.rng

    def is_initialising(self) -> bool:
        initialiser = self._evolution.initialiser
        return initialiser is not None and not initialiser.finished

    def spread(self) -> float:
        """The widest extent of the members along any axis, as a share of its range."""
        return self._evolution.spread()

    def set_controls(self, mutation: float, recombination: float) -> None:
        """Set F and CR for the generations that have not yet begun."""
        self._evolution.scale_factor, self._evolution.crossover_rate = mutation, recombination

    def follow_best(self) -> None:
        """Make the rest of an asynchronous generation mutate towards the member that is now the best."""
        if (plan := self._evolution.plan) is not None:
            vars(plan)["best"] = np.full(len(plan.target), self._evolution.scores.argmin())

    def offer_trials(self, targets: Ints, trials: Floats) -> None:
        """Queue trials that were built elsewhere, to be asked next and to compete with these members."""
        unit = self.space.box.to_unit(trials)
        self._ledger.enqueue([Proposal(self._evolution, unit, Metadata(target=targets))])
