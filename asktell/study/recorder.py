"""The loop's view of the optimiser: jobs out, reports in. `Study` adds the database to this."""

from typing import NamedTuple

from asktell.core import ranking
from asktell.core.batch import Batch
from asktell.core.optimizer import Optimizer
from asktell.core.types import Floats
from asktell.jobs.job import Job, Report


class Best(NamedTuple):
    id: int
    x: Floats
    value: float
    feasible: bool


class Recorder:
    """Hands out points as jobs and records their results, here in the optimiser alone."""

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt
        self.budget = opt.budget

    @property
    def exhausted(self) -> str | None:
        """Why no more points can be asked although budget remains."""
        return None

    @property
    def failed(self) -> int:
        return self.opt._ledger.failures

    @property
    def best(self) -> Best | None:
        if (best := self.opt._ledger.best) is None:
            return None
        value = float(ranking.value(best.score)) * (-1 if self.opt.maximize else 1)
        return Best(best.id, best.x, value, bool(ranking.feasible(best.score)))

    def has_reached(self, target: float | None) -> bool:
        if target is None or (best := self.best) is None or not best.feasible:
            return False
        return best.value >= target if self.opt.maximize else best.value <= target

    def unfinished(self, retry_failed: bool) -> list[Job]:
        """What an earlier run left to do."""
        pending = self.opt.pending
        return [Job(pending.ids, pending.x)] if len(pending) else []

    def ask(self, n: int | None) -> Job:
        """`n` new points at most, or the whole of the synchronous step."""
        batch = self.opt.ask(n)
        return Job(batch.ids, batch.x)

    def send(self, job: Job, detached: bool) -> None:
        """Prepare a job that is about to go to a worker."""

    def tell(self, job: Job, report: Report) -> None:
        self.opt.tell(self.batch(job), report.values, report.constraints)

    def log_retry(self, job: Job, report: Report) -> None:
        """Note a failed attempt that will be followed by another."""

    def forget(self, job: Job, report: Report) -> None:
        """Drop an attempt that says nothing about its point, which stays pending."""

    def save(self, now: bool = False) -> None:
        """Make the results so far safe: `now`, or else unless they are too cheap to be worth it yet."""

    def stop_workers(self) -> None:
        """Tell simulators on any machine to give up."""

    def batch(self, job: Job) -> Batch:
        return Batch(job.ids, job.x, self.opt._space)
