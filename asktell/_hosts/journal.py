"""A study for a loop of the host's own, in which the host calls the objective."""

import contextlib
import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from asktell.core.access import Setup
from asktell.core.batch import Batch
from asktell.core.checks import flag
from asktell.core.optimizer import Optimizer
from asktell.core.outputs import Outputs
from asktell.core.types import Floats, Mask
from asktell.jobs.job import Job, JobReport
from asktell.runner.runs import Run
from asktell.runner.settings import Settings
from asktell.storage.study import queries
from asktell.storage.study.rows import Which, point_key, select
from asktell.study.opening import stored_entry, study_directory
from asktell.study.problem import Problem
from asktell.study.stopping import Stopping
from asktell.study.study import Study

#: Rows of a batch with their values, as they are evaluated.
Results: TypeAlias = Iterator[tuple[slice, Floats]]


class Journal:
    """Passes results to an optimiser. `notes` is JSON data that a study commits together with them."""

    has_study = False
    #: A study was forced to accept another optimiser, which has started from its rows.
    has_new_search = False

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt
        self.notes: dict[str, Any] = {}
        self._size = Setup(opt).space.size
        self.avoids_repeats = self._size < math.inf and not opt.noisy
        self._values: dict[bytes, float] = {}  # By point, if repeats are avoided.
        self._unfinished: set[int] = set()  # The ids whose rows an earlier run left pending.

    @property
    def has_tried_all(self) -> bool:
        return len(self._values) >= self._size

    def are_new(self, batch: Batch) -> Mask:
        """Which points have to be evaluated. Once they are, `values_at` knows the others."""
        is_new = np.ones(len(batch), dtype=bool)
        if self.avoids_repeats:
            in_batch = set()
            for row, (id, key) in enumerate(zip(batch.ids.tolist(), map(point_key, batch.x), strict=True)):
                is_new[row] = id in self._unfinished or not (key in self._values or key in in_batch)
                in_batch.add(key)
        return is_new

    def values_at(self, x: Floats) -> Floats:
        return np.array([self._values[point_key(row)] for row in x], dtype=float)

    def stopping(self, patience: int | None) -> Stopping:
        """The rule of `patience`, which a resumed study keeps counting."""
        stopping = Stopping(self.opt, None, patience, self.notes)
        if stopping.needs_a_start or self.has_new_search:
            stopping.count_from(self.opt.evaluations)
        return stopping

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        """Evaluate a batch by drawing on `results`, and tell them."""
        values = np.empty(len(batch))
        for rows, some in results:
            values[rows] = some
        self.opt.tell(batch, values, constraints)
        self._remember(batch.x, values)

    def saving_on_error(self) -> contextlib.AbstractContextManager[None]:
        """Around the user's code, so that an exception in it loses nothing."""
        return contextlib.nullcontext()

    def value_outside_search(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        """The value of a point that the optimiser must not see. A resumed study remembers it."""
        return value_of()

    def _remember(self, x: Floats, values: Floats) -> None:
        if self.avoids_repeats:
            self._values.update(zip(map(point_key, x), values.tolist(), strict=True))


class _StudyJournal(Journal):
    has_study = True

    def __init__(self, study: Study, forced_from: Any) -> None:
        super().__init__(study.opt)
        self._study, self._database = study, study.database
        if self._database.has("host"):
            self.notes = self._database.get("host")
        # The notes say best which optimiser they are about, since a kill can come just after a change.
        identity = json.loads(json.dumps(Setup(study.opt).identity()))
        self.has_new_search = forced_from is not None and self.notes.get("optimizer", forced_from) != identity
        self.has_new_search |= study.was_rebuilt  # Damage to a row leads to one too.
        self.notes["optimizer"] = identity
        self._unfinished = {row.id for row in select(self._database, Which.PENDING)}
        if self.avoids_repeats:
            self._values = queries.values_by_point(self._database, Which.FINISHED_INSIDE)
        self._outside_search = queries.values_by_point(self._database, Which.WITH_INFO)

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        job = Job(batch.ids, batch.x)
        self._study.note_pending(
            job[[row for row, id in enumerate(job.ids.tolist()) if id not in self._unfinished]]
        )
        while True:
            started = time.time()
            with self.saving_on_error():
                rows, values = next(results, (None, None))
            if rows is None or values is None:
                return
            outputs = Outputs(values, None if constraints is None else constraints[rows])
            self._study.tell(job[rows], JobReport(outputs, started=started, finished=time.time()))
            self._remember(job.x[rows], values)
            self.save()

    @contextlib.contextmanager
    def saving_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.save(now=True)
            raise

    def value_outside_search(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        if (key := point_key(x)) in self._outside_search:
            return math.inf if self._outside_search[key] is None else self._outside_search[key]
        started = time.time()
        with self.saving_on_error():
            constraints, value = constraints_of(), value_of()
        job = Job(self._study.teller.reserve_ids(1), x[None].copy())
        report = JobReport(
            Outputs(np.array([value]), constraints), [{"polish": True}], None, started, time.time()
        )
        self._study.store_unseen(job, report)
        self.save()
        return value

    def save(self, now: bool = False) -> None:
        self._database.put("host", self.notes)
        self._study.save(now)


@contextlib.contextmanager
def open_journal(
    opt: Optimizer, directory: Any, budget: int, settings: Mapping[str, Any], force: bool
) -> Iterator[Journal]:
    """A journal that keeps a study, if there is a `directory`. Other settings than before need `force`."""
    force = flag("force", force)
    if directory is None:
        yield Journal(opt)
        return
    directory = study_directory(directory)
    forced_from = stored_entry(directory, "optimizer") if force else None
    with Run(opt, Problem(simulator=settings), Settings(force=force), directory).study() as study:
        study.budget = budget
        yield (kept := _StudyJournal(study, forced_from))
        kept.save(now=True)


def stored_seed(directory: Any) -> int | None:
    """The seed of the study in `directory`, if there is one."""
    identity = stored_entry(study_directory(directory), "optimizer")
    return None if identity is None else identity["seed"]
