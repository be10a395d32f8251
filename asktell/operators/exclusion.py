"""Sampling away from where minima have been found."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Rng
from asktell.operators.sampling import latin_hypercube

MAX_CLUSTERS = 100  # Beyond these the oldest is forgotten, so that a restart never grows slow.
MAX_DESIGNS = 10


class Exclusion(State, tag="exclusion"):
    """Clusters of points in the unit box, kept up as each arrives, with a ball of `radius` round each."""

    def __init__(self, dimension: int, radius: float) -> None:
        self.radius = radius
        self.centres: Floats = np.empty((0, dimension))
        self.counts: list[int] = []

    def add(self, x: Floats) -> None:
        """The point joins the nearest cluster whose ball holds it, or else founds one."""
        distances = np.linalg.norm(self.centres - x, axis=1)
        if distances.min(initial=np.inf) < self.radius:
            nearest = int(distances.argmin())
            self.counts[nearest] += 1
            self.centres[nearest] += (x - self.centres[nearest]) / self.counts[nearest]
        else:
            self.centres = np.vstack([self.centres, x])[-MAX_CLUSTERS:]
            self.counts = [*self.counts, 1][-MAX_CLUSTERS:]

    def sample(self, rng: Rng, count: int) -> Floats:
        """Points of Latin hypercubes outside every ball. Where the balls leave no room, any will do."""
        kept = self.centres[:0]
        for _ in range(MAX_DESIGNS):
            x = latin_hypercube(rng, count, self.centres.shape[1])
            squares = (x**2).sum(axis=1)[:, None] - 2 * x @ self.centres.T + (self.centres**2).sum(axis=1)
            outside = (squares >= self.radius**2).all(axis=1)
            kept = np.vstack([kept, x[outside]])
            if len(kept) >= count:
                break
        return np.vstack([kept, x[~outside]])[:count]
