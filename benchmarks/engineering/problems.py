"""Published problems, by a name of the form `source:key`, each as a function on the unit box."""

import importlib
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .curves import CURVES
from .grids import Grid, grids_for

BBOB_INSTANCE = 21  # Unless the name gives one. The BBOB scoreboard uses the first few.


@dataclass(frozen=True)
class Problem:
    """`function` gives the outputs: a fit's residuals, or else the value and the constraints, met at <= 0."""

    function: Callable[[np.ndarray], ArrayLike]
    low: np.ndarray
    high: np.ndarray
    is_fit: bool = False
    solution: np.ndarray | None = None  # The published one, in the problem's own units.
    grids: dict[int, Grid] = field(default_factory=dict)  # The discrete variables, by axis.

    @property
    def dim(self) -> int:
        return len(self.low)

    def to_unit(self, x: np.ndarray) -> np.ndarray:
        return (x - self.low) / (self.high - self.low)

    def unit_values(self, axis: int) -> np.ndarray:
        """A discrete variable's values in the unit box."""
        return (np.array(self.grids[axis].values) - self.low[axis]) / (self.high[axis] - self.low[axis])

    def from_indices(self, coded: ArrayLike) -> np.ndarray:
        """The point that has an index for each discrete variable, and is in the unit box for the others."""
        point = np.array(coded, dtype=float)
        for axis in self.grids:
            point[axis] = self.unit_values(axis)[round(point[axis])]
        return point

    def outputs(self, point: np.ndarray) -> np.ndarray:
        x = self.low + np.clip(point, 0, 1) * (self.high - self.low)
        with np.errstate(all="ignore"):
            return np.atleast_1d(np.array(self.function(x), dtype=float))

    def split(self, outputs: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the constraints."""
        if not self.is_fit:
            return float(outputs[0]), outputs[1:]
        with np.errstate(over="ignore", invalid="ignore"):
            return float(outputs @ outputs), np.empty(0)


@cache
def load(name: str) -> Problem:
    source, key = name.split(":", 1)
    return SOURCES[source](key)


def generator_of(key: bytes) -> np.random.Generator:
    """The same random numbers whenever the key is the same."""
    return np.random.default_rng(zlib.crc32(key))


def _enoppy(key: str) -> Problem:
    """`paper.Class`. Of several objectives, the first counts."""
    paper, title = key.split(".")
    design = getattr(importlib.import_module(f"enoppy.paper_based.{paper}"), title)()
    inequalities = design.get_ineq_cons if paper == "rwco_2020" else design.get_cons

    def function(x: np.ndarray) -> np.ndarray:  # Some designs write into their argument.
        return np.append(np.ravel(design.get_objs(x.copy()))[0], inequalities(x.copy()))

    return Problem(function, np.array(design.lb, dtype=float), np.array(design.ub, dtype=float))


def _pymoo(key: str) -> Problem:
    """The constrained problems of CEC 2006."""
    from pymoo.problems import get_problem

    design = get_problem(key)
    return Problem(
        lambda x: np.hstack(design.evaluate(x, return_values_of=["F", "G"])),
        design.xl,
        design.xu,
        solution=np.atleast_2d(design.pareto_set())[0],
    )


def _more_wild(key: str) -> Problem:
    """Moré and Wild's fits (2009) have no bounds: each gets a lopsided box around its start and solution."""
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    fit = MORE_WILD_PROBLEMS[key]
    start, solution = np.array([fit["start_x"], fit["solution_x"]], dtype=float)
    reach = np.maximum(abs(start - solution), abs(solution) / 2) + 1e-3 * abs(solution).max()
    margins = generator_of(f"mw:{key}".encode()).uniform(0.2, 1.5, (2, len(start))) * reach
    low, high = np.minimum(start, solution) - margins[0], np.maximum(start, solution) + margins[1]
    return Problem(fit["fun"], low, high, is_fit=True, solution=solution)


def curve_problem(key: str, rng: np.random.Generator | None = None) -> Problem:
    """A fit to data drawn from the curve, so the optimum is near the curve's parameters but not at them."""
    curve, rng = CURVES[key], rng or generator_of(key.encode())
    measured = curve.measure(rng)
    return Problem(lambda x: curve.model(curve.x, *x) - measured, *curve.bounds(rng), is_fit=True)


def _cec2011(key: str) -> Problem:
    """By minionpy's numbers."""
    import minionpy

    function = minionpy.CEC2011Functions(int(key))
    low, high = np.array(function.bounds, dtype=float).T
    return Problem(lambda x: function([x.tolist()]), low, high)


def _bbob(key: str) -> Problem:
    """`function/variables`, or `function/variables/instance`. The optimum's value is 0."""
    import ioh

    number, dim, instance = [*map(int, key.split("/")), BBOB_INSTANCE][:3]
    function = ioh.get_problem(number, instance, dim)
    optimum, edge = function.optimum, np.full(dim, 5.0)
    return Problem(lambda x: function(x) - optimum.y, -edge, edge, solution=np.array(optimum.x))


def _mixed(name: str) -> Problem:
    """The named problem with half of its variables discrete."""
    problem = load(name)
    grids = grids_for(problem.low, problem.high, generator_of(name.encode()))
    return replace(problem, solution=None, grids=grids)


SOURCES = {
    "enoppy": _enoppy,
    "pymoo": _pymoo,
    "mw": _more_wild,
    "curve": curve_problem,
    "cec2011": _cec2011,
    "bbob": _bbob,
    "mixed": _mixed,
}
