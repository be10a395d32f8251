"""Optuna's distributions as asktell's variables. A study declares none, so the trials have to show them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

import asktell
from asktell._hosts import Floats

Numeric = FloatDistribution | IntDistribution

# A range that has changed more often than this is not being edited: it depends on other parameters.
_MAX_EDITS = 3
_FIRST_SHARES = (0.3, 0.7)  # Of a range. Like `auto`, begin near the centre, which saves evaluations.


class Parameter(NamedTuple):
    """A stored parameter. JSON cannot hold every choice, so it points to a trial for its distribution."""

    last_trial: int  # The number of the latest that had it.
    changes: int = 0  # Of its range.
    hull: tuple[Any, Any] | None = None  # Of its ranges, once they count as dependent.


class SearchSpace:
    """Every parameter that any trial has had. `trials` are the study's, by number."""

    def __init__(self, parameters: Mapping[str, Any], trials: Mapping[int, FrozenTrial]) -> None:
        self.parameters = {name: Parameter(*each) for name, each in parameters.items()}
        self._trials = trials

    @property
    def distributions(self) -> dict[str, BaseDistribution]:
        """In the order of their names, since storages differ in theirs."""
        return {name: self._distribution(name) for name in sorted(self.parameters)}

    def learn(self, trial: FrozenTrial) -> None:
        """Take a trial's ranges. One that keeps changing only widens, so that the search can settle."""
        for name, given in trial.distributions.items():
            last_trial, changes, hull = self.parameters.setdefault(name, Parameter(trial.number))
            if trial.number <= last_trial:
                continue
            known = self._distribution(name)
            if isinstance(known, Numeric) and isinstance(given, Numeric) and given != known:
                changes += 1
                if changes > _MAX_EDITS:
                    hull = min(known.low, given.low), max(known.high, given.high)
            self.parameters[name] = Parameter(trial.number, changes, hull)

    def _distribution(self, name: str) -> BaseDistribution:
        last_trial, _, hull = self.parameters[name]
        latest = self._trials[last_trial].distributions[name]
        # A hull has no step, since the ranges' steps need not agree.
        return type(latest)(*hull, log=latest.log) if hull and isinstance(latest, Numeric) else latest

    def variables(self) -> list[asktell.Real | asktell.Integer | asktell.Choice]:
        return [_variable(each) for each in self.distributions.values()]

    def params(self, row: Floats) -> dict[str, Any]:
        pairs = zip(self.distributions.items(), row.tolist(), strict=True)
        return {name: distribution.to_external_repr(number) for (name, distribution), number in pairs}

    def row(self, trial: FrozenTrial) -> list[float] | None:
        """A trial's point, or None if it lies outside. A parameter that it lacks gets its centre."""
        row = []
        for name, distribution in self.distributions.items():
            value = trial.params[name] if name in trial.params else _value_at(distribution, 0.5)
            try:
                row.append(distribution.to_internal_repr(value))
            except ValueError:
                return None
            if not distribution._contains(row[-1]):
                return None
        return row


def first_value(distribution: BaseDistribution, rng: np.random.Generator) -> Any:
    """For a parameter that the optimiser does not know yet."""
    _variable(distribution)  # A range that cannot be searched must be refused before any trial keeps it.
    shares = _FIRST_SHARES if isinstance(distribution, Numeric) else (0.0, 1.0)
    return _value_at(distribution, rng.uniform(*shares))


def nearest_value(distribution: BaseDistribution, value: Any) -> Any:
    """The nearest that a range allows."""
    if not isinstance(distribution, Numeric) or distribution._contains(value):
        return value
    low, high, step = distribution.low, distribution.high, distribution.step
    if step is not None:
        value = low + step * round((value - low) / step)
    return min(max(value, low), high)


def _value_at(distribution: BaseDistribution, share: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(share * len(distribution.choices))]
    assert isinstance(distribution, Numeric)
    low, high = distribution.low, distribution.high
    between = low ** (1 - share) * high**share if distribution.log else low * (1 - share) + high * share
    value = nearest_value(distribution, between)
    return int(value) if isinstance(distribution, IntDistribution) else value


def _variable(distribution: BaseDistribution) -> asktell.Real | asktell.Integer | asktell.Choice:
    if isinstance(distribution, CategoricalDistribution):
        return asktell.Choice(range(len(distribution.choices)))
    assert isinstance(distribution, Numeric)
    kind: Any = asktell.Integer if isinstance(distribution, IntDistribution) else asktell.Real
    try:
        return kind(distribution.low, distribution.high, distribution.log, distribution.step)
    except asktell.AskTellError:  # Too many values for a grid, as up to sys.maxsize. `nearest_value` rounds.
        return asktell.Real(distribution.low, distribution.high, distribution.log)
