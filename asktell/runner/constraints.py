"""An old path, which goes once nothing imports it."""

from asktell.jobs.constraints import ScipyConstraint as ScipyConstraint
from asktell.jobs.constraints import from_scipy as from_scipy
from asktell.jobs.limits import Limits as Limits
from asktell.jobs.limits import apply_limits as apply_limits
from asktell.jobs.limits import excess as excess
