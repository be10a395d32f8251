"""Differential evolution: a file for each variant. `evolution` and `ensemble` hold what they share."""

from asktell.algorithms.de.classic import DE, MTDE
from asktell.algorithms.de.code import CoDE
from asktell.algorithms.de.epsde import EPSDE
from asktell.algorithms.de.jade import JADE
from asktell.algorithms.de.jde import JDE
from asktell.algorithms.de.jdelscop import JDElscop
from asktell.algorithms.de.lshade import LSHADE
from asktell.algorithms.de.lsrtde import LSRTDE
from asktell.algorithms.de.mde_pbx import MDEpBX
from asktell.algorithms.de.ode import ODE
from asktell.algorithms.de.sade import SaDE
from asktell.algorithms.de.shade import SHADE

__all__ = [
    "DE",
    "EPSDE",
    "JADE",
    "JDE",
    "LSHADE",
    "LSRTDE",
    "MTDE",
    "ODE",
    "SHADE",
    "CoDE",
    "JDElscop",
    "MDEpBX",
    "SaDE",
]
