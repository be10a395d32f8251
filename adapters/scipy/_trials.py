"""Trials for `de` that its own operators do not make: those of a user's strategy, and random ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

import asktell
from asktell._hosts import Ints
from asktell._hosts.driving import Host, Members
from asktell._hosts.steering import Steering

from ._problem import Problem, WrongResult


def offer_trials_of(
    strategy: Callable[..., Any], opt: asktell.Optimizer, problem: Problem, targets: Ints, is_legacy_rng: bool
) -> None:
    """Queue the trials of a user's strategy, which expects the best member in row 0."""
    rng, members = Steering(opt).rng, Host(opt).members()
    order = best_first(members)
    theirs = np.random.RandomState(rng.bit_generator) if is_legacy_rng else rng
    population = members.x[order]
    trials = [strategy(int(order[target]), population, rng=theirs) for target in targets]
    if any(np.shape(trial) != problem.low.shape for trial in trials):
        raise WrongResult(
            "strategy must have signature f(candidate: int, population: np.ndarray, rng=None) returning "
            f"an array of shape (N,). It returned the shape {np.shape(trials[0])}."
        )
    x, (low, high) = np.array(trials, dtype=float), problem.sampling_bounds
    x = np.where((low <= x) & (x <= high), x, rng.uniform(low, high, x.shape))
    Steering(opt).offer_trials(targets, x)


def offer_random_trials(opt: asktell.Optimizer, problem: Problem, size: int) -> None:
    """Queue a generation from all over the box. On a plateau, the operators would only drift together."""
    low, high = problem.sampling_bounds
    Steering(opt).offer_trials(np.arange(size), Steering(opt).rng.uniform(low, high, (size, len(low))))


def best_first(members: Members) -> Ints:
    """The order in which the best member and the first have changed places."""
    order = np.arange(len(members.x))
    if len(order):
        best = np.lexsort((members.values, members.violations))[0]
        order[[0, best]] = best, 0
    return order
