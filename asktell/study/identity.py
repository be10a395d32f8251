"""What makes a study the same study, and naming what has changed."""

from collections.abc import Iterator, Mapping
from typing import Any

from asktell.core.errors import show
from asktell.core.optimizer import Optimizer

_ABSENT = object()
_MAX_NAMED = 5


def identity_of(opt: Optimizer) -> dict[str, Any]:
    identity = opt._identity()
    variables = {entry.pop("name"): entry for entry in identity.pop("space")["variables"]}
    return identity | {
        "tol": opt._ledger.context.tol,
        "space": variables,
        "the order of the space": list(variables),
    }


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
