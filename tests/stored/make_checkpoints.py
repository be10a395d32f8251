"""Stores a checkpoint of each method that has none yet in today's format, with what it should show.

The files stand for those that users have, so none is ever made again once a release is out.
"""

import json
from pathlib import Path

import numpy as np

import asktell
from asktell.storage.checkpoint import FORMAT_VERSION

STORED = Path(__file__).with_name("checkpoints")
SPACE = {
    "a": (-5.0, 5.0),
    "b": asktell.Real(0.01, 100.0, log=True),
    "n": asktell.Integer(1, 9),
    "c": asktell.Choice(["x", "y", None]),
}
DEFAULTS = {"space": SPACE, "budget": 700, "seed": 1, "asynchronous": True}
SMALL = {"population_size": 8}
# A name, the method, its options, and the evaluations after which it is stored.
CASES = [
    *((name, name, {} if name == "auto" else SMALL, 300) for name in asktell.methods()),
    ("auto-opening", "auto", {}, 30),
    ("auto-late", "auto", {"budget": 2000}, 1500),
    ("auto-axes", "auto", {"space": [(-3.0, 4.0)] * 3}, 30),
    ("cbpi-axes", "jade", {"init": "cbpi", **SMALL}, 60),
    ("cbpi-rosenbrock", "jade", {"init": "cbpi", **SMALL}, 150),
    ("opposition", "de", {"init": "opposition", **SMALL}, 5),
    ("topologies", "shade", {"topology": "multi", **SMALL}, 100),
    ("synchronous", "jde", {"asynchronous": False, **SMALL}, 100),
]


def answer(opt, batch):
    if batch.x.shape[1] != len(SPACE):
        return opt.tell(batch, (batch.x**2 + np.sin(5 * batch.x)).sum(axis=1))
    a, b, n, c = batch.x.T
    values = (a - n / 3) ** 2 + np.log(b) ** 2 + np.sin(3 * a) + (n - 4) ** 2 + c
    return opt.tell(batch, np.where(a < -4, np.nan, values), (a - b - 0.2)[:, None])


def shown(opt):
    result = opt.result()
    return {
        "counts": [opt.budget, opt.evaluations, opt.generation, result.nfailed],
        "best": [result.id, result.fun, result.params],
        "pending": [opt.pending.ids.tolist(), opt.pending.x.tolist()],
        "population": [opt.population.x.tolist(), np.nan_to_num(opt.population.values).tolist()],
    }


if __name__ == "__main__":
    for name, method, options, evaluations in CASES:
        path = STORED / f"{FORMAT_VERSION}-{name}.zip"
        if not path.exists():
            opt = asktell.create(method, **DEFAULTS | options)
            while opt.evaluations < evaluations:
                opt.ask(3 - len(opt.pending))
                answer(opt, opt.pending[:1])
            opt.ask(2)
            opt.save(path)
            path.with_suffix(".json").write_text(json.dumps(shown(opt)) + "\n")
