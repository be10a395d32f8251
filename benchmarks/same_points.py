"""Whether a change to the code leaves every seeded run as it was, to the bit.

python -m benchmarks.same_points record before/     # with the old code
python -m benchmarks.same_points compare before/    # with the new

Both must run on one machine, since the last bits depend on its linear algebra. A record holds the points
that a run asked, its result, and a few checkpoints. With --resume, each of those must go on as the run did.
"""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import asktell

CHECKPOINTS = 5  # Of each run.
Outcome = dict[str, Any]  # The keywords of `tell`.


def scatter(x: np.ndarray, salt: int = 0) -> float:
    """A normal deviate that depends only on its arguments."""
    return np.random.default_rng([zlib.crc32(x.tobytes()), salt]).standard_normal()


def valley(x: np.ndarray) -> float:
    return float(np.sum(30 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def rugged(x: np.ndarray) -> float:
    radius = np.linalg.norm(np.cumsum(x - 1))
    return float(np.sqrt(radius) * (2 + np.sin(50 * radius**0.2)))


def peaks(x: np.ndarray) -> float:
    centres = np.random.default_rng(0).uniform(-2, 3, (12, len(x)))
    return -float((np.linspace(1, 2, 12) * np.exp(-((x - centres) ** 2).sum(axis=1))).max())


def limits(x: np.ndarray) -> list[float]:
    return [x[:2] @ x[:2] - 1.5, 0.2 - x.sum()]


def misfit(x: np.ndarray) -> np.ndarray:
    times = np.linspace(0, 2, 12)
    return x[0] * np.exp(-x[1] * times) + x[2] - 2 * np.exp(-times) - 0.05 * np.sin(40 * times)


def trade_off(x: np.ndarray) -> np.ndarray:
    return np.array([x @ x, (x - 1) @ (x - 1) + np.sin(4 * x[0])])


#: From a point and its id to what is told.
PROBLEMS: dict[str, Callable[[np.ndarray, int], Outcome]] = {
    "valley": lambda x, id: {"values": valley(x)},
    "rugged": lambda x, id: {"values": rugged(x)},
    "peaks": lambda x, id: {"values": peaks(x)},
    "separable": lambda x, id: {"values": np.sum(x**2 - np.cos(7 * x))},
    "rough": lambda x, id: {"values": valley(x) + 0.05 * scatter(x)},
    "rounded": lambda x, id: {"values": float(f"{1 + valley(x):.3e}")},
    "failing": lambda x, id: {"values": np.nan if x.mean() > 1.02 or scatter(x) > 1.5 else valley(x)},
    "constrained": lambda x, id: {"values": valley(x), "constraints": limits(x)},
    "packing": lambda x, id: {"values": -x @ np.linspace(1, 2, len(x)), "constraints": [x @ x - 20]},
    "infeasible": lambda x, id: {"values": valley(x), "constraints": [1.2 + peaks(x) / 2]},
    "gaps": lambda x, id: {"values": np.nan if max(limits(x)) > 1 else valley(x), "constraints": limits(x)},
    "fit": lambda x, id: {"residuals": misfit(x)},
    "noisy": lambda x, id: {"values": valley(x) + 0.3 * scatter(x, id)},
    "noisy-limits": lambda x, id: {"values": peaks(x) + 0.1 * scatter(x, id), "constraints": limits(x)},
    "noisy-fit": lambda x, id: {"residuals": misfit(x) + 0.02 * scatter(x, id)},
    "front": lambda x, id: {"values": trade_off(x)},
    "front-limits": lambda x, id: {"values": trade_off(x), "constraints": limits(x)},
    "front-failing": lambda x, id: {"values": trade_off(x) * (np.nan if x[1] > -0.5 else 1)},
    "noisy-front": lambda x, id: {"values": trade_off(x) + 0.1 * scatter(x, id)},
}


class Run(NamedTuple):
    """With no number `in_flight`, it asks for whole steps."""

    problem: str
    dimension: int
    budget: int
    in_flight: int | None = None
    variables: str = "real"
    method: str = "auto"
    start: str = "free"
    seed: int = 1

    @property
    def name(self) -> str:
        return "-".join(map(str, self))

    def optimizer(self) -> asktell.Optimizer:
        space: dict[str, Any] = {f"x{axis}": (-2.0, 3.0) for axis in range(self.dimension)}
        if self.variables != "real":
            space |= {"x1": asktell.Integer(-6, 9), "x2": asktell.Choice(list("abcd"))}
        if self.variables == "discrete":
            space["x0"] = asktell.Real(-2, 3, step=0.25)
        options: dict[str, Any] = {"noisy": True} if "noisy" in self.problem else {}
        options |= {"objectives": 2} if "front" in self.problem else {}
        options |= {"x0": np.zeros(self.dimension)} if self.start == "given" else {}
        options |= {"budget": self.budget, "seed": self.seed, "asynchronous": self.in_flight is not None}
        return asktell.create(self.method, space, **options)


def runs() -> Iterator[Run]:
    for method in asktell.methods():
        yield Run("rugged", 4, 3000, method=method)
        yield Run("constrained", 4, 1500, 5, "mixed", method)
    for seed, in_flight in enumerate([None, 6]):
        for problem in PROBLEMS:
            yield Run(problem, 3, 150, in_flight, seed=seed)
            yield Run(problem, 4, 100, in_flight, "mixed", seed=seed)
            yield Run(problem, 3, 1000 if "noisy" in problem else 2500, in_flight, seed=seed)
        for problem in ("valley", "peaks", "constrained", "packing", "infeasible", "failing"):
            yield Run(problem, 5, 4000, in_flight, "mixed", seed=seed)
            yield Run(problem, 3, 60, in_flight, "discrete", seed=seed)
            yield Run(problem, 3, 600, in_flight, start="given", seed=seed)
        yield Run("peaks", 2, 1500, in_flight, start="added", seed=seed)
        yield Run("valley", 10, 3500, in_flight, seed=seed)
        yield Run("valley", 160, 2000, in_flight, seed=seed)  # Too many variables for a dense model.
    yield Run("rugged", 2, 9000)  # L-SRTDE has its turn,
    yield Run("rugged", 30, 100_000)  # and so has jDElscop.


def finish(run: Run, opt: asktell.Optimizer, checkpoints: Path | None = None) -> dict[str, np.ndarray]:
    """The points in the order told, and the result. All that happens depends only on the state of `opt`."""
    told, saved = [np.empty((0, run.dimension))], 0
    while not opt.done:
        if (idle := (run.in_flight or 1) - len(opt.pending)) > 0:
            opt.ask(run.in_flight and idle)
        if checkpoints and opt.evaluations >= run.budget * ((saved + 1) / (CHECKPOINTS + 1)) ** 2:
            saved += 1
            opt.save(checkpoints / f"{run.name}.{saved}.zip")
        pending = opt.pending
        for point in [pending[opt.evaluations**2 % 7 % len(pending)]] if run.in_flight else pending:
            opt.tell(point, **PROBLEMS[run.problem](point.x, point.id))
            told.append(point.x[None])
            if run.start == "added" and opt.evaluations % 40 == 0:  # The user knows better.
                opt.add(point.x / 2, opt.result().fun - 0.01)
    result = opt.result()
    figures = [result.get(key) for key in ("x", "fun", "fun_error", "covariance")]
    return {
        "points": np.concatenate(told),
        "result": np.concatenate([np.ravel(each) for each in figures if each is not None]),
    }


def difference(then: Any, now: dict[str, np.ndarray]) -> str | None:
    """How a run differs from its record. A resumed run is held against the record's end."""
    skipped = len(then["points"]) - len(now["points"])
    if skipped < 0:
        return "it asks more points"
    if len(rows := np.flatnonzero((then["points"][skipped:] != now["points"]).any(axis=1))):
        return f"point {skipped + rows[0]} differs"
    return None if np.array_equal(then["result"], now["result"], equal_nan=True) else "the result differs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the runs whose names contain this")
    parser.add_argument("--resume", action="store_true", help="compare from the checkpoints too")
    arguments = parser.parse_args()
    folder, verdicts = arguments.folder, []
    for run in (run for run in runs() if arguments.only in run.name):
        record = folder / f"{run.name}.npz"
        if arguments.action == "record":
            folder.mkdir(parents=True, exist_ok=True)
            np.savez(record, **finish(run, run.optimizer(), folder))
            continue
        for path in [None, *(sorted(folder.glob(f"{run.name}.*.zip")) if arguments.resume else [])]:
            verdicts.append(
                difference(np.load(record), finish(run, asktell.load(path) if path else run.optimizer()))
            )
            if verdicts[-1]:
                print(f"{path.name if path else run.name}: {verdicts[-1]}", flush=True)
    if arguments.action == "compare":
        print(f"{verdicts.count(None)} of {len(verdicts)} runs are the same.")
        sys.exit(any(verdicts) or not verdicts)


if __name__ == "__main__":
    main()
