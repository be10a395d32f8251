"""Fits, fronts, noise and grids, as release 2 stored them, open whole and go on."""

import csv
import gzip
import json
import pickle
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import asktell
from asktell.cli import main

MAKER = runpy.run_path(str(Path(__file__).with_name("make_release_2.py")))
STORED, RUNS, shown = MAKER["STORED"], MAKER["RUNS"], MAKER["shown"]
needs_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="The files were pickled with NumPy 2."
)


def shown_then(name):
    return json.loads((STORED / f"{name}.json").read_text())


def unpickled(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pkl.gz").read_bytes()))


def assert_goes_on(opt, problem):
    before = opt.evaluations
    MAKER["answer"](opt, opt.pending, problem)
    for _ in range(4):
        MAKER["answer"](opt, opt.ask(3), problem)
    assert opt.evaluations == before + 14 and opt.result().success


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_goes_on(name, assert_same):
    opt = asktell.load(STORED / f"{name}.zip")
    assert_same(shown(opt), shown_then(name))
    assert_goes_on(opt, RUNS[name][1])


@needs_numpy_2
def test_a_pickle_goes_on(assert_same):
    assert_same(shown(opt := unpickled("alone")), shown_then("alone"))
    assert_goes_on(opt, "fit")
    assert np.isfinite(opt.result().stderr).all()


@needs_numpy_2
@pytest.mark.parametrize("name", MAKER["IN_PYMOO"])
def test_a_run_in_pymoo_goes_on(name, assert_same):
    pytest.importorskip("pymoo")
    algorithm = unpickled(f"pymoo-{name}")
    assert_same(shown(algorithm.optimizer), shown_then(f"pymoo-{name}"))
    algorithm.run()
    assert algorithm.evaluator.n_eval == algorithm.optimizer.evaluations == algorithm.optimizer.budget


@needs_numpy_2
@pytest.mark.parametrize("name", MAKER["IN_NEVERGRAD"])
def test_a_run_in_nevergrad_goes_on(name, assert_same):
    pytest.importorskip("nevergrad")
    host = unpickled(f"nevergrad-{name}")
    assert_same(shown(host.optimizer), shown_then(f"nevergrad-{name}"))
    before = host.optimizer.evaluations
    for candidate in [*host.candidates_out, host.ask(), host.ask()]:
        host.tell(candidate, MAKER["loss_in_nevergrad"](name, candidate))
    assert host.optimizer.evaluations == before + 5 and not len(host.optimizer.pending)


@pytest.mark.parametrize("name", MAKER["STUDIES"])
def test_a_study_goes_on(name, tmp_path, capsys):
    shutil.copytree(STORED / f"study-{name}", tmp_path, dirs_exist_ok=True)
    file = tmp_path / "study.toml"
    file.write_text(file.read_text().replace("budget = 16", "budget = 30"))

    def exported():
        capsys.readouterr()
        assert main(["export", str(file)]) == 0
        return list(csv.DictReader(capsys.readouterr().out.splitlines()))

    then = list(csv.DictReader((tmp_path / "export.csv").read_text().splitlines()))
    assert exported() == then and {row["status"] for row in then} == {"ok", "failed", "pending"}

    assert main(["run", str(file)]) == 0
    now = exported()
    assert now[: len(then) - 3] == then[:-3] and all(row["status"] != "pending" for row in now)
    assert [(row["id"], row["a"]) for row in now[: len(then)]] == [(row["id"], row["a"]) for row in then]
    assert len(list((tmp_path / "kept" / "runs").iterdir())) == 14
