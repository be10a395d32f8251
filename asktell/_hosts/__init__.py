"""All that the adapters use beyond the public API. Each module serves one need of a host library.

The package itself gives what any adapter may need: array types, checks of arguments, and checkpoints.
"""

from asktell.core.checks import finite_number, float_array, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.types import Floats, Ints, Mask
from asktell.storage.checkpoint import dumps, loads

__all__ = [
    "Floats", "Ints", "InvalidType", "InvalidValue", "Mask",
    "dumps", "finite_number", "float_array", "loads", "show", "unknown", "whole_number",
]  # fmt: skip
