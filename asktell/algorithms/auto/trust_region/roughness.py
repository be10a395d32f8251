"""Telling noise from a response that the model cannot fit yet.

Both leave the model with errors, but they need opposite cures: noise a wide region, and misfit a narrow one.
Two points very close together differ by the noise alone.
"""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.core.state import State
from asktell.core.types import Floats


class Roughness(State, tag="auto.roughness"):
    """What the latest probe measured: by how much each output missed the value expected from its twin."""

    def __init__(self) -> None:
        self.misses: Floats | None = None
        self.radius = 0.0  # Of the region at that time. Roughness may differ from scale to scale.

    def is_out_of_date(self, radius: float) -> bool:
        return not self.radius / constants.PROBE_VALIDITY < radius < self.radius * constants.PROBE_VALIDITY

    def record(self, outputs: Floats, expected: Floats, twin: Floats, resolution: Floats) -> None:
        """An output that did not change at all was rounded, perhaps as coarsely as its `resolution`."""
        self.misses = np.maximum(np.abs(outputs - expected), (outputs == twin) * resolution / np.sqrt(12))

    def confirms(self, noise: Floats) -> Floats:
        """For each output, the share of this much noise that the probe bears out."""
        if self.misses is None:
            return np.zeros(len(noise))
        return np.minimum(1.0, constants.PROBE_TOLERANCE * self.misses / noise)

    def confirms_sum(self, noise: Floats, weights: Floats) -> float:
        """The same for a weighted sum of the outputs."""
        if self.misses is None:
            return 0.0
        ratio = np.linalg.norm(weights * self.misses) / np.linalg.norm(weights * noise)
        return float(min(1.0, constants.PROBE_TOLERANCE * ratio))


def resolution_of(outputs: Floats) -> Floats:
    """The smallest difference between two values in each column, or 0 if all are equal."""
    gaps = np.diff(np.sort(outputs, axis=0), axis=0)
    smallest = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, 0.0)
