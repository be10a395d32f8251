"""Judging earlier results by a run's explicit constraints: added points that had none, and stored rows."""

import warnings
from typing import Any

import numpy as np

from asktell.core import ranking
from asktell.core.access import Rebuilder, Teller
from asktell.core.errors import InvalidValue
from asktell.core.evaluations import Evaluations
from asktell.core.limits import excess
from asktell.core.outputs import Outputs, leading
from asktell.core.space import Space
from asktell.core.types import Floats
from asktell.core.variables import Choice, index_of
from asktell.jobs.constraints import ExplicitConstraints
from asktell.jobs.job import JobReport
from asktell.storage.study.rows import Row
from asktell.study import results


def judge_known_points(teller: Teller, explicit: ExplicitConstraints | None) -> None:
    """Have the optimiser go on from its results as the explicit constraints rank them."""
    if explicit is not None and teller.best is not None:
        Rebuilder(teller.opt).judge_again(lambda known: with_explicit_constraints(known, explicit, teller))


def with_explicit_constraints(
    known: Evaluations, explicit: ExplicitConstraints | None, teller: Teller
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
        others = teller.widths["constraints"], known.outputs.widths.get("constraints")
        if any(count not in (None, measured.shape[1]) for count in others):
            return known
        part.constraints = np.where(np.isnan(measured), np.inf, measured)  # NaN would lose the value.
        part.scores = ranking.score(leading(part.objectives), part.constraints)
    return Evaluations.joined(parts)


def warn_of_further_constraints(teller: Teller, outputs: Outputs) -> None:
    """Before a result is told: say so if it shows that the added points had only some of the constraints."""
    best, earlier, count = teller.best, teller.widths["constraints"], outputs.widths.get("constraints") or 0
    if best and earlier is not None and count > earlier and np.isfinite(best.evaluation.objectives).all():
        warnings.warn(
            "The objective returns constraint values, but the added points had none. They count as feasible "
            "if they meet the explicit constraints. Give the constraints with every value.",
            stacklevel=1,
        )


def measure_again(
    explicit: ExplicitConstraints, finished: list[Row], before: dict[str, Any]
) -> list[JobReport]:
    """The rows' results with the explicit constraints measured again. The objective is not called."""
    earlier = list(before.get("constraints", {}).values())
    if finished and (before["limits"] or len(earlier) > len(explicit.each)):
        raise InvalidValue(
            "The stored results were judged by a constraint that is gone, which force cannot undo. "
            "Keep it, with infinite limits if it is not to count, or use a new directory."
        )
    return [_measured_again(row, explicit, earlier) for row in finished]


def _measured_again(row: Row, explicit: ExplicitConstraints, earlier: list[Any]) -> JobReport:
    report, constraints, space = results.report_of_row(row, {}), explicit.each, explicit.space
    if row.status == "ok":
        x, params = _point_of(row, space), row.params if space.named else None
        measured = [each.measure(x, params) for each in constraints]
        old_count = sum(
            len(excess(m, old["lb"], old["ub"])) for m, old in zip(measured, earlier, strict=False)
        )
        returned = list(row.constraints.values())[: max(0, len(row.constraints) - old_count)]
        if None in returned:  # An added point that had none. NaN would make it a failure.
            raise InvalidValue(
                f"Row {row.id} was added without the constraint values that the objective returns, so it "
                "cannot be judged under other limits. Change them back, or use a new directory."
            )
        values = (excess(m, each.low, each.high) for m, each in zip(measured, constraints, strict=True))
        report.outputs.constraints = np.concatenate([np.array(returned, dtype=float), *values])[None]
    return report


def _point_of(row: Row, space: Space) -> Floats:
    """A row's point as an array, also where it lies outside the space. A choice that is gone is NaN."""
    given = (
        (row.params[name], variable) for name, variable in zip(space.names, space.variables, strict=True)
    )
    return np.array([index_of(v, each) if isinstance(v, Choice) else each for each, v in given], dtype=float)
