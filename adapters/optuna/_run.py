"""The optimiser of a study, brought up to date with its trials."""

import contextlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

import asktell
from asktell._hosts import dumps, loads, setting_up
from asktell._hosts.driving import MAX_REPEATS, Host

from ._space import SearchSpace

_FORMAT = 1  # Of the stored bytes. Those of another are dropped, since the trials hold every result.


class Settings(NamedTuple):
    method: str
    budget: int | None
    options: dict[str, Any]


class Proposal(NamedTuple):
    distributions: dict[str, BaseDistribution]
    params: dict[str, Any]


@dataclass
class Progress:
    """How far the optimiser has followed the trials, as JSON data. Trials go by their numbers."""

    identity: str  # What the optimiser depends on, beside the problem.
    parameters: dict[str, Any] = field(default_factory=dict)
    constraints: list[str] = field(default_factory=list)
    next_trial: int = 0  # The first that has not been looked at.
    unfinished: list[int] = field(default_factory=list)  # The earlier ones that have no result yet.
    asked: list[tuple[int, int]] = field(default_factory=list)  # Each with the id of its pending point.
    started_at: int = 0  # The first trial that this optimiser could serve.


class Run:
    """The run, as restored for one trial. Without usable `stored` bytes, it starts from the trials."""

    def __init__(
        self,
        settings: Settings,
        directions: Sequence[StudyDirection],
        trials: list[FrozenTrial],
        stored: bytes | None,
    ) -> None:
        self._settings, self._trials = settings, trials
        self._signs = np.array([-1.0 if each == StudyDirection.MAXIMIZE else 1.0 for each in directions])
        self._options = settings.options | ({"objectives": len(directions)} if len(directions) > 1 else {})
        identity = repr((_FORMAT, settings.method, settings.budget, sorted(self._options.items())))
        self._progress, self._opt = _from_bytes(stored, identity)
        if self._opt is None:  # Refuse several objectives before the first trial is paid for.
            setting_up.check_method(settings.method, self._options, {})
        self._space = SearchSpace(self._progress.parameters, {trial.number: trial for trial in trials})
        self._ids = dict(self._progress.asked)

    def to_bytes(self) -> bytes:
        progress = vars(self._progress) | {
            "parameters": self._space.parameters,
            "asked": [*self._ids.items()],
        }
        return json.dumps(progress).encode() + b"\n" + (dumps(self._opt) if self._opt else b"")

    def catch_up(self, seed: int) -> None:
        """Take in the results that have come since. A changed problem gets a new optimiser, with `seed`."""
        progress, unfinished = self._progress, set(self._progress.unfinished)
        news = [t for t in self._trials if t.number >= progress.next_trial or t.number in unfinished]
        progress.next_trial = self._trials[-1].number + 1
        progress.unfinished = [trial.number for trial in news if not trial.state.is_finished()]
        finished = [trial for trial in news if trial.state.is_finished()]

        before = self._space.distributions
        for trial in news:
            self._space.learn(trial)
        new_constraints = {name for trial in finished for name in trial.constraints} - {*progress.constraints}
        progress.constraints += sorted(new_constraints)

        opt = self._opt
        if opt and self._space.distributions == before and not (new_constraints and opt.evaluations):
            self._take_results(opt, finished)
        elif self._space.parameters:
            self._start_anew(seed)

    def propose(self, trial: FrozenTrial) -> Proposal:
        """The parameters for a trial. The proposal is empty if no parameter is known yet."""
        opt, distributions = self._opt, self._space.distributions
        if opt is None:
            return Proposal({}, {})
        for candidate in opt.pending:
            if candidate.id == self._ids.get(trial.number):  # Another process began this trial.
                return Proposal(distributions, self._space.params(candidate.x))
        if len(opt.pending):
            opt.asynchronous = True
        id, params = self._ask_untried(opt)
        if _is_partly_given(trial):  # Then its result is not that of this point.
            opt.cancel(id)
        else:
            self._ids[trial.number] = id
        return Proposal(distributions, params)

    def _start_anew(self, seed: int) -> None:
        method, variables = self._settings.method, self._space.variables()
        budget = self._settings.budget or setting_up.first_budget(method, len(variables))
        self._opt = asktell.create(method, variables, budget=budget, seed=seed, **self._options)
        self._ids, self._progress.started_at = {}, self._progress.next_trial
        self._take_results(self._opt, [trial for trial in self._trials if trial.state.is_finished()])

    def _take_results(self, opt: asktell.Optimizer, trials: list[FrozenTrial]) -> None:
        others = []
        for trial in trials:
            if (id := self._ids.pop(trial.number, None)) is None:
                others.append(trial)
            else:
                opt.tell(id, *self._outputs([trial]))
        Host(opt).count_as_spent(len(others))
        rows = [(trial, self._space.row(trial)) for trial in others if trial.params]
        if inside := [(trial, row) for trial, row in rows if row is not None]:
            kept, x = zip(*inside, strict=True)
            Host(opt).add(np.array(x), *self._outputs(kept))

    def _outputs(self, trials: Sequence[FrozenTrial]) -> tuple[Any, Any]:
        """Values to minimise, and constraints.

        A pruned trial is a failure, since its last report cannot be compared with a whole trial's value.
        A constraint that a complete trial did not set is met, as it is for Optuna.
        """
        names = self._progress.constraints
        values = np.full((len(trials), len(self._signs)), math.nan)
        constraints = np.empty((len(trials), len(names)))
        for row, trial in enumerate(trials):
            if is_complete := trial.state == TrialState.COMPLETE:
                values[row] = self._signs * trial.values
            given = trial.constraints
            constraints[row] = [given.get(name, 0.0 if is_complete else math.nan) for name in names]
        return values, constraints if names else None

    def _ask_untried(self, opt: asktell.Optimizer) -> tuple[int, dict[str, Any]]:
        """A point's id and parameters. One that would repeat a trial is answered with that trial's result."""
        repeats = 0
        while True:
            batch = Host(opt).ask(1)
            id, params = int(batch.ids[0]), self._space.params(batch.x[0])
            if opt.noisy or repeats == MAX_REPEATS or (earlier := self._trial_at(params)) is None:
                return id, params
            Host(opt).tell_free(id, *self._outputs([earlier]))
            repeats += 1

    def _trial_at(self, params: dict[str, Any]) -> FrozenTrial | None:
        """A complete trial that differs at most in parameters that it never used, or a repeated failure.

        One failure or pruning may have been no fault of the point, such as a kill.
        """
        failed = []
        for trial in reversed(self._trials):
            if trial.state in (TrialState.FAIL, TrialState.PRUNED) and trial.params == params:
                failed.append(trial)
            if trial.state == TrialState.COMPLETE and trial.params and trial.params.items() <= params.items():
                # An older trial may lack a parameter only because the objective has been edited since.
                is_recent = trial.number >= self._progress.started_at
                if is_recent or len(trial.params) == len(params):
                    return trial
        return failed[0] if len(failed) > 1 else None


def _is_partly_given(trial: FrozenTrial) -> bool:
    """Whether it was enqueued, or is a retry, with values that no sampler chooses."""
    is_retry = any(not each.single() for each in trial.distributions.values())
    return is_retry or bool(trial.system_attrs.get("fixed_params"))


def _from_bytes(stored: bytes | None, identity: str) -> tuple[Progress, asktell.Optimizer | None]:
    if stored is not None:
        text, _, checkpoint = stored.partition(b"\n")
        if (progress := json.loads(text))["identity"] == identity:
            with contextlib.suppress(asktell.AskTellError):  # It is from a newer release.
                return Progress(**progress), loads(checkpoint) if checkpoint else None
    return Progress(identity), None
