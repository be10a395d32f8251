"""Recognising results that a study already has, so that adding a file twice stores nothing twice."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from asktell.core.errors import AskTellError
from asktell.core.outputs import MODELLED_VECTORS
from asktell.core.types import Floats
from asktell.jobs.job import JobReport
from asktell.storage.study import rows
from asktell.storage.study.rows import Row
from asktell.study import results
from asktell.study.study import Study


def already_stored(study: Study, given: Sequence[tuple[Floats, JobReport]]) -> list[bool]:
    """For each point and its result, whether the study has a row that says the same.

    Under noise an equal result may well be a new measurement. So then either each has a row of its own,
    or none counts as stored.
    """
    if not study.opt.noisy:
        return [bool(_ids_alike(study, *each)) for each in given]
    taken: set[int] = set()
    for each in given:
        if not (free := _ids_alike(study, *each) - taken):
            return [False] * len(given)
        taken.add(min(free))
    return [True] * len(given)


def _ids_alike(study: Study, x: Floats, report: JobReport) -> set[int]:
    if not (stored := list(rows.all_at_point(study.database, x))):
        return set()
    try:
        (new,) = results.with_results(stored[:1], report, study.limits, study.objective_names)
    except AskTellError:  # Adding it gives the same refusal, and names the row.
        return set()
    return {row.id for row in stored if _says_nothing_new(new, row)}


def _says_nothing_new(new: Row, stored: Row) -> bool:
    """The stored row may have further outputs, for which the file has no column."""
    known, vectors = _measured(stored), stored.vectors()
    return (
        new.status == stored.status
        and all(known.get(name) == each for name, each in _measured(new).items())
        and all(
            np.array_equal(each, vectors.get(name, ()))
            for name, each in new.vectors(MODELLED_VECTORS).items()
        )
    )


def _measured(row: Row) -> dict[str, Any]:
    values = row.info | row.constraints | (row.objectives or {"value": row.value})
    return {name: each for name, each in values.items() if each is not None}
