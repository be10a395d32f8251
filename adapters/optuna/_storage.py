"""Bytes that all the processes of a study share, and the order in which trials may change them."""

import base64
import time
import zlib
from typing import Any

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

_HEAD, _PART = "asktell:head", "asktell:part:{}"  # Among the study's system attributes.
_PART_LENGTH = 60_000  # MySQL holds 65,535 characters in one.
# Seconds to wait for each trial ahead, and how many count. A turn takes hundredths of a second, so one
# that takes longer belongs to a killed process or to another sampler.
_PATIENCE, _MAX_AHEAD = 2.0, 8
_POLL_INTERVALS = (0.002, 0.1)  # The least and the most, in seconds.


class SharedState:
    """One trial's access to the bytes.

    Optuna's storages have no lock, but they number the trials. So those take turns by number, as in
    Lamport's bakery algorithm. Should two ever go at once, one write is lost, and a point may be repeated.
    """

    def __init__(self, study: Study, number: int) -> None:
        # Not `study.get_trials`, in which a Hyperband pruner shows only one bracket.
        self._storage, self._study_id = study._storage, study._study_id
        self._number = number
        self._last_turn = -1

    def trials(self) -> list[FrozenTrial]:
        return self._storage.get_all_trials(self._study_id, deepcopy=False)

    def read_in_turn(self) -> bytes | None:
        """None if there are none yet, or if a kill has cut their writing short."""
        attributes = self._wait_for_turn()
        try:
            parts = [attributes[_PART.format(index)] for index in range(attributes[_HEAD]["parts"])]
            return zlib.decompress(base64.b64decode("".join(parts)))
        except (KeyError, ValueError, zlib.error):
            return None

    def write(self, data: bytes) -> None:
        """Store the bytes, and pass the turn on."""
        text = base64.b64encode(zlib.compress(data, level=1)).decode()
        parts = [text[start : start + _PART_LENGTH] for start in range(0, len(text), _PART_LENGTH)]
        for index, part in enumerate(parts):
            self._storage.set_study_system_attr(self._study_id, _PART.format(index), part)
        head = {"turn": max(self._number, self._last_turn), "parts": len(parts)}
        self._storage.set_study_system_attr(self._study_id, _HEAD, head)

    def _wait_for_turn(self) -> dict[str, Any]:
        """The study's system attributes, once the earlier trials have had their turns or let them pass."""
        since, (shortest, longest) = time.monotonic(), _POLL_INTERVALS
        while True:
            # The trials are read first: one that then ends has already written what is read next.
            running = self._storage.get_all_trials(self._study_id, False, (TrialState.RUNNING,))
            attributes = dict(self._storage.get_study_system_attrs(self._study_id))
            if _HEAD in attributes and attributes[_HEAD]["turn"] != self._last_turn:
                self._last_turn, since = attributes[_HEAD]["turn"], time.monotonic()
            ahead = sum(self._last_turn < trial.number < self._number for trial in running)
            if (waited := time.monotonic() - since) >= _PATIENCE * min(ahead, _MAX_AHEAD):
                return attributes
            time.sleep(min(shortest + waited / 4, longest))
