"""What the loop asks of its workers, wherever they are."""

from asktell.jobs.job import Job, Returned
from asktell.jobs.signals import Signals

WAIT_SECONDS = 0.1


class Workers:
    #: Whether a job can outlive the driver, and so needs a claim.
    detached = True
    #: Whether a job may hold several points of an objective that takes one at a time.
    takes_several = False
    #: Whether more than one job can run at once.
    parallel = True

    @property
    def capacity(self) -> int:
        """How many jobs may be out at once."""
        raise NotImplementedError

    def submit(self, job: Job) -> None:
        raise NotImplementedError

    def collect(self, signals: Signals) -> list[Returned]:
        """The jobs that have ended, whole or in parts, after waiting `WAIT_SECONDS` at most for one."""
        raise NotImplementedError

    def cancel(self) -> None:
        """The run is being stopped, so withdraw the jobs that have not reached a worker yet."""

    def close(self) -> None:
        """End whatever still runs and cannot be collected later."""
