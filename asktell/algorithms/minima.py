"""The old home of `asktell.local.minima`."""

from asktell.local.minima import SAME, Minima

__all__ = ["SAME", "Minima"]
