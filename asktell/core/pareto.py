"""Pareto dominance among the rows of an (n, m) array of finite objectives, all minimised.

Nothing here hangs on an objective's units or offset.
"""

import numpy as np

from asktell.core.types import Floats, Ints, Mask

BLOCK_ROWS = 256  # Rows are compared this many at a time, so that memory grows only as n.


def covers(some: Floats, others: Floats) -> Mask:
    """At [i, j], whether `some[i]` is at least as good as `others[j]` in every objective."""
    table = some[:, :1] <= others[:, 0]
    for column in range(1, some.shape[1]):
        table &= some[:, column : column + 1] <= others[:, column]
    return table


def non_dominated(objectives: Floats) -> Mask:
    """Marks the rows that no other dominates. Of equal rows, only the first is marked."""
    order = np.lexsort(objectives.T[::-1])
    mask = np.zeros(len(objectives), dtype=bool)
    mask[order] = _non_dominated_when_sorted(objectives[order])
    return mask


def ranks(objectives: Floats) -> Ints:
    """0 for the non-dominated rows, 1 for those that only they dominate, and so on. Equal rows rank alike."""
    order = np.lexsort(objectives.T[::-1])
    ordered = objectives[order]
    is_new = np.ones(len(ordered), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    distinct = ordered[is_new]
    rank, left = np.zeros(len(distinct), dtype=np.int64), np.arange(len(distinct))
    while len(left := left[~_non_dominated_when_sorted(distinct[left])]):
        rank[left] += 1
    result = np.empty(len(ordered), dtype=np.int64)
    result[order] = rank[is_new.cumsum() - 1]
    return result


def scaled(objectives: Floats, front: Floats | None = None) -> Floats:
    """Each objective as 0 at the best and 1 at the worst of `front`, or else of the rows themselves."""
    front = objectives if front is None else front
    low, high = front.min(axis=0) / 2, front.max(axis=0) / 2  # Halves, whose difference cannot overflow.
    with np.errstate(over="ignore"):
        return (objectives / 2 - low) / np.where(high > low, high - low, np.inf)


def compromise(front: Floats) -> int:
    """The row nearest the ideal point, once each objective is scaled to the front."""
    return int(np.square(scaled(front)).sum(axis=1).argmin())


def crowding(front: Floats) -> Floats:
    """The crowding distance (Deb et al. 2002): the gaps between a row's neighbours, or infinity at an end."""
    distance = np.zeros(len(front))
    for column in scaled(front).T if len(front) else ():
        order = column.argsort(kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        if column.any() or len(front) < 3:  # An objective that never varies has no ends.
            distance[order[[0, -1]]] = np.inf
    return distance


def ends(front: Floats) -> Ints:
    """The distinct rows that are best in some objective, and then those that are worst in one."""
    rows = [*front.argmin(axis=0).tolist(), *front.argmax(axis=0).tolist()]
    return np.array(list(dict.fromkeys(rows)), dtype=np.int64)


def thin(front: Floats, count: int) -> Ints:
    """`count` evenly spread rows, in their order.

    The ends come first, and then each time the row that is farthest from all those taken (Gonzalez 1985).
    """
    if len(front) <= count:
        return np.arange(len(front))
    rows, columns = ends(front)[:count].tolist(), np.ascontiguousarray(scaled(front).T)
    distances = np.full(len(front), np.inf)
    for taken in range(count):
        if taken == len(rows):
            rows.append(distances.argmax())
        np.minimum(distances, np.square(columns - columns[:, rows[taken], None]).sum(axis=0), out=distances)
        distances[rows[taken]] = -1.0
    return np.sort(np.array(rows, dtype=np.int64))


def survivors(objectives: Floats, count: int) -> Ints:
    """The best `count` rows, in their order: whole ranks while they fit, and the next one thinned."""
    if not 0 < count < len(objectives):
        return np.arange(min(count, len(objectives)))
    rank = ranks(objectives)
    cut = np.sort(rank)[count - 1]
    whole, last = np.flatnonzero(rank < cut), np.flatnonzero(rank == cut)
    return np.sort(np.concatenate([whole, last[thin(objectives[last], count - len(whole))]]))


def _non_dominated_when_sorted(ordered: Floats) -> Mask:
    """In lexicographic order, a row can be dominated only by an earlier one (Kung et al. 1975)."""
    mask, rest = np.ones(len(ordered), dtype=bool), ordered[:, 1:]
    if rest.shape[1] == 1:
        mask[1:] = rest[1:, 0] < np.minimum.accumulate(rest[:-1, 0])
        return mask
    for start in range(0, len(rest), BLOCK_ROWS):
        block, earlier = rest[start : start + BLOCK_ROWS], rest[:start][mask[:start]]
        beaten = np.triu(covers(block, block), 1).any(axis=0) | covers(earlier, block).any(axis=0)
        mask[start : start + BLOCK_ROWS] = ~beaten
    return mask
