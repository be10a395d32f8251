"""Running an objective: the loop, its workers, the study that stores it, and external simulators."""

from asktell.runner.api import minimize, run
from asktell.runner.objective import Outcome, current
from asktell.runner.study.history import history
from asktell.runner.study.plots import plot

__all__ = ["Outcome", "current", "history", "minimize", "plot", "run"]
