"""Pickles of release 1 look for `Outcome` here."""

from asktell.jobs.objective import Outcome

__all__ = ["Outcome"]
