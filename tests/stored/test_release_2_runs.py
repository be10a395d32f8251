"""What the commit of release 2 stored, alone and inside each host, opens whole and goes on."""

import gzip
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import asktell

MAKER = runpy.run_path(str(Path(__file__).with_name("make_release_2_runs.py")))
STORED, PICKLES = MAKER["STORED"], MAKER["PICKLES"]
BUDGET, shown, answer = PICKLES["BUDGET"], PICKLES["shown"], PICKLES["PHASES"]["answer"]
METHODS = [path.stem.removeprefix("alone-") for path in sorted(STORED.glob("alone-*.zip"))]
needs_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="The files were pickled with NumPy 2."
)


def shown_then(name):
    return json.loads((STORED / f"{name}.json").read_text())


def unpickled(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pkl.gz").read_bytes()))


def test_all_methods_of_release_2_are_there():
    assert len(METHODS) == 17 and set(METHODS) <= set(asktell.methods())


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_goes_on(method, assert_same):
    opt = asktell.load(STORED / f"alone-{method}.zip")
    assert_same(shown(opt), shown_then(f"alone-{method}"))
    before = opt.result()
    answer(opt, opt.pending, "limited")
    while not opt.done:
        answer(opt, opt.ask(3), "limited")
    after = opt.result()
    assert after.nfev == BUDGET and (after.maxcv, after.fun) <= (before.maxcv, before.fun)


@needs_numpy_2
def test_small_objects_are_whole(assert_same):
    objects = unpickled("objects")
    batch = objects["batch"]
    assert_same([batch.ids.tolist(), batch.x.tolist(), batch.params], shown_then("objects"))
    assert objects["candidate"].params == batch[1].params
    fresh, _ = PICKLES["small_objects"]()
    assert all(objects[name] == fresh[name] for name in ("real", "integer", "choice", "outcome"))


@needs_numpy_2
@pytest.mark.parametrize(("method", "problem"), MAKER["PYMOO"])
def test_a_run_in_pymoo_goes_on(method, problem, assert_same):
    pytest.importorskip("pymoo")
    algorithm = unpickled(name := f"pymoo-{method}-{problem}")
    assert_same(shown(algorithm.optimizer), shown_then(name))
    algorithm.run()
    assert algorithm.evaluator.n_eval == algorithm.optimizer.evaluations == BUDGET


@needs_numpy_2
@pytest.mark.parametrize(("method", "kind", "workers"), MAKER["NEVERGRAD"])
def test_a_run_in_nevergrad_goes_on(method, kind, workers, assert_same):
    pytest.importorskip("nevergrad")
    host = unpickled(name := f"nevergrad-{method}-{kind}")
    assert_same(shown(host.optimizer), shown_then(name))
    before = host.optimizer.evaluations
    for candidate in [*host.candidates_out, host.ask()]:
        host.tell(candidate, PICKLES["loss"](candidate.value))
    assert host.optimizer.evaluations == before + workers + 1 and not len(host.optimizer.pending)


@pytest.mark.parametrize("method", MAKER["OPTUNA"])
@pytest.mark.parametrize("is_sampler_pickled", [False, True])
def test_a_study_in_optuna_goes_on(method, is_sampler_pickled, tmp_path, assert_same):
    pytest.importorskip("optuna")
    journal, then = tmp_path / "journal.log", shown_then(f"optuna-{method}")
    journal.write_bytes(gzip.decompress((STORED / f"optuna-{method}.log.gz").read_bytes()))
    study = MAKER["in_optuna"](method, journal)
    if is_sampler_pickled:
        study.sampler = pickle.loads((STORED / f"optuna-{method}-sampler.pkl").read_bytes())
    for number, loss in then["running"]:
        study.tell(number, loss)
    study.optimize(MAKER["suggested_loss"], n_trials=3)
    points = [trial.params for trial in study.trials]
    assert len({tuple(each.values()) for each in points}) == len(points) == MAKER["OPTUNA_FINISHED"] + 6
    if method == "jde":  # A sampler that had started anew from the trials would ask other points.
        assert_same(points[-3:], then["next"])
