"""Linear algebra on one thread."""

import functools
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def serial_algebra() -> Iterator[None]:
    """Keep BLAS to one thread, and NumPy quiet about outputs that overflow.

    More threads would take cores from the user's simulations, and change the last bits of a resumed run.
    """
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    importlib.import_module("scipy.optimize")  # It brings its own BLAS, which must be loaded to be found.
    return ThreadpoolController()
