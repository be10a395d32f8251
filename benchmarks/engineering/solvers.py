"""Run one of our methods or a peer on a task. Release 1 can be run too, so that it can be compared with."""

import contextlib
import inspect
import time
import warnings
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

import asktell

from ..runs import parse_method
from .grids import Grid
from .peers import PARALLEL_PEERS, PEERS, SAMPLERS
from .problems import Problem
from .tasks import Finished, Task

# Release 1 takes none of these.
TAKES_RESIDUALS = "residuals" in inspect.signature(asktell.Optimizer.tell).parameters
TAKES_NOISY = "noisy" in inspect.signature(asktell.Auto).parameters
TAKES_GRIDS = "ordered" in inspect.signature(asktell.Choice).parameters


class Run(NamedTuple):
    point: np.ndarray  # The solver's recommendation, or the best point seen if it makes none.
    own_ms: float  # Its CPU time for each evaluation, without the evaluation's.


def solve(solver: str, task: Task) -> Run:
    started, point = time.process_time(), None
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        point = PEERS[solver](task) if solver in PEERS else unit_point(task.problem, ours(task, solver).x)
    seconds = time.process_time() - started - task.simulation_seconds
    return Run(task.best_seen().point if point is None else point, 1e3 * seconds / len(task.history))


def ours(task: Task, method: str) -> OptimizeResult:
    """Of the evaluations in flight, a random one finishes next."""
    name, options = parse_method(method)
    if task.noisy and TAKES_NOISY:
        options["noisy"] = True
    space = {f"x{axis}": variable_for(task.problem.grids.get(axis)) for axis in range(task.dim)}
    optimizer = asktell.create(
        name, space, budget=task.budget, seed=task.seed, asynchronous=task.in_flight > 1, **options
    )
    running: list[asktell.Candidate] = []
    order = np.random.default_rng(task.seed)
    while not optimizer.done:
        running.extend(optimizer.ask(task.in_flight - len(running)))
        finished = running.pop(order.integers(len(running)))
        seen = task(unit_point(task.problem, finished.x))
        if task.residuals:
            optimizer.tell(finished, residuals=seen.outputs)
        else:
            optimizer.tell(finished, seen.value, constraints=seen.constraints if task.constraints else None)
    return optimizer.result()


def variable_for(grid: Grid | None) -> asktell.Real | asktell.Integer | asktell.Choice:
    if grid is None:
        return asktell.Real(0, 1)
    if not TAKES_GRIDS:
        return asktell.Integer(0, len(grid.values) - 1)
    if grid.kind == "catalogue":
        return asktell.Choice(grid.values, ordered=True)
    kind = asktell.Integer if grid.kind == "integer" else asktell.Real
    return kind(grid.values[0], grid.values[-1], step=grid.step)


def unit_point(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The inverse of `variable_for`. In `x` a choice is an index already."""
    coded = np.array(x, dtype=float)
    for axis, grid in problem.grids.items():
        if TAKES_GRIDS and grid.kind != "catalogue":
            coded[axis] = grid.values.index(x[axis])
    return problem.from_indices(coded)


def objection(solver: str, in_flight: int, residuals: bool, mixed: bool = False) -> str | None:
    """Why the solver cannot be run so, if it cannot."""
    if solver not in PEERS:
        known = parse_method(solver)[0] in asktell.methods()
        return None if known else f"{solver!r} is none of {', '.join([*asktell.methods(), *PEERS])}"
    if in_flight > 1 and solver not in PARALLEL_PEERS:
        return f"{solver} evaluates one point at a time: leave --in-flight out"
    if mixed and solver not in SAMPLERS:
        return f"{solver} is given no discrete variables: of the peers, only Optuna's samplers are"
    if residuals != (solver == "dfo-ls"):
        return "of the peers, dfo-ls needs --residuals and the others take none"
    return None


@cache
def source_checksum() -> int:
    """Part of each saved run's key, so that a run of other code is never taken for one of this."""
    files = sorted(Path(asktell.__file__).parent.rglob("*.py")) + sorted(
        Path(__file__).parent.rglob("*.json")
    )
    return zlib.crc32(b"".join(file.read_bytes() for file in files))
