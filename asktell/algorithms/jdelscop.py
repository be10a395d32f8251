"""The old home of `asktell.algorithms.de.jdelscop`."""

from asktell.algorithms.de.jdelscop import HalvingEvolution

__all__ = ["HalvingEvolution"]
