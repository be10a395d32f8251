"""Running an objective: the loop, its workers, the study that stores it, and external simulators."""

from asktell.runner.api import minimize, run
from asktell.runner.objective import Outcome, current

__all__ = ["Outcome", "current", "minimize", "run"]
