"""A distribution that learns which settings pay (Minisci and Vasile 2014)."""

from bisect import bisect_right

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Rng


class Kernels(State, tag="kernels"):
    """A Parzen density with a kernel on each column of `nodes`, and the gain that each node once brought.

    The gains are not weights. They only decide which node a new success overwrites.
    """

    def __init__(self, nodes: Floats) -> None:
        self.nodes = np.array(nodes, order="C")
        self.gains = np.zeros(nodes.shape[1])  # Ascending, and the older first among equals.

    def pick(self, rng: Rng, count: int) -> Floats:
        """Nodes chosen uniformly, a column each."""
        return self.nodes.take((rng.random(count) * len(self.gains)).astype(np.int64), axis=1)

    def sample(self, rng: Rng, count: int) -> Floats:
        """Draws from two-dimensional Gaussian kernels, whose covariance is the nodes' own times n^(-1/4).

        A draw below 0 or above 1 goes halfway from its node to that limit.
        """
        size = len(self.gains)
        offsets = self.nodes - self.nodes.sum(axis=1, keepdims=True) / size
        (a, b), (_, c) = np.inner(offsets, offsets).tolist()
        shear = b / a**0.5 if a > 0 else 0.0  # Cholesky's factor, by hand because it may be singular.
        factor = np.array([[a**0.5, 0.0], [shear, max(0.0, c - shear**2) ** 0.5]]) * size**-0.625
        centres = self.pick(rng, count)
        draws = centres + factor @ rng.standard_normal((2, count))
        inside = np.minimum(np.maximum(draws, 0.0), 1.0)
        return np.where(inside == draws, draws, (centres + inside) / 2)

    def reward(self, settings: Floats, gains: Floats) -> None:
        """Each column of `settings` in turn overwrites the first node of a smaller gain, if there is one."""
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
            all_gains = np.concatenate([self.gains[count:], gains.take(sources)])
            nodes = np.concatenate([self.nodes[:, count:], settings.take(sources, axis=1)], axis=1)
            order = all_gains.argsort(kind="stable")
            self.nodes, self.gains = nodes.take(order, axis=1), all_gains.take(order)
