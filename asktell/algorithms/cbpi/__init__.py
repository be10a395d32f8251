"""CBPI, cluster-based population initialisation, which any DE method takes as `init="cbpi"`."""

from asktell.algorithms.cbpi.initialiser import ClusterInitialiser

__all__ = ["ClusterInitialiser"]
