"""Judging a Python objective's stored rows under SciPy constraints whose limits have changed."""

from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.core.space import Space
from asktell.core.types import Floats
from asktell.core.variables import Choice, index_of
from asktell.jobs.constraints import ScipyConstraint
from asktell.jobs.job import JobReport
from asktell.jobs.limits import excess
from asktell.storage.study.rows import Row
from asktell.study import results


def restate(
    constraints: list[ScipyConstraint], space: Space, finished: list[Row], before: dict[str, Any]
) -> list[JobReport]:
    """The rows' results with the explicit constraints measured again. The objective is not called."""
    earlier = list(before.get("constraints", {}).values())
    if finished and (before["limits"] or len(earlier) > len(constraints)):
        raise InvalidValue(
            "The stored results were judged by a constraint that is gone, which force cannot undo. "
            "Keep it, with infinite limits if it is not to count, or use a new directory."
        )
    return [_restated(row, constraints, earlier, space) for row in finished]


def _restated(row: Row, constraints: list[ScipyConstraint], earlier: list[Any], space: Space) -> JobReport:
    report = results.report_of_row(row, {})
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
        explicit = (excess(m, each.low, each.high) for m, each in zip(measured, constraints, strict=True))
        report.constraints = np.concatenate([np.array(returned, dtype=float), *explicit])[None]
    return report


def _point_of(row: Row, space: Space) -> Floats:
    """As an array, also where it lies outside the space. A choice that is gone is NaN."""
    given = (
        (row.params[name], variable) for name, variable in zip(space.names, space.variables, strict=True)
    )
    return np.array([index_of(v, each) if isinstance(v, Choice) else each for each, v in given], dtype=float)
