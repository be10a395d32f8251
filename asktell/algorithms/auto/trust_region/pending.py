"""The points that a search has proposed, and whose results have not come yet."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Ints

MAX_POINTS = 1000


class PendingPoints(State, tag="auto.pending-points"):
    """Each has a serial number, which its result brings back. One that is never told drops out in the end."""

    def __init__(self, dimension: int) -> None:
        self.x: Floats = np.empty((0, dimension))
        self.serials: Ints = np.empty(0, dtype=np.int64)
        self.sent = 0

    def __len__(self) -> int:
        return len(self.serials)

    def add(self, x: Floats) -> Ints:
        serials = np.arange(self.sent, self.sent + len(x))
        self.sent += len(x)
        self.x = np.vstack([self.x, x])[-MAX_POINTS:].copy()
        self.serials = np.concatenate([self.serials, serials])[-MAX_POINTS:].copy()
        return serials

    def remove(self, serials: Ints) -> None:
        kept = (self.serials[:, None] != serials).all(axis=1)
        self.x, self.serials = self.x[kept], self.serials[kept]
