"""What release 1 pickled, alone or inside pymoo or nevergrad, opens whole and goes on."""

import gzip
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import asktell

pytestmark = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="The files were pickled with NumPy 2."
)
MAKER = runpy.run_path(str(Path(__file__).with_name("make_pickles.py")))
BUDGET, shown, answer = MAKER["BUDGET"], MAKER["shown"], MAKER["PHASES"]["answer"]
METHODS = [path.stem.removeprefix("1-alone-") for path in sorted(MAKER["STORED"].glob("1-alone-*.json"))]


def stored(name):
    data = gzip.decompress((MAKER["STORED"] / f"1-{name}.pkl.gz").read_bytes())
    return data, json.loads((MAKER["STORED"] / f"1-{name}.json").read_text())


def assert_finished_and_improved(opt, before):
    after = opt.result()
    assert opt.done and after.nfev == BUDGET and not len(opt.pending)
    assert (after.maxcv, after.fun) < (before.maxcv, before.fun)


def test_all_methods_of_release_1_are_there():
    assert len(METHODS) == 17 and set(METHODS) <= set(asktell.methods())


@pytest.mark.parametrize("method", METHODS)
def test_an_optimiser_goes_on(method, tmp_path, assert_same):
    data, then = stored(f"alone-{method}")
    opt = pickle.loads(data)
    assert type(opt) is type(asktell.create(method, [(0, 1)] * 2, budget=1000))
    opt.save(tmp_path / "again.zip")
    for each in (opt, pickle.loads(pickle.dumps(opt)), asktell.load(tmp_path / "again.zip")):
        assert_same(shown(each), then)

    before = opt.result()
    answer(opt, opt.pending, "limited")
    while not opt.done:
        batch = opt.ask(3)
        assert len(batch)
        answer(opt, batch, "limited")
    assert_finished_and_improved(opt, before)


def test_small_objects_are_whole(assert_same):
    data, (ids, x, params) = stored("objects")
    objects = pickle.loads(data)
    batch, candidate, outcome = objects["batch"], objects["candidate"], objects["outcome"]
    assert isinstance(batch, asktell.Batch) and isinstance(candidate, asktell.Candidate)
    assert_same([batch.ids.tolist(), batch.x.tolist(), batch.params], [ids, x, params])
    assert_same([candidate.id, candidate.x.tolist(), candidate.params], [ids[1], x[1], params[1]])
    assert outcome == asktell.Outcome(1.5, [-1.0, 2.0], {"mass": 3.0})

    variables = [objects[name] for name in ("real", "integer", "choice")]
    fresh = [asktell.Real(0.1, 10.0, log=True), asktell.Integer(1, 9), asktell.Choice(["x", 2, None])]
    assert variables == fresh
    old, new = (asktell.create("jde", space, budget=10, seed=1).ask(5) for space in (variables, fresh))
    assert old.params == new.params


@pytest.mark.parametrize(("method", "problem", "pickler"), MAKER["PYMOO"])
def test_a_run_in_pymoo_goes_on(method, problem, pickler, assert_same):
    pytest.importorskip("pymoo")
    data, then = stored(f"pymoo-{method}-{problem}-{pickler}")
    algorithm = pytest.importorskip(pickler).loads(data)
    assert_same(shown(algorithm.optimizer), then)
    before = algorithm.optimizer.result()
    assert algorithm.evaluator.n_eval == before.nfev and algorithm.opt[0].F[0] == before.fun

    result = algorithm.run()
    assert_finished_and_improved(algorithm.optimizer, before)
    assert algorithm.evaluator.n_eval == BUDGET and result.F[0] == algorithm.optimizer.result().fun


@pytest.mark.parametrize(("method", "kind", "workers"), MAKER["NEVERGRAD"])
def test_a_run_in_nevergrad_goes_on(method, kind, workers, tmp_path, assert_same):
    ng = pytest.importorskip("nevergrad")
    data, then = stored(f"nevergrad-{method}-{kind}")
    (tmp_path / "run.pkl").write_bytes(data)
    optimizer = ng.optimizers.base.Optimizer.load(tmp_path / "run.pkl")
    assert_same(shown(optimizer.optimizer), then)
    before = optimizer.optimizer.result()

    for candidate in optimizer.candidates_out:
        optimizer.tell(candidate, MAKER["loss"](candidate.value))
    assert optimizer.optimizer.evaluations == before.nfev + workers
    while optimizer.num_ask < BUDGET:
        candidate = optimizer.ask()
        optimizer.tell(candidate, MAKER["loss"](candidate.value))
    assert_finished_and_improved(optimizer.optimizer, before)
    assert MAKER["loss"](optimizer.recommend().value) == pytest.approx(optimizer.optimizer.result().fun)
