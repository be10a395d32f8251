"""Bytes that all the processes of a study share, and the lock under which a trial changes them."""

import base64
import contextlib
import hashlib
import random
import time
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from . import _delta

_PART = "asktell:part:{}"  # Among the study's system attributes.
_PART_LENGTH = 60_000  # MySQL holds 65,535 characters in one.
# Each trial reads all the deltas since the last snapshot. These limits on their number and their total size
# keep that to milliseconds, while snapshots stay the smaller part of a journal.
_MAX_DELTAS, _MAX_DELTAS_OVER_SNAPSHOT = 200, 8
_FLAG = "asktell:locked_at"  # Among a trial's.
_EXPIRY = 10.0  # Seconds. A trial needs the lock for hundredths of one, so an older flag is a killed one's.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 1.0  # Seconds between attempts, at most.


class SharedState:
    """The study's bytes, stored as a series of records: a snapshot, and then a delta for each trial.

    A journal keeps all that was ever written, so a snapshot for each trial would soon fill a disk. A new
    snapshot overwrites the series from its start. Each record is written in parts, and zlib's checksum shows
    if those do not match. Release 2 wrote the snapshot alone.
    """

    def __init__(self, study: Study) -> None:
        # Not `study.get_trials`, in which a Hyperband pruner shows only one bracket.
        self._storage, self._study_id = study._storage, study._study_id
        self._data: bytes | None = None
        self._records: list[str] = []  # Those that lead to `_data`.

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
        """The latest bytes that are whole. None if there are none, or if a kill has cut a snapshot short."""
        self._data, self._records = None, []
        for record in _records_in(self._storage.get_study_system_attrs(self._study_id)):
            try:
                self._data = self._decoded(base64.b64decode(record))
            except (ValueError, zlib.error):
                break
            self._records.append(record)
        return self._data

    def write(self, data: bytes) -> None:
        """Store new bytes, as a change to those that `read` gave unless a snapshot is due."""
        if self._data is None or self._is_snapshot_due():
            encoded, self._records = zlib.compress(data, level=1), []
        else:
            encoded = self._link() + _delta.encode(self._data, data)
        record = base64.b64encode(encoded).decode()
        first = sum(len(_parts_of(each)) for each in self._records)
        for index, part in enumerate(_parts_of(record), first):
            self._storage.set_study_system_attr(self._study_id, _PART.format(index), part)
        self._data, self._records = data, [*self._records, record]

    def _decoded(self, encoded: bytes) -> bytes:
        """The bytes after one more record."""
        if self._data is None:
            return zlib.decompress(encoded)
        if not encoded.startswith(link := self._link()):
            raise ValueError("The record is left over from an earlier snapshot.")
        return _delta.apply(self._data, encoded[len(link) :])

    def _link(self) -> bytes:
        """A digest of the last record, with which the next one begins."""
        return hashlib.blake2b(self._records[-1].encode(), digest_size=8).digest()

    def _is_snapshot_due(self) -> bool:
        snapshot, *deltas = map(len, self._records)
        return len(deltas) >= _MAX_DELTAS or sum(deltas) > _MAX_DELTAS_OVER_SNAPSHOT * snapshot

    def _trials(self) -> list[FrozenTrial]:
        return self._storage.get_all_trials(self._study_id, deepcopy=False)


def _parts_of(record: str) -> list[str]:
    """A record in pieces that any storage can hold. The last is short, or even empty, which marks the end."""
    return [record[start : start + _PART_LENGTH] for start in range(0, len(record) + 1, _PART_LENGTH)]


def _records_in(attributes: Mapping[str, Any]) -> Iterator[str]:
    parts, index = [], 0
    while (part := attributes.get(_PART.format(index))) is not None:
        parts.append(part)
        index += 1
        if len(part) != _PART_LENGTH:
            yield "".join(parts)
            parts.clear()


def _is_locked(trials: list[FrozenTrial], own_number: int) -> bool:
    others = (each for each in trials if each.state == TrialState.RUNNING and each.number != own_number)
    return any(abs(time.time() - (each.system_attrs.get(_FLAG) or 0.0)) < _EXPIRY for each in others)
