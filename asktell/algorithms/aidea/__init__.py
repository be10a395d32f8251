"""Inflationary differential evolution: three methods, which share `contracting` and `inflation`."""

from asktell.algorithms.aidea.aidea import AIDEA
from asktell.algorithms.aidea.mp_aidea import MPAIDEA
from asktell.algorithms.aidea.mp_aidea_alr import MPAIDEAALR

__all__ = ["AIDEA", "MPAIDEA", "MPAIDEAALR"]
