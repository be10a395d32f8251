"""From plain data of any format to a running optimiser."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from asktell.algorithms import REGISTRY
from asktell.core.access import Checkpointer, Rebuilder
from asktell.core.errors import InvalidValue, show
from asktell.core.evaluations import Evaluations
from asktell.core.ledger import Ledger
from asktell.core.optimizer import DECLARED, Optimizer
from asktell.core.search import Search
from asktell.core.space import Space
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.storage.checkpoint.migrations import FORMAT_VERSION, migrate
from asktell.storage.checkpoint.packing import Arrays, Packer, Unpacker

#: Gives the results that a study has of an optimiser, if its search has to be built anew.
History: TypeAlias = Callable[[Optimizer], Evaluations]


class RetiredSearch(Search, tag="retired-search"):
    """What a migration leaves of a search whose code is gone: its local minima."""

    x: Floats
    scores: Scores


@dataclass
class Packed:
    """A run as plain data. Only a pickle has `foreign` objects, and the classes that have no tags."""

    version: int
    method: str
    options: dict[str, Any]
    space: Space
    state: Any
    arrays: Arrays
    foreign: Sequence[Any] = ()
    untagged: Mapping[str, type[State]] = field(default_factory=dict)


def class_of(method: str, source: str) -> type[Optimizer]:
    if (cls := REGISTRY.get(method) or DECLARED.get(method)) is None:
        raise InvalidValue(
            f"{source} uses the method {show(method)} of a newer asktell: upgrade. "
            "If the method is your own, import it first."
        )
    return cls


def restore(opt: Optimizer, packed: Packed, history: History | None = None) -> None:
    """Fill in a bare instance of the method's class."""
    ledger = _ledger_of(packed)
    Checkpointer(opt).assemble(packed.options, packed.space, ledger)
    if isinstance(retired := ledger.search, RetiredSearch):
        Rebuilder(opt).replace_search(history(opt) if history else None, (retired.x, retired.scores))


def _ledger_of(packed: Packed) -> Ledger:
    """Unpack the state. That of an older format is first unpacked as plain parts, migrated and packed."""
    state, arrays, foreign = packed.state, packed.arrays, packed.foreign
    if packed.version < FORMAT_VERSION:
        parts = _unpack_whole(Unpacker(arrays, packed.space.box, None, foreign), state)
        migrate(packed.version, packed.method, parts)
        packer = Packer(foreign := [])
        state, arrays = packer.pack(parts), packer.arrays()
    kinds = State.kinds | packed.untagged if packed.untagged else State.kinds  # type: ignore[operator]
    ledger = _unpack_whole(Unpacker(arrays, packed.space.box, kinds, foreign), state)
    if not isinstance(ledger, Ledger):
        raise ValueError("its parts do not make one run")
    return ledger


def _unpack_whole(unpacker: Unpacker, state: Any) -> Any:
    whole = unpacker.unpack(state)
    if not unpacker.used_all_arrays:
        raise ValueError("its parts do not make one run")
    return whole
