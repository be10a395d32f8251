"""An old path, which goes once nothing imports it."""

from asktell.study.opening import open_study as open_study
from asktell.study.problem import Problem as Problem
