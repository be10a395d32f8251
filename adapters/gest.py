"""asktell's methods as a generator of the gest-api standard, for libEnsemble, Xopt and optimas."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import asktell
from asktell._hosts import InvalidType, InvalidValue, setting_up, show, whole_number
from asktell._hosts.driving import MAX_REPEATS, Host

with setting_up.extra("gest", "gest_api"):
    from gest_api.generator import Generator

from ._gest_vocs import VocsView

__all__ = ["AskTellGenerator"]

_INSTEAD = {
    "maximize": 'Write "MAXIMIZE" in the VOCS.',
    "objectives": "List them in the VOCS.",
    "patience": "The workflow ends the run: use its exit criteria.",
}


class AskTellGenerator(Generator):  # type: ignore[misc]
    """A gest-api generator. It can be pickled at any time, with the points that are still out.

    Args:
        vocs: The problem.
        method: One of `asktell.methods()`.
        budget: The number of evaluations to plan for. The generator never ends a run: it doubles a budget
            that runs out.
        seed: Makes the points repeatable.
        **options: The method's options, such as `noisy` or `x0`.

    Attributes:
        optimizer: The asktell optimiser, whose `result()` is the best so far.
    """

    returns_id = True

    def __init__(
        self,
        vocs: Any,
        method: str = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        setting_up.refuse_options(options, _INSTEAD)
        super().__init__(vocs)
        self.vocs, self._view = vocs, VocsView(vocs)
        if budget is None:
            budget = setting_up.first_budget(method, len(vocs.variables))
        options |= self._view.objective_options
        self._known: dict[bytes, tuple[Any, Any]] = {}  # The outputs of points that might be asked again.
        self.optimizer = asktell.create(method, self._view.space, budget=budget, seed=seed, **options)

    def _validate_vocs(self, vocs: Any) -> None:
        VocsView(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly `num_points` points. Without it, a step of the method, or one point while any are out."""
        opt, points = self.optimizer, list[dict[str, Any]]()
        count = None if num_points is None else whole_number("num_points", num_points, least=0)
        if count is not None and count + len(opt.pending) > 1:
            opt.asynchronous = True
        repeats = 0
        while len(points) < (1 if count is None else count):
            for each in Host(opt).ask(count and count - len(points)):
                if repeats < MAX_REPEATS and (outputs := self._known.get(each.x.tobytes())):
                    Host(opt).tell_free(each, *outputs)
                    repeats += 1
                else:
                    points.append({**each.params, **self._view.constants, "_id": each.id})
                    repeats = 0
        return points

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take results in any order. Those without `_id` steer the search, and cost no budget."""
        opt, results = self.optimizer, _checked(results)
        asked = dict(zip(opt.pending.ids.tolist(), opt.pending.x, strict=True))
        ids = _ids_of(results, asked)
        rows = [self._view.row(result) for result in results]
        outputs = [self._view.outputs(result) for result in results]
        for id, row, (values, constraints) in zip(ids, rows, outputs, strict=True):
            if row is not None and id is None:  # The workflow may have dropped it.
                id = next((id for id in asked.keys() - set(ids) if (asked[id] == row).all()), None)
            if row is None:
                warnings.warn("A result outside the variables' domains is left out.", stacklevel=2)
                opt.cancel([] if id is None else id)
                continue
            if not opt.noisy and (id is None or self._view.is_finite):
                self._known[row.tobytes()] = values, constraints
            if id is None:
                Host(opt).add(row, values, constraints)
            else:
                if (row != asked.pop(id)).any():
                    Host(opt).relocate(id, row)
                opt.tell(id, values, constraints)


def _checked(results: Any) -> list[Mapping[str, Any]]:
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not all(isinstance(result, Mapping) for result in listed):
        raise InvalidType(f"ingest takes a list with a dict for each point, not {show(results)}.")
    return listed


def _ids_of(results: list[Mapping[str, Any]], asked: Iterable[int]) -> list[int | None]:
    """Each result's id, which must be one that is still out. A table pads a missing one with NaN."""
    ids, out = list[int | None](), set(asked)
    for result in results:
        id = result.get("_id")
        if id is None or (isinstance(id, float | np.floating) and math.isnan(id)):
            ids.append(None)
        elif isinstance(id, float | int | np.floating | np.integer) and id in out:
            out.remove(int(id))
            ids.append(int(id))
        else:
            raise InvalidValue(
                f"The _id {show(id)} was not suggested by this generator, or its result has come already. "
                "Leave _id out of results from another run, or set it to -1 in libEnsemble's H0."
            )
    return ids
