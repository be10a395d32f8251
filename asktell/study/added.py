"""Measuring a run's explicit constraints at the points that the optimiser was given without any."""

import warnings
from collections.abc import Callable

import numpy as np

from asktell.core import ranking
from asktell.core.evaluations import Evaluations, leading
from asktell.core.internals import Internals
from asktell.core.rebuilding import known_results
from asktell.core.types import Floats
from asktell.jobs.job import JobReport

#: From points to the values of their explicit constraints.
ExplicitConstraints = Callable[[Floats], Floats]


def judge_known_points(inner: Internals, explicit: ExplicitConstraints | None) -> None:
    """Have the optimiser go on from its results as the explicit constraints rank them."""
    if explicit is None or inner.best is None:
        return
    added, others, knew_all = inner.added, known_results(inner.ledger), inner.ledger.knows_all_constraints
    known = Evaluations.joined([added, others[~np.isin(others.ids, added.ids)]])
    judged = with_explicit_constraints(known, explicit, inner)
    if judged is known or (inner.opt.evaluations and np.array_equal(judged.scores, known.scores)):
        return  # A search that is under way is not given up for nothing.
    pending = inner.opt.pending
    counts = {"evaluations": inner.opt.evaluations, "failures": inner.failures, "next_id": inner.next_id}
    inner.rebuild(judged, (pending.ids, pending.x), **counts)
    inner.remember(judged[: len(added)])
    inner.ledger.knows_all_constraints = knew_all  # The objective may yet return some of its own.


def with_explicit_constraints(
    known: Evaluations, explicit: ExplicitConstraints | None, inner: Internals
) -> Evaluations:
    """The record with constraints for the values that lack them; or itself, if there is nothing to add.

    Where the objective is known to return constraints too, such values stay as they are. They were warned of.
    """
    lack_them = np.isfinite(leading(known.objectives))
    if known.constraints is not None:
        lack_them &= np.isnan(known.constraints).all(axis=1)
    if explicit is None or not lack_them.any():
        return known
    parts = [known[row : row + 1] for row in range(len(known))]
    for part in (parts[row] for row in np.flatnonzero(lack_them)):
        try:
            measured = explicit(part.points)
        except Exception as error:
            warnings.warn(
                f"A constraint raised {error!r} at the added point {part.points[0].tolist()}, "
                "which counts as feasible. Give its constraint values to add.",
                stacklevel=1,
            )
            continue
        others = inner.ledger.context.constraint_count, _width(known)
        if any(count not in (None, measured.shape[1]) for count in others):
            return known
        part.constraints = np.where(np.isnan(measured), np.inf, measured)  # NaN would lose the value.
        part.scores = ranking.score(leading(part.objectives), part.constraints)
    return Evaluations.joined(parts)


def warn_of_further_constraints(inner: Internals, report: JobReport) -> None:
    """Before a result is told: say so if it shows that the added points had only some of the constraints."""
    count = inner.ledger.context.constraint_count
    if inner.best is None or count is None or report.constraints is None:
        return
    if report.constraints.shape[1] > count and np.isfinite(inner.best.evaluation.objectives).all():
        warnings.warn(
            "The objective returns constraint values, but the added points had none. They count as feasible "
            "if they meet the explicit constraints. Give the constraints with every value.",
            stacklevel=1,
        )


def _width(known: Evaluations) -> int | None:
    return None if known.constraints is None else known.constraints.shape[1]
