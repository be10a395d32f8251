"""How release 2 made `release_2/`: what its format can hold beyond the plain runs of `checkpoints/`.

Beside each file stands what the run showed. No file is ever made again. Rows name their host, so it ran as
`unshare --uts sh -c 'hostname node01; python make_release_2.py'`.
"""

import contextlib
import gzip
import json
import pickle
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np

import asktell
from asktell.cli import main

HERE = Path(__file__).absolute().parent
STORED = HERE / "release_2"
PHASES = runpy.run_path(str(HERE / "make_auto_phases.py"))
PICKLES = runpy.run_path(str(HERE / "make_pickles.py"))
BOX, valley, rugged = PHASES["BOX"], PHASES["valley"], PHASES["rugged"]
GRIDS = {
    "a": (-3.0, 4.0),
    "t": asktell.Real(0.5, 3.0, step=0.25),
    "size": asktell.Choice([6, 8, 12, 20], ordered=True),
}
TIMES = np.linspace(0, 1, 5)
PRINTED = {"as_printed": True, "population_size": 8}


def two(x):
    return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


PROBLEMS = {  # Each gives the arguments of `tell`.
    "valley": lambda x: {"values": valley(x)},
    "rugged": lambda x: {"values": rugged(x)},
    "rough": lambda x: {"values": valley(x) + np.sin(1e6 * x.sum(axis=1))},
    "limited": lambda x: dict(zip(("values", "constraints"), PHASES["PROBLEMS"]["limited"](x), strict=True)),
    "fit": lambda x: {"residuals": x[:, :1] + x[:, 1:2] * TIMES + x[:, 2:] * TIMES**2 - np.exp(TIMES)},
    "two": lambda x: {"values": two(x), "constraints": x[:, :1] - 0.8},
}
# A name; the method; the problem; the options; and the evaluations after which it is stored.
RUNS = {
    "trust-region": ("auto", "limited", {"budget": 60}, 25),
    "grids": ("auto", "valley", {"budget": 50, "space": GRIDS}, 20),
    "noisy": ("auto", "rough", {"budget": 60, "noisy": True}, 35),
    "fit": ("auto", "fit", {"budget": 40}, 20),
    "preselection": ("auto", "rugged", {"budget": 400}, 130),
    "descents": ("auto", "rugged", {"budget": 3000}, 200),
    "neighbours": ("auto", "valley", {"budget": 3000, "space": GRIDS}, 8),
    "lsrtde-member": ("auto", "rugged", {"budget": 13_000}, 6700),
    "front-on-models": ("auto", "two", {"budget": 60, "objectives": 2}, 25),
    "front-bred": ("auto", "two", {"budget": 3000, "objectives": 2}, 300),
    "gde3-de": ("de", "two", {"objectives": 2, "population_size": 8}, 60),
    "gde3-jde": ("jde", "two", {"objectives": 2, "maximize": [False, True], "population_size": 8}, 60),
    "printed-mp-aidea": ("mp-aidea", "rugged", {"budget": 3000, **PRINTED}, 1500),
    "printed-mp-aidea-alr": ("mp-aidea-alr", "rugged", {"budget": 3000, **PRINTED}, 1500),
    "printed-aidea": ("aidea", "rugged", PRINTED, 300),
    "printed-jdelscop": ("jdelscop", "rugged", PRINTED, 300),
    "printed-mtde": ("mtde", "rugged", PRINTED, 100),
    "printed-cbpi-axes": ("jade", "rugged", {"init": "cbpi", **PRINTED}, 60),
    "printed-cbpi-rosenbrock": ("jade", "rugged", {"init": "cbpi", **PRINTED}, 150),
}
STUDIES = ("fit", "front")


def answer(opt, batch, problem):
    opt.tell(batch, **PROBLEMS[problem](batch.x))


