"""Running an objective: the loop, its workers, the study that stores it, and external simulators."""

from asktell.report.plots import plot
from asktell.runner.api import minimize, run
from asktell.runner.objective import Outcome, current
from asktell.storage.study.history import history

__all__ = ["Outcome", "current", "history", "minimize", "plot", "run"]
