"""The points that `ask` hands out, and the ways in which a caller names them again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from asktell.core.errors import InvalidType, show
from asktell.core.space import Space
from asktell.core.types import Floats, Ints, Rows


@dataclass(frozen=True, eq=False)
class Candidate:
    """One point to evaluate."""

    id: int
    x: Floats
    params: dict[str, Any]


class Batch:
    """Points to evaluate. It has a length and slices, and its items are `Candidate`s."""

    __slots__ = ("_ids", "_params", "_space", "_x")

    def __init__(self, ids: Ints, x: Floats, space: Space) -> None:
        ids.setflags(write=False)
        x.setflags(write=False)
        self._ids, self._x, self._space = ids, x, space
        self._params: list[dict[str, Any]] | None = None

    @property
    def ids(self) -> Ints:
        return self._ids

    @property
    def x(self) -> Floats:
        """A read-only (n, d) array in the user's units, with a choice as its index."""
        return self._x

    @property
    def params(self) -> list[dict[str, Any]]:
        """A dict from names to values for each point."""
        if self._params is None:
            self._params = [self._space.params(row) for row in self._x]
        return self._params

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: Rows | Sequence[int]) -> "Batch": ...
    def __getitem__(self, index: Any) -> "Candidate | Batch":
        if isinstance(index, int | np.integer):
            row = self._x[index]
            return Candidate(int(self._ids[index]), row, self._space.params(row))
        return Batch(self._ids[index], self._x[index], self._space)

    def __iter__(self) -> Iterator[Candidate]:
        return (self[index] for index in range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self._ids, self._x, self._space)  # So that a copy is read-only too.

    def __repr__(self) -> str:
        return f"Batch(ids={np.array2string(self._ids, separator=', ', threshold=8)})"


def read_ids(which: Any) -> list[int]:
    """The ids of a batch, a candidate, an id, or several of those."""
    if isinstance(which, Batch):
        return which.ids.tolist()
    if isinstance(which, np.ndarray):
        which = which.tolist()
    items = which if isinstance(which, Iterable) and not isinstance(which, str | bytes) else [which]
    return [_read_id(item) for item in items]


def _read_id(item: Any) -> int:
    if isinstance(item, Candidate):
        return item.id
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise InvalidType(
            f"{show(item)} is not an id. Give a batch, a candidate or their ids; "
            "use `add` for points that were never asked."
        )
    return int(item)
