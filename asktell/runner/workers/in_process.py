"""The simplest worker: the driver's own process."""

import itertools
import time
from dataclasses import replace

import numpy as np

from asktell.core.outputs import Outputs
from asktell.jobs.job import Job, JobReport, Returned
from asktell.jobs.objective import Objective
from asktell.jobs.signals import Signals
from asktell.runner.workers.base import Workers

_BURST_SECONDS = 0.01
_LARGE_BLOCK_BYTES = 16 << 20


class InProcess(Workers):
    """Calls the objective when its result is collected."""

    detached = parallel = False

    def __init__(self, objective: Objective, takes_several: bool) -> None:
        self._objective = objective
        self.takes_several = takes_several
        if objective.batched:
            # glibc keeps as much free memory as twice the largest block freed so far. Without this untouched
            # one, it would hand back each large batch's pages and fetch them again, at up to twice the time.
            np.empty(_LARGE_BLOCK_BYTES, dtype=np.uint8)

    @property
    def capacity(self) -> int:
        return 1

    def submit(self, job: Job) -> None:
        self._job = job

    def collect(self, signals: Signals) -> list[Returned]:
        job = self._job
        if self._objective.batched or len(job) == 1:
            return [(job, signals.expose(self._objective, job))]
        return signals.expose(self._burst, job)

    def _burst(self, job: Job) -> list[Returned]:
        """Evaluate points until one fails or a moment has passed: telling each alone would cost more."""
        reports, deadline = [], time.monotonic() + _BURST_SECONDS
        for row in range(len(job)):
            reports.append(self._objective.evaluate(job[row : row + 1]))
            if reports[-1].failure or time.monotonic() > deadline:
                break
        returned: list[Returned] = []
        for _, group in itertools.groupby(reports, key=_kind):
            alike = list(group)
            outputs = Outputs.joined([report.outputs for report in alike])
            returned.append((job[: len(alike)], replace(alike[0], outputs=outputs)))
            job = job[len(alike) :]
        return [*returned, (job, None)] if len(job) else returned


def _kind(report: JobReport) -> tuple[object, ...]:
    """What reports must share to be joined into one."""
    return report.failure is None, report.explicit_only, report.outputs.widths
