"""State as a tree of JSON data and a few flat arrays, and back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asktell.core.box import Box
from asktell.core.state import State

ARRAY_TYPES = ("float64", "complex128", "int64", "bool")
_TYPE_NAMES = {np.dtype(name): name for name in ARRAY_TYPES}
_PLAIN = frozenset([type(None), int, str, bool])

Arrays: TypeAlias = dict[str, NDArray[Any]]


class Part(dict[str, Any]):
    """A stored `State` as a migration sees it: a tag and a dict of attributes, with no class behind them."""

    def __init__(self, tag: str, /, **attributes: Any) -> None:
        super().__init__(attributes)
        self.tag = tag

    def rename(self, **new_names: str) -> None:
        """Give attributes new names, if it has them."""
        for old in new_names.keys() & self.keys():
            self[new_names[old]] = self.pop(old)


class Packer:
    """Turns state into JSON data, and gathers its arrays into one flat array for each type.

    What is not plain data is refused, unless there is a list `foreign` to set it aside in, as for a pickle.
    """

    def __init__(self, foreign: list[Any] | None = None) -> None:
        self.foreign = foreign
        self.untagged: dict[str, type[State]] = {}  # The classes met that go by their names.
        self._chunks: dict[str, list[NDArray[Any]]] = {name: [] for name in ARRAY_TYPES}
        self._numbers: dict[int, int] = {}
        self._numbered: list[Any] = []  # Kept alive, so that no other object gets the id of one.

    def arrays(self) -> Arrays:
        return {name: np.concatenate(chunks) for name, chunks in self._chunks.items() if chunks}

    def pack(self, item: Any) -> Any:
        kind = type(item)
        if kind in _PLAIN:
            return item
        if kind is float:
            return item if item - item == 0 else {"float": repr(item)}
        if kind is list:
            return [self.pack(each) for each in item]
        if kind is tuple:
            return {"tuple": [self.pack(each) for each in item]}
        if kind is dict:
            return {"dict": self._pack_values(item)}
        if kind is Box or (kind is Part and item.tag == "box"):  # It follows from the space.
            return {"box": None}
        if isinstance(item, np.generic) and item.dtype in _TYPE_NAMES:
            return {"scalar": self._store(np.asarray(item))}
        if id(item) in self._numbers:
            return {"same_as": self._numbers[id(item)]}
        self._numbers[id(item)] = len(self._numbered)
        self._numbered.append(item)
        return self._pack_object(item, kind)

    def _pack_object(self, item: Any, kind: type) -> Any:
        if kind is np.ndarray and item.dtype in _TYPE_NAMES:
            return {"array": self._store(item)}
        if isinstance(item, State):
            if not item.has_own_tag:
                self.untagged[item.state_tag] = kind
            return {"state": [item.state_tag, self._pack_values(item.stored_attributes())]}
        if kind is Part:
            return {"state": [item.tag, self._pack_values(item)]}
        if kind is np.random.Generator and type(item.bit_generator) is np.random.PCG64:
            return {"generator": item.bit_generator.state}
        if self.foreign is None:
            of_type = f" of {item.dtype}" if isinstance(item, np.ndarray | np.generic) else ""
            raise TypeError(f"A checkpoint cannot hold a {kind.__name__}{of_type}.")
        self.foreign.append(item)
        return {"foreign": len(self.foreign) - 1}

    def _pack_values(self, items: Mapping[str, Any]) -> dict[str, Any]:
        return {key: each if type(each) in _PLAIN else self.pack(each) for key, each in items.items()}

    def _store(self, array: NDArray[Any]) -> list[Any]:
        name = _TYPE_NAMES[array.dtype]
        by_column = array.flags.f_contiguous and not array.flags.c_contiguous
        self._chunks[name].append(array.ravel("F" if by_column else "C"))
        return [name, array.shape, "F" if by_column else "C"]


class Unpacker:
    """Undoes `Packer`. It makes only these `kinds` of state, and calls none of their code.

    With no kinds at all, it makes a `Part` of each.
    """

    def __init__(
        self, arrays: Arrays, box: Box, kinds: Mapping[str, type[State]] | None, foreign: Sequence[Any] = ()
    ) -> None:
        self._arrays, self._box, self._kinds, self._foreign = arrays, box, kinds, foreign
        self._read = dict.fromkeys(arrays, 0)
        self._made: list[Any] = []

    def unpack(self, data: Any) -> Any:
        if type(data) is list:
            return [self.unpack(each) for each in data]
        if type(data) is not dict:
            return data
        ((key, body),) = data.items()
        match key:
            case "array":
                return self._remember(self._take(*body))
            case "state":
                return self._unpack_state(*body)
            case "same_as":
                return self._made[body]
            case "scalar":
                return self._take(*body)[()]
            case "float":
                return float(body)
            case "tuple":
                return tuple(self.unpack(body))
            case "dict":
                return self._unpack_values(body)
            case "box":
                return self._box
            case "generator":
                generator = np.random.Generator(np.random.PCG64(0))
                generator.bit_generator.state = body
                return self._remember(generator)
            case "foreign":
                return self._remember(self._foreign[body])
        raise ValueError(f"unknown key {key!r}")

    @property
    def used_all_arrays(self) -> bool:
        return all(self._read[name] == len(array) for name, array in self._arrays.items())

    def _unpack_state(self, tag: str, attributes: dict[str, Any]) -> Any:
        if self._kinds is None:
            self._remember(part := Part(tag)).update(self._unpack_values(attributes))
            return part
        state = self._remember(object.__new__(self._kinds[tag]))
        vars(state).update(self._unpack_values(attributes))
        return state

    def _unpack_values(self, items: dict[str, Any]) -> dict[str, Any]:
        return {key: each if type(each) in _PLAIN else self.unpack(each) for key, each in items.items()}

    def _remember(self, item: Any) -> Any:
        self._made.append(item)
        return item

    def _take(self, name: str, shape: list[int], order: Any) -> NDArray[Any]:
        start = self._read[name]
        self._read[name] = stop = start + math.prod(shape)
        return self._arrays[name][start:stop].reshape(shape, order=order).copy(order)
