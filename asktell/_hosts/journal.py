"""A study for a loop of the host's own, in which the host calls the objective."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from asktell.core.batch import Batch
from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats
from asktell.jobs.job import Job, Report
from asktell.storage.study.rows import point_key
from asktell.study.opening import open_study, stored_entry, study_directory
from asktell.study.problem import Problem
from asktell.study.study import Study

#: Rows of a batch with their values, as they are evaluated.
Results: TypeAlias = Iterator[tuple[slice, Floats]]


class Journal:
    """Passes results to an optimiser. `notes` is JSON data that a study commits together with them."""

    is_kept = False

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt
        self.notes: dict[str, Any] = {}

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        """Evaluate a batch by drawing on `results`, and tell them."""
        values = np.empty(len(batch))
        for rows, some in results:
            values[rows] = some
        self.opt.tell(batch, values, constraints)

    def exposed(self) -> contextlib.AbstractContextManager[None]:
        """Around the user's code, so that an exception in it loses nothing."""
        return contextlib.nullcontext()

    def aside(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        """The value of a point that the optimiser must not see. A resumed study remembers it."""
        return value_of()


class _StudyJournal(Journal):
    is_kept = True

    def __init__(self, study: Study) -> None:
        super().__init__(study.opt)
        self._study, self._database = study, study.database
        if self._database.has("host"):
            self.notes = self._database.get("host")
        self._in_database = set(self.opt.pending.ids.tolist())
        earlier = self._database.pages("point, value", "info IS NOT NULL")
        self._asides = {row["point"]: row["value"] for row in earlier}

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        job = Job(batch.ids, batch.x)
        self._study.note_pending(
            job[[row for row, id in enumerate(job.ids.tolist()) if id not in self._in_database]]
        )
        while True:
            started = time.time()
            with self.exposed():
                rows, values = next(results, (None, None))
            if rows is None or values is None:
                return
            measured = None if constraints is None else constraints[rows]
            self._study.tell(job[rows], Report(values, measured, started=started, finished=time.time()))
            self.save()

    @contextlib.contextmanager
    def exposed(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.save(now=True)
            raise

    def aside(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        if (key := point_key(x)) in self._asides:
            return math.inf if self._asides[key] is None else self._asides[key]
        started = time.time()
        with self.exposed():
            constraints, value = constraints_of(), value_of()
        job = Job(np.array([self._study.inner.reserve_id()]), x[None].copy())
        report = Report(np.array([value]), constraints, [{"polish": True}], None, started, time.time())
        self._study.store_unseen(job, report)
        self.save()
        return value

    def save(self, now: bool = False) -> None:
        self._database.put("host", self.notes)
        self._study.save(now)


@contextlib.contextmanager
def open_journal(
    opt: Optimizer, directory: Any, budget: int, settings: Mapping[str, Any]
) -> Iterator[Journal]:
    """A journal that keeps a study, if there is a `directory`. A resumed one must have the same settings."""
    if directory is None:
        yield Journal(opt)
        return
    with open_study(study_directory(directory), opt, Problem(simulator=settings)) as study:
        study.budget = budget
        yield (kept := _StudyJournal(study))
        kept.save(now=True)


def stored_seed(directory: Any) -> int | None:
    """The seed of the study in `directory`, if there is one."""
    identity = stored_entry(study_directory(directory), "optimizer")
    return None if identity is None else identity["seed"]
