"""Results that were paid for but cannot be used, such as one with another number of residuals.

Each becomes a failure that keeps what was returned, so that its point is not evaluated again.
"""

from dataclasses import replace

import numpy as np

from asktell.jobs.job import Failure, JobReport

#: The output under which a failed row keeps the result.
REFUSED = "refused_result"


def refused(report: JobReport, failure: Failure) -> JobReport:
    """The report as a failure, with its values, constraints and residuals among its outputs."""
    parts = {"value": report.values, "constraints": report.constraints, "residuals": report.residuals}
    info = [
        (report.info[row] if report.info and row < len(report.info) else {})
        | {REFUSED: {name: part[row].tolist() for name, part in parts.items() if part is not None}}
        for row in range(len(report.values))
    ]
    bare = replace(report, constraints=None, residuals=None, simulated=None, explicit_only=False)
    return replace(bare, values=np.full(len(info), np.nan), info=info, failure=failure)


def is_refused(report: JobReport) -> bool:
    return report.failure is not None and any(REFUSED in outputs for outputs in report.info or ())


def other_residual_count(count: int, usual: int) -> str:
    """The reason why a point with `count` residuals has failed."""
    return f"it has {count} residuals, but the other points have {usual}"
