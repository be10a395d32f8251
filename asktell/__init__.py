"""Resumable black-box optimisation for expensive simulations.

The names in `__all__` and the modules of `asktell.adapters` are public. Everything else is private.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from asktell.core import storing
from asktell.core.batch import Batch, Candidate
from asktell.core.errors import AskTellError
from asktell.core.optimizer import Optimizer
from asktell.core.variables import Choice, Integer, Real
from asktell.core.version import VERSION

if TYPE_CHECKING:
    from asktell.algorithms import create, methods
    from asktell.algorithms.aidea import AIDEA, MPAIDEA, MPAIDEAALR
    from asktell.algorithms.auto import Auto
    from asktell.algorithms.de import (
        DE,
        EPSDE,
        JADE,
        JDE,
        LSHADE,
        LSRTDE,
        MTDE,
        ODE,
        SHADE,
        CoDE,
        JDElscop,
        MDEpBX,
        SaDE,
    )
    from asktell.config.simulator import Simulator
    from asktell.jobs import Outcome, current
    from asktell.report.plots import plot
    from asktell.runner import minimize, run
    from asktell.storage.checkpoint import load
    from asktell.study import history

__version__ = VERSION
__all__ = [
    "AIDEA",
    "DE",
    "EPSDE",
    "JADE",
    "JDE",
    "LSHADE",
    "LSRTDE",
    "MPAIDEA",
    "MPAIDEAALR",
    "MTDE",
    "ODE",
    "SHADE",
    "AskTellError",
    "Auto",
    "Batch",
    "Candidate",
    "Choice",
    "CoDE",
    "Integer",
    "JDElscop",
    "MDEpBX",
    "Optimizer",
    "Outcome",
    "Real",
    "SaDE",
    "Simulator",
    "create",
    "current",
    "history",
    "load",
    "methods",
    "minimize",
    "plot",
    "run",
]

# From a checkout's root, `asktell.adapters` is found only in the installed copy.
__path__ = pkgutil.extend_path(__path__, __name__)

# All but the core loads on first use, which keeps `import asktell` quick. The rest are in `algorithms`.
_HOMES = {
    "Outcome": "jobs",
    "Simulator": "config.simulator",
    "current": "jobs",
    "history": "study",
    "load": "storage.checkpoint",
    "minimize": "runner",
    "plot": "report.plots",
    "run": "runner",
}

storing.connect(lambda: importlib.import_module("asktell.storage.checkpoint"))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'asktell' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"asktell.{_HOMES.get(name, 'algorithms')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
