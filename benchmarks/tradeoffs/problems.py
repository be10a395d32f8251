"""The problems with several objectives, each as a function on the unit box."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

#: A name is pymoo's, perhaps with the numbers of variables and of objectives; or `bbob`, with the
#: functions and then the number of variables.
SETS = {
    "standard": (
        "zdt1:10", "zdt3:10", "dtlz2:7", "wfg4:6/2", "kursawe", "welded_beam", "truss2d", "carside", "osy",
        "bbob:1/8/5", "bbob:10/14/8", "bbob:17/21/4",
    ),
    "tuning": (
        "zdt2:8", "zdt6:5", "dtlz7:6", "wfg9:6/2", "wfg2:6/2", "tnk", "srn", "c3dtlz4:5", "mw7:5",
        "bbob:2/6/6", "bbob:7/13/5", "bbob:12/22/4", "bbob:9/15/5", "bbob:1/13/14/6",
    ),
    "held-out": (
        "bnh", "ctp6", "c2dtlz2:6", "dtlz5:8", "wfg7:8/2", "wfg6:6/3", "bbob:6/11/7", "bbob:14/20/5",
        "bbob:8/18/3", "bbob:1/2/16",
    ),
}  # fmt: skip
FIRST_INSTANCE = 3  # Each BBOB function of a problem takes the next, so that their minima differ.


class Problem(NamedTuple):
    dim: int
    objectives: int
    constraints: int
    #: From rows of the unit box to rows of the objectives and then the constraints, which hold where <= 0.
    outputs: Callable[[np.ndarray], np.ndarray]


@cache
def load(name: str) -> Problem:
    source, _, sizes = name.partition(":")
    numbers = [int(number) for number in sizes.split("/") if number]
    return _from_bbob(numbers[:-1], numbers[-1]) if source == "bbob" else _from_pymoo(source, numbers)


def _from_bbob(numbers: list[int], dim: int) -> Problem:
    import ioh

    functions = [ioh.get_problem(number, at, dim) for at, number in enumerate(numbers, FIRST_INSTANCE)]

    def outputs(x: np.ndarray) -> np.ndarray:
        return np.array([[each(10 * row - 5) - each.optimum.y for each in functions] for row in x])

    return Problem(dim, len(functions), 0, outputs)


def _from_pymoo(name: str, sizes: list[int]) -> Problem:
    from pymoo.problems import get_problem

    problem = get_problem(name, **dict(zip(("n_var", "n_obj"), sizes, strict=False)))

    def outputs(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            f, g = problem.evaluate(problem.xl + x * (problem.xu - problem.xl), return_values_of=["F", "G"])
        return np.hstack([f, g.reshape(len(x), -1)])

    return Problem(problem.n_var, problem.n_obj, problem.n_ieq_constr, outputs)
