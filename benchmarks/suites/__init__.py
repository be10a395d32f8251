"""Every benchmark problem behind one call: `problem(suite, number, dim)`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from . import cec2005, cec2013, cec2014, soco

BatchFunction = Callable[[np.ndarray], np.ndarray]

FUNCTIONS: dict[str, Sequence[int]] = {
    "bbob": range(1, 25),
    "cec2005": range(1, 26),
    "cec2011": (1, 2, 3, 4, 5, 6, 7, 10, 12, 13),
    "cec2013": range(1, 29),
    "cec2014": range(1, 31),
    "cec2017": (1, *range(3, 31)),  # The competition withdrew its second function.
    "cec2022": range(1, 13),
    "lennard-jones": (1,),
    "soco": range(1, 20),
}


CEC2022_OPTIMA = (300.0, 400.0, 600.0, 800.0, 900.0, 1800.0, 2000.0, 2200.0, 2300.0, 2400.0, 2600.0, 2700.0)


class Problem(NamedTuple):
    function: BatchFunction  # an (n, d) array to n values
    bounds: list[tuple[float, float]]
    optimum: float | None  # the least value, where it is known


def problem(suite: str, number: int, dim: int, instance: int = 1) -> Problem:
    """Function `number` of a suite. Only BBOB has instances; the real-world problems ignore `dim`."""
    if number not in FUNCTIONS.get(suite, ()):
        known = "; ".join(f"{name} {list(numbers)}" for name, numbers in FUNCTIONS.items())
        raise ValueError(f"There is no function {number} in suite {suite!r}. Choose from: {known}")
    match suite:
        case "bbob":
            return _bbob(number, dim, instance)
        case "cec2005":
            return Problem(
                cec2005.function(number, dim), [cec2005.bounds(number)] * dim, cec2005.BIASES[number - 1]
            )
        case "cec2011":
            return _cec2011(number)
        case "cec2013":
            return Problem(cec2013.function(number, dim), [(-100.0, 100.0)] * dim, cec2013.optimum(number))
        case "cec2014":
            return Problem(cec2014.function(number, dim), [(-100.0, 100.0)] * dim, 100.0 * number)
        case "cec2017" | "cec2022":
            return _from_minionpy(suite, number, dim)
        case "lennard-jones":
            return _cec2011(2)  # ten atoms
        case _:
            half_width = soco.half_width(number)
            return Problem(soco.function(number, dim), [(-half_width, half_width)] * dim, 0.0)


def from_pygmo(suite: str, number: int, dim: int) -> BatchFunction:
    import pygmo

    fitness = pygmo.problem(getattr(pygmo, suite)(number, dim)).fitness
    return lambda x: np.concatenate([fitness(row) for row in x])


def _bbob(number: int, dim: int, instance: int) -> Problem:
    import ioh

    function = ioh.get_problem(number, instance, dim)
    return Problem(lambda x: np.array(function(x.tolist())), [(-5.0, 5.0)] * dim, function.optimum.y)


def _from_minionpy(suite: str, number: int, dim: int) -> Problem:
    import minionpy

    source = getattr(minionpy, f"{suite.upper()}Functions")(number, dim)
    optimum = 100.0 * number if suite == "cec2017" else CEC2022_OPTIMA[number - 1]
    return Problem(lambda x: np.array(source(x.tolist())), [(-100.0, 100.0)] * dim, optimum)


def _cec2011(number: int) -> Problem:
    import minionpy

    # minionpy counts the ten cases of the competition's problem 11 one by one.
    source = minionpy.CEC2011Functions({12: 21, 13: 22}.get(number, number))
    # Its catalyst blend starts at -0.6. From 0.6, the least value is the published 1.15e-05.
    bounds = [(0.6, 0.9)] if number == 3 else source.bounds
    return Problem(lambda x: np.array(source(x.tolist())), bounds, None)
