"""A run's results, kept in step in its optimiser and its database; and reading them back."""

from asktell.study.reading import history

__all__ = ["history"]