def shown(opt):
    """What was told, and not what a model makes of it, which a later release may do better."""
    result = opt.result()
    best = [[each.id, each.x.tolist(), each.fun.tolist()] for each in result.get("front", [])]
    if not (best or opt.noisy):
        best = [result.id, result.x.tolist(), result.fun, np.asarray(result.get("residuals", [])).tolist()]
    return {
        "counts": [opt.budget, opt.evaluations, result.nfailed],
        "best": best,
        "pending": [opt.pending.ids.tolist(), opt.pending.params],
    }


def alone(method, problem, options, evaluations):
    opt = asktell.create(method, **{"space": BOX, "budget": 700, "seed": 1, "asynchronous": True} | options)
    while opt.evaluations < evaluations:
        opt.ask(3 - len(opt.pending))
        answer(opt, opt.pending[:1], problem)
    return opt


def front_in_pymoo():
    from pymoo.problems import get_problem

    from asktell.adapters.pymoo import AskTellAlgorithm

    algorithm = AskTellAlgorithm("auto", pop_size=8)
    algorithm.setup(get_problem("bnh"), termination=("n_eval", 48), seed=1)
    for _ in range(3):
        algorithm.next()
    algorithm.ask()
    return algorithm


def front_in_nevergrad():
    import nevergrad as ng

    from asktell.adapters.nevergrad import AskTellOptimizer

    parametrization = ng.p.Array(shape=(3,), lower=-3, upper=4)
    parametrization.random_state.seed(1)
    optimizer = AskTellOptimizer("auto")(parametrization, 48, 3)
    for _ in range(20):
        candidate = optimizer.ask()
        optimizer.tell(candidate, loss_in_nevergrad("front", candidate))
    optimizer.candidates_out = [optimizer.ask() for _ in range(3)]
    return optimizer


def loss_in_nevergrad(kind, candidate):
    return two(candidate.value[None])[0].tolist() if kind == "front" else PICKLES["loss"](candidate.value)


IN_PYMOO = {
    "auto": lambda: PICKLES["in_pymoo"]("auto", "g4"),
    "jde": lambda: PICKLES["in_pymoo"]("jde", "himmelblau"),
    "front": front_in_pymoo,
}
IN_NEVERGRAD = {
    "mixed": lambda: PICKLES["in_nevergrad"]("auto", "mixed", 3),
    "unbounded": lambda: PICKLES["in_nevergrad"]("jde", "unbounded", 3),
    "front": front_in_nevergrad,
}


def store(name, data, opt):
    with (STORED / name).open("xb") as file:
        file.write(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
    (STORED / f"{name.partition('.')[0]}.json").write_text(json.dumps(shown(opt)) + "\n")


def store_study(folder):
    """Results with failures among them, one that was replaced, and three points pending."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        file = Path("study.toml")
        main(["run", "study.toml"])
        file.write_text(file.read_text().replace("budget = 16", "budget = 30"))
        main(["ask", "study.toml", "-n", "3"])
        Path("again.csv").write_text("id,status,value,mass,stiffness,slenderness\n1,failed,,,,\n")
        assert main(["tell", "study.toml", "again.csv", "--replace"]) == 0
        (folder / "kept").mkdir()
        shutil.copy("kept/study.db", folder / "kept")
        with (folder / "export.csv").open("w") as export, contextlib.redirect_stdout(export):
            main(["export", "study.toml"])


if __name__ == "__main__":
    from asktell.storage.checkpoint import dumps

    for name, run in RUNS.items():
        store(f"{name}.zip", dumps(opt := alone(*run)), opt)
    store("alone.pkl.gz", pickle.dumps(opt := alone(*RUNS["fit"])), opt)
    for name, make in IN_PYMOO.items():
        store(f"pymoo-{name}.pkl.gz", pickle.dumps(host := make()), host.optimizer)
    for name, make in IN_NEVERGRAD.items():
        store(f"nevergrad-{name}.pkl.gz", PICKLES["dumped"](host := make()), host.optimizer)
    for name in STUDIES:
        store_study(STORED / f"study-{name}")
