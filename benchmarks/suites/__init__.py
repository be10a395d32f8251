"""Every benchmark problem behind one call: `problem(suite, number, dim)`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from . import cec2014, soco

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
            return _cec2005(number, dim)
        case "cec2011":
            return _cec2011(number)
        case "cec2013":
            optimum = 100.0 * (number - 15 if number < 15 else number - 14)
            return Problem(from_pygmo(suite, number, dim), [(-100.0, 100.0)] * dim, optimum)
        case "cec2014":
            quick = number in cec2014.COMPONENTS
            function = cec2014.function(number, dim) if quick else from_pygmo(suite, number, dim)
            return Problem(function, [(-100.0, 100.0)] * dim, 100.0 * number)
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


def _cec2005(number: int, dim: int) -> Problem:
    from opfunu.cec_based import cec2005

    np.random.seed(number)  # opfunu draws noise, and half of F8's optimum, from NumPy's global generator.
    source = getattr(cec2005, f"F{number}2005")(ndim=dim)
    bounds = [(float(low), float(high)) for low, high in source.bounds]
    if number in (7, 25):
        # These two have no bounds, only a starting range that leaves the optimum out.
        bounds = [(-high, high) for _, high in bounds]
    if number in (2, 4):
        # opfunu's versions leave the last variable out.
        def schwefel(x: np.ndarray) -> np.ndarray:
            noise = 0.4 * np.abs(np.random.normal(size=len(x))) if number == 4 else 0.0
            return soco.schwefel_1_2(x - source.f_shift) * (1 + noise) + source.f_global

        return Problem(schwefel, bounds, source.f_global)
    return Problem(lambda x: np.array([source.evaluate(row) for row in x]), bounds, source.f_global)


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
