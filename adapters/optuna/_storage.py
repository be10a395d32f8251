"""Bytes that all the processes of a study share, and the lock under which a trial changes them."""

import base64
import contextlib
import random
import time
import zlib
from collections.abc import Iterator

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

_PART = "asktell:part:{}"  # Among the study's system attributes.
_PART_LENGTH = 60_000  # MySQL holds 65,535 characters in one.
_FLAG = "asktell:locked_at"  # Among a trial's.
_EXPIRY = 10.0  # Seconds. A trial needs the lock for hundredths of one, so an older flag is a killed one's.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 1.0  # Seconds between attempts, at most.


class SharedState:
    """The study's bytes. They are written in parts, and zlib's checksum shows if those do not match."""

    def __init__(self, study: Study) -> None:
        # Not `study.get_trials`, in which a Hyperband pruner shows only one bracket.
        self._storage, self._study_id = study._storage, study._study_id

    @contextlib.contextmanager
    def locked(self, trial: FrozenTrial) -> Iterator[list[FrozenTrial]]:
        """Keep other trials out, and give all of the study's.

        Optuna's storages have no lock. So a trial raises a flag and then looks for others: of two that do
        so at once, at least one sees the other's, and backs off. None waits with its flag raised, so a
        process that is killed while waiting holds nobody up.
        """
        pause = _FIRST_PAUSE
        while True:
            self._storage.set_trial_system_attr(trial._trial_id, _FLAG, time.time())
            try:
                if not _is_locked(trials := self._trials(), trial.number):
                    yield trials
                    return
            finally:
                self._storage.set_trial_system_attr(trial._trial_id, _FLAG, None)
            while True:
                time.sleep(random.SystemRandom().uniform(0, pause))
                pause = min(2 * pause, _LONGEST_PAUSE)
                if not _is_locked(self._trials(), trial.number):
                    break

    def read(self) -> bytes | None:
        """None if there are none yet, or if a kill has cut their writing short."""
        attributes, parts = self._storage.get_study_system_attrs(self._study_id), list[str]()
        try:
            while not parts or len(parts[-1]) == _PART_LENGTH:
                parts.append(attributes[_PART.format(len(parts))])
            return zlib.decompress(base64.b64decode("".join(parts)))
        except (KeyError, ValueError, zlib.error):
            return None

    def write(self, data: bytes) -> None:
        """The last part is short, or even empty, which marks the end."""
        text = base64.b64encode(zlib.compress(data, level=1)).decode()
        for index, start in enumerate(range(0, len(text) + 1, _PART_LENGTH)):
            part = text[start : start + _PART_LENGTH]
            self._storage.set_study_system_attr(self._study_id, _PART.format(index), part)

    def _trials(self) -> list[FrozenTrial]:
        return self._storage.get_all_trials(self._study_id, deepcopy=False)


def _is_locked(trials: list[FrozenTrial], own_number: int) -> bool:
    others = (each for each in trials if each.state == TrialState.RUNNING and each.number != own_number)
    return any(abs(time.time() - (each.system_attrs.get(_FLAG) or 0.0)) < _EXPIRY for each in others)
