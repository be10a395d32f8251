"""An optimiser as plain data: in a checkpoint file, in a pickle, or on its way to a copy.

Pickles name `unpickle` in this module, so that name and its arguments are part of the format.
"""

from asktell.storage.checkpoint.migrations import FORMAT_VERSION
from asktell.storage.checkpoint.pickling import deep_copy, reduce, unpickle, upgrade_pickled
from asktell.storage.checkpoint.saving import dumps, load, loads, save

__all__ = [
    "FORMAT_VERSION",
    "deep_copy",
    "dumps",
    "load",
    "loads",
    "reduce",
    "save",
    "unpickle",
    "upgrade_pickled",
]

unpickle.__module__ = __name__
