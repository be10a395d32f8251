"""Pickles and copies of an optimiser. They hold the same data as a checkpoint, and so migrate as it does."""

import copy
from typing import Any

from asktell.algorithms import REGISTRY
from asktell.core.access import Checkpointer
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space
from asktell.storage.checkpoint.container import check_version
from asktell.storage.checkpoint.migrations import FORMAT_VERSION
from asktell.storage.checkpoint.packing import Packer
from asktell.storage.checkpoint.restoring import Packed, class_of, restore


def reduce(opt: Optimizer) -> tuple[Any, ...]:
    """What `pickle` stores. Only a class that the registry lacks is named by its module and its name."""
    parts = Checkpointer(opt)
    packed = _packed(parts)
    own_class = None if REGISTRY.get(packed.method) is type(opt) else type(opt)
    data = vars(packed) | {"space": parts.space.describe()}
    return unpickle, (data, own_class), parts.other_attributes or None


def unpickle(data: dict[str, Any], own_class: type[Optimizer] | None) -> Optimizer:
    check_version(data["version"], "The pickled optimiser")
    packed = Packed(**data)
    packed.space = Space.from_description(data["space"])
    opt = object.__new__(own_class or class_of(packed.method, "The pickled optimiser"))
    restore(opt, packed)
    return opt


def deep_copy(opt: Optimizer, memo: dict[int, Any]) -> Optimizer:
    parts = Checkpointer(opt)
    packed = _packed(parts)
    memo[id(opt)] = twin = object.__new__(type(opt))
    packed.foreign = [copy.deepcopy(each, memo) for each in packed.foreign]
    restore(twin, packed)
    vars(twin).update({name: copy.deepcopy(each, memo) for name, each in parts.other_attributes.items()})
    return twin


def upgrade_pickled(opt: Optimizer, attributes: dict[str, Any]) -> None:
    """Fill in `opt` from the attributes that release 1 pickled, whose objects have the layout of format 1."""
    vars(opt).update(attributes)
    packed = _packed(Checkpointer(opt))
    packed.version = 1
    restore(opt, packed)


def _packed(parts: Checkpointer) -> Packed:
    foreign: list[Any] = []
    packer = Packer(foreign)
    state = packer.pack(parts.ledger)
    settings = FORMAT_VERSION, parts.method, parts.options, parts.space
    return Packed(*settings, state, packer.arrays(), foreign, packer.untagged)
