"""How the commit of release 2 made `release_2_runs/`: every method, every host, and studies that were killed.

Beside each file stands what the run showed. No file is ever made again. Rows name their host, so it ran as
`unshare --uts sh -c 'hostname node01; python make_release_2_runs.py'`.
"""

import gzip
import json
import pickle
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import asktell

HERE = Path(__file__).absolute().parent
STORED = HERE / "release_2_runs"
PICKLES = runpy.run_path(str(HERE / "make_pickles.py"))
KILLED = runpy.run_path(str(HERE / "make_killed_studies.py"))
PYMOO = [("auto", "g4"), ("auto", "rosenbrock"), ("jde", "himmelblau"), ("mp-aidea", "himmelblau")]
NEVERGRAD = [("auto", "mixed", 3), ("auto", "unbounded", 1), ("jde", "bounded", 3), ("mtde", "bounded", 3)]
OPTUNA = ("auto", "jde")
OPTUNA_BUDGET, OPTUNA_FINISHED = 60, 12


def suggested_loss(trial):
    a, b = trial.suggest_float("a", -3, 4), trial.suggest_float("b", 0.1, 10, log=True)
    n, c = trial.suggest_int("n", 1, 9), trial.suggest_categorical("c", ["x", "y"])
    return PICKLES["loss"]({"a": a, "b": b, "n": n, "c": c})


def in_optuna(method, journal):
    """The study in a journal file, which also holds the sampler's state."""
    import optuna

    from asktell.adapters.optuna import AskTellSampler

    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(journal)))
    options = {} if method == "auto" else PICKLES["SMALL"]
    sampler = AskTellSampler(method, budget=OPTUNA_BUDGET, seed=1, **options)
    return optuna.create_study(storage=storage, study_name="stored", sampler=sampler, load_if_exists=True)


def store_optuna(method, scratch):
    """Finished trials, one that failed and two that are running. The facts have the trials that came next."""
    import optuna

    study = in_optuna(method, journal := scratch / f"{method}.log")
    study.optimize(suggested_loss, n_trials=OPTUNA_FINISHED)
    failed, *running = (study.ask() for _ in range(3))
    losses = [suggested_loss(trial) for trial in (failed, *running)]
    study.tell(failed, state=optuna.trial.TrialState.FAIL)
    data, sampler = journal.read_bytes(), pickle.dumps(study.sampler)
    facts = {"running": [[trial.number, loss] for trial, loss in zip(running, losses[1:], strict=True)]}
    for number, loss in facts["running"]:
        study.tell(number, loss)
    study.optimize(suggested_loss, n_trials=3)
    store(f"optuna-{method}.log.gz", data, facts | {"next": [trial.params for trial in study.trials[-3:]]})
    (STORED / f"optuna-{method}-sampler.pkl").write_bytes(sampler)


def store(name, data, facts):
    with (STORED / name).open("xb") as file:
        file.write(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
    (STORED / f"{name.partition('.')[0]}.json").write_text(json.dumps(facts) + "\n")


def store_killed_studies(scratch):
    shutil.copytree(STORED / "killed", scratch, dirs_exist_ok=True)
    KILLED["kill_simulator_study"](scratch)
    shutil.copytree(scratch / "kept", STORED / "killed" / "kept")
    (STORED / "killed" / "export.csv").write_bytes(KILLED["export"](scratch / "kept"))
    for kind in ("auto", "scipy"):
        command = [sys.executable, HERE / "make_killed_studies.py", kind]
        assert subprocess.run(command, cwd=STORED).returncode == -signal.SIGKILL
        (STORED / f"{kind}.csv").write_bytes(KILLED["export"](STORED / kind))


if __name__ == "__main__":
    from asktell.storage.checkpoint import dumps

    shown = PICKLES["shown"]
    for method in asktell.methods():
        store(f"alone-{method}.zip", dumps(opt := PICKLES["alone"](method)), shown(opt))
    for method, problem in PYMOO:
        host = PICKLES["in_pymoo"](method, problem)
        store(f"pymoo-{method}-{problem}.pkl.gz", pickle.dumps(host), shown(host.optimizer))
    for method, kind, workers in NEVERGRAD:
        host = PICKLES["in_nevergrad"](method, kind, workers)
        store(f"nevergrad-{method}-{kind}.pkl.gz", PICKLES["dumped"](host), shown(host.optimizer))
    objects, facts = PICKLES["small_objects"]()
    store("objects.pkl.gz", pickle.dumps(objects), facts)
    with tempfile.TemporaryDirectory() as scratch:
        for method in OPTUNA:
            store_optuna(method, Path(scratch))
        store_killed_studies(Path(scratch, "killed"))
