"""asktell's methods as an Optuna sampler."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from asktell._hosts import setting_up

with setting_up.extra("optuna"):
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.study import Study
    from optuna.trial import FrozenTrial, TrialState

from ._run import Proposal, Run, Settings
from ._space import first_value, nearest_value
from ._storage import SharedState

__all__ = ["AskTellSampler"]

_INSTEAD = {
    "x0": "Call study.enqueue_trial.",
    "maximize": "Give create_study a direction.",
    "objectives": "Give create_study directions.",
    "patience": "Call study.stop in a callback.",
}


class AskTellSampler(BaseSampler):
    """An Optuna sampler. Its optimiser lives in the study's storage, where every process shares it.

    Args:
        method: One of `asktell.methods()`.
        budget: The number of trials to plan for, in the whole study. The sampler never ends a study: it
            doubles a budget that runs out.
        seed: Makes the trials repeatable. Several processes may have the same one.
        **options: The method's options, such as `noisy`.
    """

    def __init__(
        self, method: str = "auto", *, budget: int | None = None, seed: int | None = None, **options: Any
    ) -> None:
        planned = {} if budget is None else {"budget": budget}
        setting_up.check_method(method, {"seed": seed, **planned, **options}, _INSTEAD)
        self._settings, self._seed = Settings(method, budget, options), seed
        self._proposals: dict[tuple[str, int], Proposal] = {}  # By the study's name and the trial's number.

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return dict(self._proposal(study, trial).distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Optuna calls this for a parameter that is new, or whose range lacks the proposed value."""
        params = self._proposal(study, trial).params
        if param_name in params:
            return nearest_value(param_distribution, params[param_name])
        return first_value(param_distribution, self._rng(trial.number, zlib.crc32(param_name.encode())))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        # The next trial reads the result from the storage, in whichever process it runs.
        self._proposals.pop((study.study_name, trial.number), None)

    def _proposal(self, study: Study, trial: FrozenTrial) -> Proposal:
        if (key := (study.study_name, trial.number)) not in self._proposals:
            shared = SharedState(study)
            with shared.locked(trial) as trials:
                run = Run(self._settings, study.directions, trials, shared.read())
                run.catch_up(seed=int(self._rng(trial.number).integers(2**63)))
                proposal = run.propose(trial)
                shared.write(run.to_bytes())
            self._proposals[key] = proposal
        return self._proposals[key]

    def _rng(self, *key: int) -> np.random.Generator:
        """A stream for each trial, so that no process and no resumed run repeats another's numbers."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))
