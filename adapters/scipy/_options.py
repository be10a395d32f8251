"""The options of `scipy.optimize.minimize`, among them those of the method that a script used before."""

import difflib
import inspect
import math
import os
import warnings
from typing import Any

from scipy.optimize import OptimizeWarning

import asktell
from asktell._hosts import InvalidType, setting_up, unknown

#: The keywords of `asktell.minimize` that are given as options here.
RUN_KEYWORDS = inspect.signature(asktell.minimize).parameters.keys() - {
    "fun", "x0", "args", "method", "bounds", "constraints", "callback", "options", "objectives",
}  # fmt: skip
_OF_THE_ADAPTER = {"maxiter", "disp", "return_all"}
_RENAMED = {"maxfev": "budget", "maxfun": "budget", "f_target": "target"}
_INSTEAD = dict.fromkeys(("x0", "bounds", "constraints", "callback"), "Give it to scipy.optimize.minimize.")
_INSTEAD["objectives"] = "SciPy minimises one. For several, use asktell.minimize."
# Those of SciPy's other options that look like an error in one of ours.
_LOOKALIKES = {
    "ftol",
    "gtol",
    "xtol",
    "catol",
    "fatol",
    "xatol",
    "xrtol",
    "maxcor",
    "maxls",
    "maxCGit",
    "minfev",
}
_SIMILARITY_OF_A_TYPO = 0.85  # One wrong letter in a name of seven.


def read_options(method: str, given: dict[str, Any], stacklevel: int) -> dict[str, Any]:
    """Options under asktell's names. Others are dropped with SciPy's warning, unless they are misspelt."""
    options = {name: value for name, value in given.items() if not _sets_no_limit(name, value)}
    for theirs in options.keys() & _RENAMED.keys():
        ours, value = _RENAMED[theirs], options.pop(theirs)
        if options.setdefault(ours, value) != value:
            raise InvalidType(f"{ours}={options[ours]} and {theirs}={value} are the same thing. Give one.")
    if options.get("workers") == -1:
        options["workers"] = os.cpu_count() or 1

    known = {*RUN_KEYWORDS, *_OF_THE_ADAPTER, *_INSTEAD, *setting_up.option_names(method)}
    unused = [name for name in options if name not in known]
    names = sorted(known | _RENAMED.keys())
    for name in unused:
        if name not in _LOOKALIKES and difflib.get_close_matches(name, names, 1, _SIMILARITY_OF_A_TYPO):
            raise InvalidType(unknown(f"{method} option", name, names))
    if callable(options.get("workers")):  # A map, for the finite differences of SciPy's own methods.
        unused.append("workers")
    if unused:
        warnings.warn(
            f"Unknown solver options: {', '.join(unused)}", OptimizeWarning, stacklevel=stacklevel + 1
        )
    return {name: value for name, value in options.items() if name not in unused}


def check_method(method: str, options: dict[str, Any]) -> None:
    own = {name: value for name, value in options.items() if name not in RUN_KEYWORDS | _OF_THE_ADAPTER}
    setting_up.check_method(method, own, _INSTEAD)


def _sets_no_limit(name: str, value: Any) -> bool:
    is_limit = name in _RENAMED or name in ("maxiter", "workers")
    return is_limit and (value is None or (isinstance(value, float) and math.isinf(value)))
