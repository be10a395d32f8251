"""A distribution that learns which settings pay (Minisci and Vasile 2014)."""

from bisect import bisect_right

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Rng


class Kernels(State, tag="kernels"):
    """A Parzen density with a kernel on each column of `nodes`, and the gain that each node once brought.

    It has one or two dimensions. The gains are not weights: they only decide which node is overwritten.
    """

    def __init__(self, nodes: Floats) -> None:
        self.nodes = np.array(nodes, order="C")
        self.gains = np.zeros(nodes.shape[1])  # Ascending, and the older first among equals.

    def pick(self, rng: Rng, count: int) -> Floats:
        """Nodes chosen uniformly, a column each."""
        return self.nodes.take((rng.random(count) * len(self.gains)).astype(np.int64), axis=1)

    def sample(self, rng: Rng, count: int, low: Floats | float = 0.0, high: Floats | float = 1.0) -> Floats:
        """Draws from Gaussian kernels, whose covariance is that of the n nodes times n^(-1/2d).

        A draw below `low` or above `high` goes halfway from its node to that limit.
        """
        dimension, size = self.nodes.shape
        factor = self._scatter_factor() * size ** (-0.5 - 0.25 / dimension)
        centres = self.pick(rng, count)
        draws = centres + factor @ rng.standard_normal((dimension, count))
        inside = np.minimum(np.maximum(draws, low), high)
        return np.where(inside == draws, draws, (centres + inside) / 2)

    def _scatter_factor(self) -> Floats:
        """Cholesky's factor of the nodes' scatter matrix, by hand because that may be singular."""
        offsets = self.nodes - self.nodes.sum(axis=1, keepdims=True) / len(self.gains)
        scatter = np.inner(offsets, offsets)
        if len(scatter) == 1:
            return np.sqrt(scatter)
        (a, b), (_, c) = scatter.tolist()
        shear = b / a**0.5 if a > 0 else 0.0
        return np.array([[a**0.5, 0.0], [shear, max(0.0, c - shear**2) ** 0.5]])

    def reward(self, settings: Floats, gains: Floats, threshold: float = 0.0) -> None:
        """Each column of `settings` in turn overwrites the first node of a smaller gain, if there is one.

        The node keeps its first coordinate unless the gain is above `threshold`.
        """
        untouched = self.gains[: len(gains)].tolist()
        # The nodes overwritten so far are the first ones, and their gains descend, so they can be bisected.
        losses: list[float] = []
        sources: list[int] = []
        for source, gain in enumerate(gains.tolist()):
            if (node := bisect_right(losses, -gain)) < len(losses):
                losses[node], sources[node] = -gain, source
            elif node < len(untouched) and untouched[node] < gain:
                losses.append(-gain)
                sources.append(source)
        if count := len(sources):
            written, written_gains = settings.take(sources, axis=1), gains.take(sources)
            if threshold:
                written[0] = np.where(written_gains > threshold, written[0], self.nodes[0, :count])
            all_gains = np.concatenate([self.gains[count:], written_gains])
            nodes = np.concatenate([self.nodes[:, count:], written], axis=1)
            order = all_gains.argsort(kind="stable")
            self.nodes, self.gains = nodes.take(order, axis=1), all_gains.take(order)

    def reward_all(self, setting: float, gain: float) -> None:
        """A setting overwrites every node of a smaller gain. That leaves the gains in order."""
        smaller = self.gains < gain
        self.nodes[:, smaller], self.gains[smaller] = setting, gain
