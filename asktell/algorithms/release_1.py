"""The names that release 1 gave its modules and classes, which its pickles and its manual use."""

import functools
import importlib
import importlib.util
import sys
from collections.abc import Mapping
from types import ModuleType

from asktell.core.state import State

#: For each of its modules, the classes of state that it had, with their tags today.
_CLASSES = {
    "core.box": {"Box": "box"},
    "core.search": {"Context": "context", "Ticket": "metadata", "Proposal": "proposal", "Search": "search"},
    "core.block": {"Block": "block"},
    "core.ledger": {"Best": "best", "Ledger": "ledger"},
    "operators.adaptation": {"Successes": "successes"},
    "operators.exclusion": {"Exclusion": "exclusion"},
    "operators.kernels": {"Kernels": "kernels"},
    "local.axis": {"AxisSearch": "axis-search"},
    "local.curvature": {"Stencil": "stencil", "DenseModel": "dense-model", "LimitedModel": "limited-model"},
    "local.descent": {"Descent": "descent"},
    "local.line_search": {"LineSearch": "line-search"},
    "local.noise": {"Noise": "noise"},
    "local.probing": {"Probing": "probing"},
    "local.rosenbrock": {"RosenbrockSearch": "rosenbrock-search"},
    "local.side_by_side": {"SideBySide": "side-by-side"},
    "algorithms.aidea": {"FixedInflation": "aidea"},
    "algorithms.cbpi": {"ClusterInitialiser": "cbpi"},
    "algorithms.code": {"CompositeEvolution": "code"},
    "algorithms.contracting": {"ContractingEvolution": "contracting-evolution"},
    "algorithms.de": {"ClassicEvolution": "de"},
    "algorithms.ensemble": {"EnsembleEvolution": "ensemble"},
    "algorithms.epsde": {"PooledEvolution": "epsde"},
    "algorithms.evolution": {"Evolution": "evolution"},
    "algorithms.inflation": {"Found": "found", "Explorer": "explorer", "Inflation": "inflation"},
    "algorithms.initialisation": {
        "Initialiser": "initialiser",
        "OppositionInitialiser": "opposition-initialiser",
    },
    "algorithms.jade": {"PBestEvolution": "jade"},
    "algorithms.jde": {"SelfAdaptingEvolution": "jde"},
    "algorithms.jdelscop": {"HalvingEvolution": "jdelscop"},
    "algorithms.lshade": {"ShrinkingEvolution": "lshade"},
    "algorithms.lsrtde": {"SuccessRateEvolution": "lsrtde"},
    "algorithms.mde_pbx": {"GroupBestEvolution": "mde-pbx"},
    "algorithms.minima": {"Minima": "minima"},
    "algorithms.mp_aidea": {"AdaptiveInflation": "mp-aidea"},
    "algorithms.mp_aidea_alr": {"RecordInflation": "mp-aidea-alr"},
    "algorithms.ode": {"JumpingEvolution": "ode"},
    "algorithms.sade": {"StrategyAdaptingEvolution": "sade"},
    "algorithms.shade": {"SuccessHistoryEvolution": "shade"},
}
#: Where those of its modules are now that have moved out of `algorithms`, or further in.
_MOVED = {
    "initialisation": "algorithms.population.initialisation",
    "minima": "local.minima",
    **{name: f"algorithms.aidea.{name}" for name in ("contracting", "inflation", "mp_aidea", "mp_aidea_alr")},
    **{name: f"algorithms.de.{name}" for name in ("code", "ensemble", "epsde", "evolution", "jade", "jde")},
    **{name: f"algorithms.de.{name}" for name in ("jdelscop", "lshade", "lsrtde", "mde_pbx", "ode", "sade")},
    "shade": "algorithms.de.shade",
}
#: The classes inside its `auto`. A migration takes what it needs of their attributes.
RETIRED = {
    "axes": ["Axis", "AxisSweep"],
    "cma": ["Rates", "CovarianceAdaptation"],
    "eager": ["EagerDescent"],
    "findings": ["Findings"],
    "lane": ["Lane"],
    "local_lanes": ["LocalLane", "Restarts", "Hops", "Polish"],
    "neighbours": ["NeighbourSearch"],
    "population_lanes": ["Gaussians", "Evolutions"],
    "sample": ["Sample"],
    "scheduler": ["Scheduler"],
}

TAGS = {name: tag for classes in _CLASSES.values() for name, tag in classes.items()}


class _Retired(State, tag="retired"):
    """Holds the attributes of a pickled object whose class is gone."""


def keep_importable() -> None:
    """Let each old module be imported, and find the classes that it had, wherever they are now."""
    for old, new in _MOVED.items():
        sys.modules[f"asktell.algorithms.{old}"] = module = importlib.import_module(f"asktell.{new}")
        setattr(sys.modules["asktell.algorithms"], old, module)
    retired = {f"algorithms.auto.{name}": dict.fromkeys(gone, "retired") for name, gone in RETIRED.items()}
    for name, classes in (_CLASSES | retired).items():
        module = _module(f"asktell.{name}")
        if missing := {old: tag for old, tag in classes.items() if not hasattr(module, old)}:
            vars(module)["__getattr__"] = functools.partial(_find_class, module, missing)


def _module(name: str) -> ModuleType:
    if name not in sys.modules and importlib.util.find_spec(name) is None:
        sys.modules[name] = ModuleType(name)
    return importlib.import_module(name)


def _find_class(module: ModuleType, tags: Mapping[str, str], name: str) -> type[State]:
    if name not in tags:
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
    return State.kinds[tags[name]]
