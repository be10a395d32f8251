"""What a study is about, beyond its optimiser."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from asktell.jobs.job import Report
from asktell.jobs.limits import Limits
from asktell.storage.study.rows import Row


@dataclass(frozen=True)
class Problem:
    """What a study is about, beyond its optimiser.

    Args:
        limits: Those of the named constraints, whose results come as measured.
        simulator: JSON data on how results are obtained. A change of it needs `force`.
        labels: JSON data for people, such as units, which may change freely.
        checked_first: From a point's parameters to those constraints that need no evaluation, as measured.
        rework: From a finished row and the earlier `simulator` to the row's result under the present one,
            or to None if it stands. It refuses the whole change by raising.
    """

    limits: Limits = field(default_factory=dict)
    simulator: Mapping[str, Any] | None = None
    noisy: bool = False
    target: float | None = None
    _: KW_ONLY
    labels: Mapping[str, Any] = field(default_factory=dict)
    checked_first: Callable[[dict[str, Any]], Mapping[str, float]] | None = None
    rework: Callable[[Row, dict[str, Any]], Report | None] | None = None
