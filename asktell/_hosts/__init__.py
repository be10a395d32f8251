"""All that the adapters use beyond the public API: what only a host library needs."""

from asktell._hosts.driving import (
    MAX_REPEATS,
    Members,
    as_members,
    ask_anyway,
    best_id,
    check_method,
    count_as_spent,
    count_objectives,
    extra,
    first_budget,
    members,
    minima,
    option_names,
    recommendation,
    refuse_options,
    relocate,
    restart_from_best,
    set_tol,
    takes,
    tell_free,
)
from asktell._hosts.fronts import FrontObjects
from asktell._hosts.journal import Journal, Results, open_journal, stored_seed
from asktell._hosts.steering import (
    follow_best,
    generator,
    is_initialising,
    offer_trials,
    set_controls,
    spread,
)
from asktell._hosts.unbounded import Open, add, create, number
from asktell.core.checks import finite_number, float_array, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.optimizer import MAX_EVALUATIONS
from asktell.core.space import listed_bounds
from asktell.core.types import Floats, Ints, Mask
from asktell.jobs.callbacks import parameters_of, takes_intermediate_result
from asktell.jobs.constraints import from_scipy
from asktell.jobs.limits import excess
from asktell.jobs.objective import DoubtfulOutcome
from asktell.runner.api import EVALUATIONS_PER_VARIABLE
from asktell.storage.checkpoint import dumps, loads

__all__ = [
    "EVALUATIONS_PER_VARIABLE",
    "MAX_EVALUATIONS",
    "MAX_REPEATS",
    "DoubtfulOutcome",
    "Floats",
    "FrontObjects",
    "Ints",
    "InvalidType",
    "InvalidValue",
    "Journal",
    "Mask",
    "Members",
    "Open",
    "Results",
    "add",
    "as_members",
    "ask_anyway",
    "best_id",
    "check_method",
    "count_as_spent",
    "count_objectives",
    "create",
    "dumps",
    "excess",
    "extra",
    "finite_number",
    "first_budget",
    "float_array",
    "follow_best",
    "from_scipy",
    "generator",
    "is_initialising",
    "listed_bounds",
    "loads",
    "members",
    "minima",
    "number",
    "offer_trials",
    "open_journal",
    "option_names",
    "parameters_of",
    "recommendation",
    "refuse_options",
    "relocate",
    "restart_from_best",
    "set_controls",
    "set_tol",
    "show",
    "spread",
    "stored_seed",
    "takes",
    "takes_intermediate_result",
    "tell_free",
    "unknown",
    "whole_number",
]
