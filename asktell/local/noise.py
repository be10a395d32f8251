"""How noisy the outputs are, from a few points on a short line (after Moré and Wild 2011)."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats, Mask

# Uneven, because printed digits along an even grid can fall exactly on a line and look clean.
POSITIONS = np.array([0.0, 0.171, 0.413, 0.587, 0.809, 1.0])
MIN_POINTS = 4  # A parabola takes three.
EPSILON = float(np.finfo(float).eps)


class Noise(State, tag="noise"):
    """What a parabola leaves unexplained in `outputs`, which has a row for each of `POSITIONS`."""

    def __init__(self, outputs: Floats) -> None:
        usable = succeeded(outputs)
        outputs, powers = outputs[usable], np.vander(POSITIONS[usable], 3)
        changes = outputs - outputs[0]
        residuals = changes - powers @ (np.linalg.pinv(powers) @ changes)
        self.measured = np.sqrt((residuals**2).sum(axis=0) / (len(outputs) - 3))
        self.size_then = np.abs(outputs).max(axis=0)

    def level(self, size: Floats) -> Floats:
        """The noise in outputs of this size.

        The noise is taken for rounding, which shrinks with the number rounded. If it is of another kind,
        one step fails, after which the noise is measured again.
        """
        shrinkage = np.divide(size, self.size_then, out=np.ones_like(size), where=size < self.size_then)
        return np.maximum(self.measured * shrinkage, EPSILON * size)


def succeeded(outputs: Floats) -> Mask:
    """The rows in which no output is missing."""
    return np.asarray(~np.isnan(outputs).any(axis=1))


def is_resolved(outputs: Floats) -> bool:
    """Whether the value differs all along the line, or if it is constant, whether some constraint does."""
    columns = outputs.T[:1] if np.ptp(outputs[:, 0]) else outputs.T
    return any(len(set(column.tolist())) >= len(outputs) - 1 for column in columns)
