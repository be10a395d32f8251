"""Evaluating points, wherever that happens: jobs and reports, a Python objective, and constraints."""

from asktell.jobs.objective import Outcome, current

__all__ = ["Outcome", "current"]
