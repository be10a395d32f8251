"""Steering `de` from outside: F and CR, or whole trials."""

from typing import cast

import numpy as np

from asktell.algorithms.de.classic import ClassicEvolution
from asktell.core.internals import Internals
from asktell.core.optimizer import Optimizer
from asktell.core.search import Metadata, Proposal
from asktell.core.types import Floats, Ints


def _evolution(opt: Optimizer) -> ClassicEvolution:
    return cast(ClassicEvolution, Internals(opt).search)


def is_initialising(opt: Optimizer) -> bool:
    initialiser = _evolution(opt).initialiser
    return initialiser is not None and not initialiser.finished


def spread(opt: Optimizer) -> float:
    """The widest extent of the members along any axis, as a share of its range."""
    return _evolution(opt).spread()


def set_controls(opt: Optimizer, mutation: float, recombination: float) -> None:
    """Set F and CR for the generations that have not yet begun."""
    evolution = _evolution(opt)
    evolution.scale_factor, evolution.crossover_rate = mutation, recombination


def follow_best(opt: Optimizer) -> None:
    """Make the rest of an asynchronous generation mutate towards the member that is now the best."""
    evolution = _evolution(opt)
    if evolution.plan is not None:
        vars(evolution.plan)["best"] = np.full(len(evolution.plan.target), evolution.scores.argmin())


def generator(opt: Optimizer) -> np.random.Generator:
    """The optimiser's own, which its checkpoints hold."""
    return Internals(opt).rng


def offer_trials(opt: Optimizer, targets: Ints, trials: Floats) -> None:
    """Queue trials that were built elsewhere, to be asked next and to meet these members."""
    inner = Internals(opt)
    inner.offer(Proposal(inner.search, inner.space.box.to_unit(trials), Metadata(target=targets)))
