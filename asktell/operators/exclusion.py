"""Sampling away from where minima have been found."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Mask, Rng
from asktell.operators.kmeans import fuzzy_centres
from asktell.operators.sampling import latin_hypercube

MAX_CLUSTERS = 100  # Beyond these the oldest is forgotten, so that a restart never grows slow.
MAX_REJECTED = 1000  # So many points inside the balls, or ten designs, show that next to no room is left.


class Exclusion(State, tag="exclusion"):
    """Clusters of points in the unit box, kept up as each arrives, with a ball of `radius` round each.

    Distances, and the `centres`, are those in a box with these `sides`.
    """

    def __init__(self, dimension: int, radius: float, sides: Floats | float = 1.0) -> None:
        self.radius = radius
        self.sides = sides
        self.centres: Floats = np.empty((0, dimension))
        self.counts: list[int] = []

    def add(self, x: Floats) -> None:
        """The point joins the nearest cluster whose ball holds it, or else founds one."""
        x = x * self.sides
        distances = np.linalg.norm(self.centres - x, axis=1)
        if distances.min(initial=np.inf) < self.radius:
            nearest = int(distances.argmin())
            self.counts[nearest] += 1
            self.centres[nearest] += (x - self.centres[nearest]) / self.counts[nearest]
        else:
            self.centres = np.vstack([self.centres, x])[-MAX_CLUSTERS:]
            self.counts = [*self.counts, 1][-MAX_CLUSTERS:]

    def refit(self, x: Floats) -> None:
        """Move the centres to those that fuzzy c-means finds for these points."""
        if len(self.centres):
            self.centres = fuzzy_centres(x * self.sides, self.centres)

    def sample(self, rng: Rng, count: int) -> Floats:
        """Points of Latin hypercubes outside every ball. While the balls leave no room, the oldest goes."""
        kept, rejected = self.centres[:0], 0
        while len(kept) < count:
            x = latin_hypercube(rng, count, self.centres.shape[1])
            outside = self._are_outside(x * self.sides)
            kept = np.vstack([kept, x[outside]])
            rejected += count - int(outside.sum())
            if rejected > max(MAX_REJECTED, 10 * count):
                self.centres, self.counts, rejected = self.centres[1:].copy(), self.counts[1:], 0
        return kept[:count]

    def _are_outside(self, x: Floats) -> Mask:
        squares = (x**2).sum(axis=1)[:, None] - 2 * x @ self.centres.T + (self.centres**2).sum(axis=1)
        return (np.sqrt(np.maximum(squares, 0.0)) >= self.radius).all(axis=1)
