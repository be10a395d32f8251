"""Running an objective: `minimize` and `run`, the loop, and its workers."""

from typing import Any

from asktell.jobs import Outcome, current
from asktell.runner.api import minimize, run
from asktell.study import history

__all__ = ["Outcome", "current", "history", "minimize", "run"]


def __getattr__(name: str) -> Any:
    if name != "plot":
        raise AttributeError(name)
    from asktell.report.plots import plot

    return plot
