"""What makes a study the same study, and naming what has changed."""

from collections.abc import Iterator, Mapping
from typing import Any

from asktell.core.errors import show
from asktell.core.internals import Internals
from asktell.core.optimizer import Optimizer

_ABSENT = object()
_MAX_NAMED = 5
# The parts of a description that release 1 did not store, as they are where nothing uses them.
_SINCE_FORMAT_2: dict[str, Any] = {"formulas": {}, "data": {}, "objective_names": []}
_OF_SIMULATORS_SINCE_FORMAT_2: dict[str, Any] = {"tables": {}, "fail_if": [], "setup": {}}


def identity_of(opt: Optimizer) -> dict[str, Any]:
    """What only `force` can change."""
    inner = Internals(opt)
    identity = inner.identity()
    variables = {entry.pop("name"): entry for entry in identity.pop("space")["variables"]}
    return identity | {"tol": inner.tol, "space": variables, "the order of the space": list(variables)}


def essence_of(opt: Optimizer) -> dict[str, Any]:
    """What not even `force` can change, since the old rows would say nothing of the new problem."""
    space = dict.fromkeys(Internals(opt).space.names)
    return {"space": space, "the number of objectives": opt.objectives, "maximize": opt.maximize}


def comparable(then: Mapping[str, Any], now: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Two descriptions of a problem, without what only one can speak of: `tell` knows of no simulator."""
    unused = _SINCE_FORMAT_2 | (_OF_SIMULATORS_SINCE_FORMAT_2 if "command" in then else {})
    then = {**unused, **then}
    shared = [key for key in now if key in then]
    return {key: then[key] for key in shared}, {key: now[key] for key in shared}


def differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Each entry that differs, with both values; an empty string if none does."""
    found = list(_differences(then, now, ""))
    more = f"; and {len(found) - _MAX_NAMED} more" if len(found) > _MAX_NAMED else ""
    return "; ".join(found[:_MAX_NAMED]) + more


def _differences(then: Any, now: Any, path: str) -> Iterator[str]:
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        for key in {**then, **now}:
            inner = f"{path}.{key}" if path else key
            yield from _differences(then.get(key, _ABSENT), now.get(key, _ABSENT), inner)
    elif then is _ABSENT or now is _ABSENT:
        yield f"{path} is {'new' if then is _ABSENT else 'gone'}"
    elif repr(then) != repr(now):  # True == 1, but they are different choices.
        is_file = path.startswith("templates.")
        yield f"{path} was edited" if is_file else f"{path} was {show(then)} and is now {show(now)}"
