"""Results that were paid for but cannot be used, such as one with another number of constraints.

Each becomes a failure that keeps what was returned, so that its point is not evaluated again.
"""

from dataclasses import replace

from asktell.core.outputs import Outputs
from asktell.jobs.job import Failure, JobReport

#: The output under which a failed row keeps the result.
REFUSED = "refused_result"


def refused(report: JobReport, failure: Failure) -> JobReport:
    """The report as a failure, whose `info` keeps what was returned."""
    info = [
        (report.info[row] if report.info and row < len(report.info) else {})
        | {REFUSED: report.outputs.as_returned(row)}
        for row in range(len(report.outputs))
    ]
    return replace(
        report, outputs=Outputs.missing(len(info)), info=info, failure=failure, explicit_only=False
    )


def is_refused(report: JobReport) -> bool:
    return report.failure is not None and any(REFUSED in outputs for outputs in report.info or ())
