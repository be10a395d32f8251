"""What a run is about, beyond its optimiser."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from asktell.core.limits import Limits
from asktell.core.space import Space
from asktell.jobs.constraints import ExplicitConstraints, Precheck, precheck_of_limits
from asktell.jobs.job import JobReport
from asktell.storage.study.rows import Row


@dataclass(frozen=True)
class Problem:
    """What a run is about, beyond its optimiser.

    Args:
        limits: Those of the named constraints, whose results come as measured.
        simulator: JSON data on how results are obtained. A change of it needs `force`.
        noisy: Makes the optimiser noisy. One that is so already stays so.
        labels: JSON data for people, such as units, which may change freely.
        checked_first: From a point's parameters to those named constraints that need no evaluation.
        explicit: The constraints in SciPy's forms, if there are any.
        recompute: From the finished rows and the earlier description to each row's result under the present
            one, or to None where it stands. It refuses the whole change by raising.
        recover: From an id to its row, without a result, and the result that its run directory gives.
            None if there is no such directory.
    """

    limits: Limits = field(default_factory=dict)
    simulator: Mapping[str, Any] | None = None
    noisy: bool = False
    target: float | None = None
    _: KW_ONLY
    patience: int | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)
    checked_first: Callable[[dict[str, Any]], Mapping[str, float]] | None = None
    explicit: ExplicitConstraints | None = None
    recompute: Callable[[list[Row], dict[str, Any]], Sequence[JobReport | None]] | None = None
    recover: Callable[[int], tuple[Row, JobReport] | None] | None = None

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed, as JSON data."""
        limits = {name: {"min": low, "max": high} for name, (low, high) in self.limits.items()}
        return json.loads(json.dumps({"limits": limits, **(self.simulator or {})}))

    def precheck_in(self, space: Space) -> Precheck | None:
        if self.checked_first is None:
            return self.explicit.precheck() if self.explicit else None
        return precheck_of_limits(self.limits, self.checked_first, space)


def limits_of(description: Mapping[str, Any]) -> Limits:
    """The limits in a description that `Problem.describe` has made."""
    return {name: (each["min"], each["max"]) for name, each in description["limits"].items()}
