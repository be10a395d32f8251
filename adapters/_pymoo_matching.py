"""Which of the individuals that are told answer points that were asked."""

from typing import Any

import numpy as np

from ._pymoo_problem import ProblemView

#: Where an asked individual's `data` holds its id, and its row as bytes.
TAG = "asktell"

_ROUNDING = 1e-3  # The share of a variable's range by which X may change on its way through a text file.


def match(told: list[Any], out: dict[int, Any], view: ProblemView) -> tuple[dict[int, Any], list[Any]]:
    """The individuals that answer points in `out`, by id, and all the others.

    Ids repeat from run to run, so a tag counts only if its row is the same too. An individual that was
    rebuilt from `X` has no tag, and is known by its place.
    """
    asked: dict[int, Any] = {}
    rebuilt, others = [], []
    for each in told:
        if (tag := each.data.get(TAG)) is None:
            rebuilt.append(each)
        elif tag[0] in out and tag[0] not in asked and tag == out[tag[0]].data[TAG]:
            asked[tag[0]] = each
        else:
            others.append(each)
    if not (rebuilt and (ids := [id for id in out if id not in asked])):
        return asked, others + rebuilt

    waiting, rows = view.rows([out[id] for id in ids]), view.rows(rebuilt)
    ranges, is_taken = view.ranges(waiting), np.zeros(len(ids), dtype=bool)
    # Exact copies choose first, or else a point from elsewhere could take the place of one.
    for tolerance in (0.0, _ROUNDING):
        unmatched = []
        for place, (each, row) in enumerate(zip(rebuilt, rows, strict=True)):
            distances = np.where(is_taken, np.inf, (np.abs(waiting - row) / ranges).max(axis=1))
            if distances[nearest := distances.argmin()] <= tolerance:
                asked[ids[nearest]], is_taken[nearest] = each, True
            else:
                unmatched.append(place)
        rebuilt, rows = [rebuilt[place] for place in unmatched], rows[unmatched]
    return asked, others + rebuilt
