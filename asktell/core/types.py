"""Names for the kinds of array that pass between the layers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Scores: TypeAlias = NDArray[np.complex128]  # See `ranking`.
Rows: TypeAlias = slice | Ints | Mask
Rng: TypeAlias = "np.random.Generator"  # Quoted, because importing `numpy.random` is slow.
