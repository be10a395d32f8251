"""The base of everything that a checkpoint can hold."""

from typing import Any, ClassVar


class State:
    """An object that is plain data.

    Its attributes are numbers, strings, None, arrays, random generators, the `Box`, other `State`s,
    and lists, tuples and string-keyed dicts of those. Two attributes may be the same `State` or the
    same array, but never overlapping views that are written to. An array that takes part in
    matrix products must be contiguous, since its layout decides the last bits.

    Stored files know a class by its tag, as in `class Ledger(State, tag="ledger")`, so it may be renamed
    or moved. A change to its attributes needs a migration. A class without a tag goes by its name.
    """

    kinds: ClassVar[dict[str, type["State"]]] = {}
    state_tag: ClassVar[str]
    has_own_tag: ClassVar[bool]

    def __init_subclass__(cls, tag: str | None = None) -> None:
        cls.state_tag, cls.has_own_tag = tag or cls.__name__, tag is not None
        earlier = State.kinds.get(cls.state_tag, cls)
        # The same class comes again when a notebook's cell is run twice.
        if (earlier.__module__, earlier.__name__) != (cls.__module__, cls.__name__):
            raise TypeError(
                f"Two kinds of state go by {cls.state_tag!r}, and checkpoints need one name each. "
                f"Give one a tag: class {cls.__name__}(..., tag='another-name')."
            )
        # cloudpickle makes an empty class before it finds that it has the real one.
        if earlier is cls or any(map(callable, vars(cls).values())):
            State.kinds[cls.state_tag] = cls

    def stored_attributes(self) -> dict[str, Any]:
        """What a checkpoint holds. A class may leave out spare room here."""
        return vars(self)
