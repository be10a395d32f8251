"""How release 1 made `pickles/`: optimisers alone and inside pymoo and nevergrad, with points pending.

Beside each file stands what the run showed. No file is ever made again.
"""

import gzip
import importlib
import json
import pickle
import runpy
import tempfile
from pathlib import Path

import numpy as np

import asktell

STORED = Path(__file__).with_name("pickles")
PHASES = runpy.run_path(str(Path(__file__).with_name("make_auto_phases.py")))
shown = PHASES["shown"]
BUDGET = 240
SMALL = {"population_size": 8}
IN_HOSTS = {"auto": {}, "jde": SMALL, "mp-aidea": SMALL, "lshade": {"init": "cbpi", **SMALL}, "mtde": SMALL}


def alone(method):
    options = {} if method == "auto" else SMALL
    opt = asktell.create(method, PHASES["MIXED"], budget=BUDGET, seed=1, asynchronous=True, **options)
    while opt.evaluations < 60:
        opt.ask(3 - len(opt.pending))
        PHASES["answer"](opt, opt.pending[:1], "limited")
    return opt


def small_objects():
    batch = asktell.create("jde", PHASES["MIXED"], budget=10, seed=1).ask(2)
    objects = {
        "batch": batch,
        "candidate": batch[1],
        "real": asktell.Real(0.1, 10.0, log=True),
        "integer": asktell.Integer(1, 9),
        "choice": asktell.Choice(["x", 2, None]),
        "outcome": asktell.Outcome(1.5, [-1.0, 2.0], {"mass": 3.0}),
    }
    return objects, [batch.ids.tolist(), batch.x.tolist(), batch.params]


def in_pymoo(method, problem_name):
    from pymoo.problems import get_problem

    from asktell.adapters.pymoo import AskTellAlgorithm

    algorithm = AskTellAlgorithm(method, pop_size=8, **IN_HOSTS[method])
    algorithm.setup(get_problem(problem_name), termination=("n_eval", BUDGET), seed=1)
    for _ in range(5):
        algorithm.next()
    algorithm.ask()
    return algorithm


def loss(value):
    if isinstance(value, dict):
        return float((value["a"] - 1) ** 2 + np.log(value["b"]) ** 2 + value["n"] + (value["c"] == "x"))
    return float(PHASES["valley"](value[None])[0])


def in_nevergrad(method, kind, workers):
    import nevergrad as ng

    from asktell.adapters.nevergrad import AskTellOptimizer

    parametrization = {
        "bounded": ng.p.Array(shape=(3,), lower=-3, upper=4),
        "unbounded": ng.p.Array(shape=(3,)),
        "mixed": ng.p.Dict(
            a=ng.p.Scalar(),
            b=ng.p.Log(lower=0.1, upper=10),
            n=ng.p.Scalar(lower=1, upper=9).set_integer_casting(),
            c=ng.p.Choice(["x", "y"]),
        ),
    }[kind]
    parametrization.random_state.seed(1)
    optimizer = AskTellOptimizer(method, **IN_HOSTS[method])(parametrization, BUDGET, workers)
    out = [optimizer.ask() for _ in range(workers)]
    for _ in range(30):
        candidate = out.pop(0)
        optimizer.tell(candidate, loss(candidate.value))
        out.append(optimizer.ask())
    optimizer.candidates_out = out  # So that `dump` keeps them for the test to tell.
    return optimizer


def dumped(optimizer):
    with tempfile.TemporaryDirectory() as scratch:
        optimizer.dump(Path(scratch, "run.pkl"))
        return Path(scratch, "run.pkl").read_bytes()


def store(name, data, facts):
    path = STORED / f"1-{name}.pkl.gz"
    if not path.exists():
        path.write_bytes(gzip.compress(data, mtime=0))
        (STORED / f"1-{name}.json").write_text(json.dumps(facts) + "\n")


PYMOO = [
    *((method, "himmelblau", "pickle") for method in IN_HOSTS),
    ("auto", "g4", "dill"),
    ("jde", "g4", "dill"),
    ("auto", "rosenbrock", "cloudpickle"),
]
NEVERGRAD = [
    *((method, "bounded", 3) for method in IN_HOSTS),
    ("auto", "unbounded", 1),
    ("jde", "unbounded", 3),
    ("auto", "mixed", 3),
]

if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    for method in asktell.methods():
        opt = alone(method)
        store(f"alone-{method}", pickle.dumps(opt), shown(opt))
    objects, facts = small_objects()
    store("objects", pickle.dumps(objects), facts)
    for method, problem, pickler in PYMOO:
        algorithm = in_pymoo(method, problem)
        data = importlib.import_module(pickler).dumps(algorithm)
        store(f"pymoo-{method}-{problem}-{pickler}", data, shown(algorithm.optimizer))
    for method, kind, workers in NEVERGRAD:
        optimizer = in_nevergrad(method, kind, workers)
        store(f"nevergrad-{method}-{kind}", dumped(optimizer), shown(optimizer.optimizer))
