"""Running an objective: `minimize` and `run`, the loop, and its workers."""

from asktell.runner.api import minimize, run

__all__ = ["minimize", "run"]
