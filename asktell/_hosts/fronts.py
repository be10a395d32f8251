"""The front in a host's own objects, such as pymoo's individuals and nevergrad's candidates."""

from collections.abc import Callable, Mapping
from typing import Any

from asktell.core.access import Observer
from asktell.core.archive import MAX_ROWS
from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats

_SLACK = 100  # Objects beyond twice those needed, at which the others are forgotten.


class FrontObjects:
    """Keeps the objects of the results that are on the front, or may yet be."""

    def __init__(self, opt: Optimizer) -> None:
        self._opt = opt
        self._by_id: dict[int, Any] = {}
        self._room = _SLACK

    def note(self, by_id: Mapping[int, Any]) -> None:
        """Take the objects of results that the optimiser has just been told."""
        self._by_id.update(by_id)
        if len(self._by_id) > self._room:
            observer = Observer(self._opt)
            kept = set(observer.front().evaluations.ids.tolist())
            if observer.makes_estimates:  # They may come to favour an earlier point.
                kept.update(list(self._by_id)[-MAX_ROWS:])
            self._by_id = {id: each for id, each in self._by_id.items() if id in kept}
            self._room = 2 * len(kept) + _SLACK

    def objects(self, remake: Callable[[Any, Floats, Floats], Any]) -> list[Any]:
        """An object for each point of the front.

        `remake(object or None, x, objectives)` makes one that has estimates, or that was not kept.
        """
        evaluations, objectives, errors = Observer(self._opt).front()
        found = [self._by_id.get(id) for id in evaluations.ids.tolist()]
        return [
            remake(each, evaluations.points[row], objectives[row])
            if each is None or errors is not None
            else each
            for row, each in enumerate(found)
        ]
