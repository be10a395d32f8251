"""For hosts that take SciPy's bounds, constraints and callbacks, read as `minimize` reads them."""

from asktell.core.limits import excess as excess
from asktell.core.space import listed_bounds as listed_bounds
from asktell.jobs.callbacks import parameters_of as parameters_of
from asktell.jobs.callbacks import takes_intermediate_result as takes_intermediate_result
from asktell.jobs.constraints import from_scipy as from_scipy
from asktell.jobs.objective import DoubtfulOutcome as DoubtfulOutcome
