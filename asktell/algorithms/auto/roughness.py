"""Telling noise from a response that the model cannot fit yet.

Both leave the model with errors, but they need opposite cures: noise a wide region, and misfit a narrow one.
Two points very close together differ by the noise alone. But a remeshed model is smooth between the changes
of its mesh, and discontinuous at each. That shows in a step whose error is too large for its length.
"""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats

PROBE_TOLERANCE = 4.0  # One probe is a single draw, which may fall this many times short of the noise.
PROBE_VALIDITY = 4.0  # A probe holds until the radius has changed by this factor.
MAX_SMOOTH_MISS = 0.3  # Of the change that slopes explain over a step. A larger error is a discontinuity,
DISCONTINUITY_VALIDITY = 30.0  # which counts as noise until the radius has shrunk by this factor.


class Roughness(State, tag="auto.roughness"):
    """For each output: how far the latest probe was from its expected value, and the last discontinuity."""

    def __init__(self) -> None:
        self.misses: Floats | None = None
        self.radius = 0.0  # Of the region at that time. Roughness may differ from scale to scale.
        self.discontinuities: Floats | float = 0.0
        self.radius_at_discontinuity = 0.0

    def is_out_of_date(self, radius: float) -> bool:
        return not self.radius / PROBE_VALIDITY < radius < self.radius * PROBE_VALIDITY

    def record_probe(self, outputs: Floats, expected: Floats, best: Floats, resolution: Floats) -> None:
        """An output that equals the `best` point's was rounded, perhaps as coarsely as its `resolution`."""
        self.misses = np.maximum(np.abs(outputs - expected), (outputs == best) * resolution / np.sqrt(12))

    def record_poor_step(self, outputs: Floats, expected: Floats, change: Floats, radius: float) -> None:
        """`change` is what the outputs' slopes amount to over the step's length."""
        if radius < self.radius_at_discontinuity / DISCONTINUITY_VALIDITY:
            self.discontinuities = 0.0
        misses = np.abs(outputs - expected)
        if (is_abrupt := misses > MAX_SMOOTH_MISS * change).any():
            self.discontinuities = np.where(is_abrupt, misses, self.discontinuities)
            self.radius_at_discontinuity = radius

    def share_of_each(self, noise: Floats) -> Floats:
        """For each output, the share of this much noise that a probe or a discontinuity bears out."""
        if self.misses is None:
            return np.zeros(len(noise))
        measured = np.maximum(self.misses, self.discontinuities)
        return np.minimum(1.0, PROBE_TOLERANCE * measured / noise)

    def share_of_sum(self, noise: Floats, weights: Floats) -> float:
        """The share of the noise in a weighted sum of the outputs that the measurements bear out."""
        if self.misses is None:
            return 0.0
        measured = np.maximum(self.misses, self.discontinuities)
        ratio = np.linalg.norm(weights * measured) / np.linalg.norm(weights * noise)
        return float(min(1.0, PROBE_TOLERANCE * ratio))


def resolution_of(outputs: Floats) -> Floats:
    """The smallest difference between two values in each column, or 0 if all are equal."""
    gaps = np.diff(np.sort(outputs, axis=0), axis=0)
    smallest = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, 0.0)
