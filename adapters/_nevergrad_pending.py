"""The candidates that were asked and not yet told, and when to stop waiting for one."""

import itertools

# A candidate counts as lost once each worker has finished this many others. The wait is cheap, since the
# run goes on meanwhile, and so is a mistake, since a late result is still used.
_ROUNDS_TO_WAIT = 10


class PendingCandidates:
    """nevergrad has no way to withdraw a candidate, so one whose job was killed is simply never told.

    A local search would wait for it for ever. Time is counted here in evaluations that were told.
    """

    def __init__(self) -> None:
        self._ids: dict[str, int] = {}  # By uid, the oldest first.
        self._asked_at: dict[str, int] = {}
        self._max_asked_at_once = 1  # Users may run more jobs than `num_workers` says.

    def add(self, uid: str, id: int, now: int) -> None:
        self._ids[uid], self._asked_at[uid] = id, now

    def id_of(self, uid: str) -> int | None:
        return self._ids.get(uid)

    def remove(self, uid: str, now: int) -> int | None:
        """The candidate's id, if it was pending."""
        newest = itertools.takewhile(lambda time: time == now, reversed(self._asked_at.values()))
        self._max_asked_at_once = max(self._max_asked_at_once, len(list(newest)))
        self._asked_at.pop(uid, None)
        return self._ids.pop(uid, None)

    def remove_lost(self, now: int, num_workers: int) -> list[int]:
        """The ids of those that are long overdue, when one more ask shows that no worker can hold them."""
        workers, lost = max(num_workers, self._max_asked_at_once), []
        while len(self._ids) >= num_workers:
            uid, time = next(iter(self._asked_at.items()))
            if now - time < _ROUNDS_TO_WAIT * workers:
                break
            del self._asked_at[uid]
            lost.append(self._ids.pop(uid))
        return lost
