"""The old home of `write_atomically`."""

from asktell.storage.files import write_atomically

__all__ = ["write_atomically"]
