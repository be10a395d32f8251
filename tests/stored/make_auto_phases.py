"""How `auto_phases/` was made: a checkpoint of release 1's `auto` in each phase, with points pending.

Only release 1 can run this, since it looks inside `auto`. The tests use the problems, `answer` and `shown`.
"""

import json
from pathlib import Path

import numpy as np

import asktell

STORED = Path(__file__).with_name("auto_phases")
BOX = [(-3.0, 4.0)] * 3
MIXED = {
    "a": (-3.0, 4.0),
    "b": asktell.Real(0.1, 10.0, log=True),
    "n": asktell.Integer(1, 9),
    "c": asktell.Choice(["x", "y", None]),
}


def valley(x):
    return (10 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def separable(x):
    return (x**2 + np.sin(5 * x)).sum(axis=1)


def rugged(x):
    return separable(x + 0.5 * np.roll(x, 1, axis=1))


PROBLEMS = {  # Each gives the values and the constraints.
    "valley": lambda x: (valley(x), None),
    "hill": lambda x: (-valley(x), None),
    "separable": lambda x: (separable(x), None),
    "rugged": lambda x: (rugged(x), None),
    "limited": lambda x: (
        np.where(x[:, 0] > 3, np.nan, valley(x)),
        np.column_stack([(x**2).sum(axis=1) - 2, x[:, 0] - x[:, 1] - 1]),
    ),
}
STARTS = [[3.0 - 0.25 * index, -2.0, 0.5] for index in range(8)]
# A name; the problem; the options; the least evaluations; and the lane and searcher that asked last.
CASES = {
    "opening": ("valley", {}, 1, "Polish Sample"),
    "axis-search": ("separable", {}, 12, "Polish AxisSweep"),
    "descent": ("valley", {}, 20, "Polish EagerDescent"),
    "constrained-descent": ("limited", {}, 20, "Polish EagerDescent"),
    "neighbour-search": ("valley", {"space": MIXED}, 6, "Polish NeighbourSearch"),
    "restarts": ("rugged", {"budget": 900}, 200, "Restarts Descent"),
    "hops": ("rugged", {"budget": 900}, 200, "Hops Descent"),
    "cma-es": ("rugged", {"budget": 900}, 200, "Gaussians CovarianceAdaptation"),
    "jdelscop": (
        "rugged",
        {"space": BOX[:1] * 40, "budget": 82_000},
        41_500,
        "Evolutions HalvingEvolution",
    ),
    "maximize": ("hill", {"maximize": True}, 20, "Polish EagerDescent"),
    "x0-queued": ("valley", {"x0": STARTS}, 2, ""),
}


def answer(opt, batch, problem):
    opt.tell(batch, *PROBLEMS[problem](batch.x))


def shown(opt):
    result = opt.result()
    return {
        "counts": [opt.budget, opt.evaluations, result.nfailed],
        "settings": [opt.seed, opt.maximize, opt.asynchronous, opt.min_batch],
        "best": [result.id, result.fun, result.params, result.success],
        "minima": [[each.fun, each.x.tolist()] for each in result.get("minima", [])],
        "pending": [opt.pending.ids.tolist(), opt.pending.x.tolist()],
    }


def phase(opt):
    lane = opt._ledger.search.latest
    return f"{type(lane).__name__} {type(lane.searcher).__name__}"


def has_stand_ins(opt):
    descent = opt._ledger.search.polish.searcher
    return bool(getattr(descent, "mixes", None)) and descent.phase == "differences"


def stopped_when(is_due, problem, options, workers):
    """A run with points pending. If it is synchronous, a part of its step has been told."""
    opt = asktell.create("auto", **{"space": BOX, "budget": 250, "seed": 1} | options)
    order = np.random.default_rng(0)
    while not opt.done:
        opt.ask(workers - len(opt.pending) if opt.asynchronous else None)
        is_near = is_due(opt)
        first = order.integers(len(opt.pending)) if workers > 3 else 0  # Stand-ins need stragglers.
        answer(opt, opt.pending[first : first + 1], problem)
        if is_near and is_due(opt) and len(opt.pending):
            return opt
    return None


def store(name, is_due, problem, options, workers=3):
    path = STORED / f"1-{name}.zip"
    if not path.exists():
        runs = (stopped_when(is_due, problem, options | {"seed": seed}, workers) for seed in range(1, 20))
        opt = next(opt for opt in runs if opt)
        opt.save(path)
        path.with_suffix(".json").write_text(json.dumps({"problem": problem, "shown": shown(opt)}) + "\n")


def store_phase(name, problem, options, least, wanted):
    def is_due(opt):
        return opt.evaluations >= least and wanted in phase(opt)

    store(f"{name}-asynchronous", is_due, problem, options | {"asynchronous": True})
    # These two ask one point a step, so it takes `min_batch` to leave a step half told.
    filled = {"min_batch": 3} if name in ("axis-search", "neighbour-search") else {}
    store(f"{name}-synchronous", is_due, problem, options | filled)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    for name, case in CASES.items():
        store_phase(name, *case)
    store("stand-ins-asynchronous", has_stand_ins, "valley", {"asynchronous": True}, workers=8)
