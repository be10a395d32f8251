"""All of space, mirrored into the unit box."""

import numpy as np

from asktell.core.types import Floats


def fold(x: Floats) -> Floats:
    """Mirror at the bounds as often as it takes. Unlike clipping, it flattens no points onto a face."""
    return np.abs(x - 2 * np.rint(x / 2))
