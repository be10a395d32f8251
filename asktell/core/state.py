"""Plain-data state, and its translation to JSON and arrays."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

ARRAY_TYPES = ("float64", "complex128", "int64", "bool")


class State:
    """An object that a checkpoint can hold.

    Its attributes are numbers, strings, None, arrays, random generators, other `State`s, and
    lists, tuples and string-keyed dicts of those. Two attributes may be the same `State` or the
    same array, but never overlapping views that are written to. An array that takes part in
    matrix products must be contiguous, since its layout decides the last bits.

    The names of subclasses and of their attributes are part of the checkpoint format.
    """

    kinds: ClassVar[dict[str, type["State"]]] = {}

    def __init_subclass__(cls) -> None:
        if State.kinds.setdefault(cls.__name__, cls) is not cls:
            raise TypeError(f"Two kinds of state are called {cls.__name__}; checkpoints need one name each.")


class Packer:
    """Turns state into JSON data, and gathers its arrays into one flat array for each type."""

    def __init__(self) -> None:
        self._chunks: dict[str, list[NDArray[Any]]] = {name: [] for name in ARRAY_TYPES}
        self._numbers: dict[int, int] = {}

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.concatenate(chunks) for name, chunks in self._chunks.items() if chunks}

    def pack(self, item: Any) -> Any:
        kind = type(item)
        if item is None or kind in (int, str, bool):
            return item
        if kind is float:
            return item if item - item == 0 else {"float": repr(item)}
        if kind is list:
            return [self.pack(each) for each in item]
        if kind is tuple:
            return {"tuple": [self.pack(each) for each in item]}
        if kind is dict:
            return {"dict": {key: self.pack(each) for key, each in item.items()}}
        if isinstance(item, np.generic):
            return {"scalar": self._store(np.asarray(item))}
        if id(item) in self._numbers:
            return {"same_as": self._numbers[id(item)]}
        self._numbers[id(item)] = len(self._numbers)
        if kind is np.ndarray:
            return {"array": self._store(item)}
        if kind is np.random.Generator:
            return {"generator": item.bit_generator.state}
        if isinstance(item, State):
            return {"state": [kind.__name__, {key: self.pack(each) for key, each in vars(item).items()}]}
        raise TypeError(f"A checkpoint cannot hold a {kind.__name__}.")

    def _store(self, array: NDArray[Any]) -> list[Any]:
        name = _TYPE_NAMES[array.dtype]
        by_column = array.flags.f_contiguous and not array.flags.c_contiguous
        self._chunks[name].append(array.ravel("F" if by_column else "C"))
        return [name, array.shape, "F" if by_column else "C"]


class Unpacker:
    """Undoes `Packer`. It makes only known kinds of state, and calls none of their code."""

    def __init__(self, arrays: dict[str, NDArray[Any]]) -> None:
        self._unread = dict(arrays)
        self._made: list[Any] = []

    def unpack(self, data: Any) -> Any:
        if type(data) is list:
            return [self.unpack(each) for each in data]
        if type(data) is not dict:
            return data
        ((tag, body),) = data.items()
        match tag:
            case "array":
                return self._remember(self._take(*body))
            case "state":
                state = self._remember(object.__new__(State.kinds[body[0]]))
                vars(state).update({key: self.unpack(each) for key, each in body[1].items()})
                return state
            case "same_as":
                return self._made[body]
            case "scalar":
                return self._take(*body)[()]
            case "float":
                return float(body)
            case "tuple":
                return tuple(self.unpack(body))
            case "dict":
                return {key: self.unpack(each) for key, each in body.items()}
            case "generator":
                generator = np.random.Generator(np.random.PCG64(0))
                generator.bit_generator.state = body
                return self._remember(generator)
        raise ValueError(f"unknown tag {tag!r}")

    @property
    def used_all_arrays(self) -> bool:
        return not any(len(rest) for rest in self._unread.values())

    def _remember(self, item: Any) -> Any:
        self._made.append(item)
        return item

    def _take(self, name: str, shape: list[int], order: Any) -> NDArray[Any]:
        count = 1
        for length in shape:
            count *= length
        flat, self._unread[name] = self._unread[name][:count], self._unread[name][count:]
        return flat.reshape(shape, order=order).copy(order)


_TYPE_NAMES = {np.dtype(name): name for name in ARRAY_TYPES}
