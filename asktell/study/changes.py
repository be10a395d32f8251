"""The rules for resuming a study after a change: what may change, and what must then be done."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Flag, auto
from pathlib import Path
from typing import Any

from asktell.core.access import Setup
from asktell.core.errors import InvalidValue, show
from asktell.core.optimizer import Optimizer

_ABSENT = object()
_MAX_NAMED = 5
_CURE = "Change that back, or use a new directory."
_FORCE = "pass force=True, or --force to `asktell run` or `ask`."


class Effect(Flag):
    """What a change means for a study."""

    NONE = 0
    #: The search starts anew from the rows, each of which is placed in the present space.
    NEW_SEARCH = auto()
    #: Output is made otherwise, so attempts that are under way cannot be collected.
    NEW_OUTPUT = auto()
    #: Output is read or judged otherwise, so each row is worked out again.
    NEW_READING = auto()
    #: The rows are ranked otherwise, even if none of their numbers changes.
    NEW_LIMITS = auto()
    #: Another point may be the best, so the report judges progress from here on.
    NEW_AIM = auto()


@dataclass(frozen=True)
class Rule:
    """What follows if one part of a problem's description changes.

    A study of a release that did not store the part is compared as if it had stored `unused`. A part that
    `needs_a_simulator` is compared only where the study had one, since `tell` knows of none.
    """

    effect: Effect
    unused: Any = _ABSENT
    needs_a_simulator: bool = False


_READING, _AIM = Effect.NEW_READING, Effect.NEW_READING | Effect.NEW_AIM

#: Each of these needs `force` once the study has a result.
RULES = {
    "command": Rule(Effect.NEW_OUTPUT),
    "templates": Rule(Effect.NEW_OUTPUT),
    "setup": Rule(Effect.NEW_OUTPUT, {}, needs_a_simulator=True),
    "tables": Rule(_READING, {}, needs_a_simulator=True),
    "outputs": Rule(_READING),
    "formulas": Rule(_READING, {}),
    "objective_names": Rule(_READING, []),
    "objective": Rule(_AIM),
    "objectives": Rule(_AIM),
    "constraints": Rule(_AIM),
    "data": Rule(_AIM, {}),
    "fail_if": Rule(_AIM, [], needs_a_simulator=True),
    "limits": Rule(_AIM | Effect.NEW_LIMITS),
}
_ANY_OTHER_PART = Rule(Effect.NEW_OUTPUT)  # Such as a host's settings.


def effect_of_optimiser(stored: Optimizer, opt: Optimizer, study: Path, force: bool) -> Effect:
    """What follows if `opt` takes the place of the study's optimiser. Refuses one that may not."""
    if words := _in_words(_never_changes(stored), _never_changes(opt)):
        raise InvalidValue(f"The study in {study} is another one: {words}. {_CURE}")
    if (words := _in_words(_changes_by_force(stored), _changes_by_force(opt))) and not force:
        raise InvalidValue(
            f"The study in {study} is another one: {words}. {_CURE} "
            f"To go on from its rows all the same, {_FORCE}"
        )
    if opt.evaluations > stored.evaluations:
        raise InvalidValue(
            f"The study in {study} has {stored.evaluations} evaluations, but the optimiser has "
            f"{opt.evaluations}, which resuming would lose. Pass a new optimiser, or use a new directory."
        )
    return Effect.NEW_SEARCH | Effect.NEW_AIM if words else Effect.NONE


def effect_of_problem(before: Mapping[str, Any], now: Mapping[str, Any], study: Path, force: bool) -> Effect:
    """What follows if a problem's description changes. Refuses any change unless it is forced."""
    had_a_simulator = "command" in before
    then = {
        part: rule.unused
        for part, rule in RULES.items()
        if rule.unused is not _ABSENT and (had_a_simulator or not rule.needs_a_simulator)
    } | dict(before)
    changed = [part for part in now if part in then and any(_differences(then[part], now[part], part))]
    if changed and not force:
        words = _in_words({part: then[part] for part in changed}, {part: now[part] for part in changed})
        raise InvalidValue(
            f"The study in {study} has results that were obtained otherwise: {words}. {_CURE} "
            f"If the old results still hold, {_FORCE}"
        )
    if list(before["limits"]) != list(now["limits"]):  # The search knows constraints by their places.
        changed.append("limits")
    effect = Effect.NONE
    for part in changed:
        effect |= RULES.get(part, _ANY_OTHER_PART).effect
    # A claim holds a simulator's output unread, but a Python objective's constraints as they were worked out.
    return effect | Effect.NEW_OUTPUT if "constraints" in changed and not had_a_simulator else effect


def _never_changes(opt: Optimizer) -> dict[str, Any]:
    """What not even `force` can change, since the old rows would say nothing of the new problem."""
    space = dict.fromkeys(Setup(opt).space.names)
    return {"space": space, "the number of objectives": opt.objectives, "maximize": opt.maximize}


def _changes_by_force(opt: Optimizer) -> dict[str, Any]:
    setup = Setup(opt)
    identity = setup.identity()
    variables = {entry.pop("name"): entry for entry in identity.pop("space")["variables"]}
    return identity | {"tol": setup.tol, "space": variables, "the order of the space": list(variables)}


def _in_words(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Each entry that differs, with both values; an empty string if none does."""
    found = list(_differences(then, now, ""))
    more = f"; and {len(found) - _MAX_NAMED} more" if len(found) > _MAX_NAMED else ""
    return "; ".join(found[:_MAX_NAMED]) + more


def _differences(then: Any, now: Any, path: str) -> Iterator[str]:
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        for key in {**then, **now}:
            setup = f"{path}.{key}" if path else key
            yield from _differences(then.get(key, _ABSENT), now.get(key, _ABSENT), setup)
    elif then is _ABSENT or now is _ABSENT:
        yield f"{path} is {'new' if then is _ABSENT else 'gone'}"
    elif repr(then) != repr(now):  # True == 1, but they are different choices.
        is_file = path.startswith("templates.")
        yield f"{path} was edited" if is_file else f"{path} was {show(then)} and is now {show(now)}"
