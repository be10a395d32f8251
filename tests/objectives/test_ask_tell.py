"""Several objectives through ask and tell."""

import copy
import pickle

import moocore
import numpy as np
import pytest

import asktell
from asktell.core import front as fronts
from asktell.core.access import Rebuilder
from asktell.core.archive import Archive
from asktell.core.search import Proposal, Results
from tests.objectives.support import SPACE, front_values, limit, true_front, two

METHODS = ["auto", "de", "jde"]


def make(method="jde", space=SPACE, **options):
    sizes = {} if method == "auto" else {"population_size": 10}
    return asktell.create(method, space, **{"budget": 60, "seed": 1, "objectives": 2} | sizes | options)


def finish(opt, function=two, constraints=None, n=None):
    told = []
    while not opt.done:
        x = (batch := opt.ask(n)).x
        opt.tell(batch, function(x), constraints and constraints(x))
        told.append(x)
    return np.vstack(told)


def rough(x):
    """One objective is missing in a part of the space."""
    values = two(x)
    values[x[:, 1] > 0.8, 1] = np.nan
    return values


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_the_front_is_every_feasible_point_that_none_dominates(method, asynchronous):
    opt = make(method, asynchronous=asynchronous)
    x, result = finish(opt, rough, limit), opt.result()
    assert len(x) == result.nfev == 60
    assert front_values(result) == true_front(rough(x)[x[:, 0] <= 0.7])
    assert result.nfailed == np.count_nonzero((x[:, 1] > 0.8) & (x[:, 0] <= 0.7))
    for point in result.front:
        assert np.array_equal(point.fun, two([point.x])[0])  # A scalar squares with other rounding.
        assert list(point.params.values()) == point.x.tolist()
    assert result.success and result.id in [point.id for point in result.front]
    assert opt.population.values.shape == (len(opt.population.x), 2)


@pytest.mark.parametrize(
    "options", [{}, {"strategy": "best/1/bin"}, {"topology": "ring"}, {"init": "opposition"}]
)
def test_de_converges_to_the_whole_front(options):
    opt = make("de", budget=1500, population_size=30, **options)
    finish(opt)
    assert moocore.hypervolume(front_values(opt.result()), ref=1) > 0.98 * 5 / 6
    assert np.array_equal(opt.population.values, two(opt.population.x))


def test_the_result_is_nearest_the_ideal_in_any_units():
    opt = make(maximize=[False, True])
    values = [[0, 0], [3e-9, 6e9], [10e-9, 10e9], [8e-9, 9e9], [9e-9, 1e9], [3e-9, 6e9]]
    ids = opt.add(np.linspace(0, 1, 18).reshape(6, 3), values)
    result = opt.result()
    assert (result.id, result.fun.tolist()) == (ids[1], values[1])
    assert [point.id for point in result.front] == [0, 1, 3, 2]


@pytest.mark.parametrize("method", ["de", "jde"])
def test_signs_units_and_offsets_change_no_point(method):
    plain, other = make(method, budget=300), make(method, budget=300, maximize=[True, False])
    assert np.array_equal(finish(plain), finish(other, lambda x: two(x) * [-1e6, 1e-6] + [5e6, -1e-5]))
    assert plain.result().id == other.result().id


def test_before_any_feasible_point():
    opt = make()
    assert opt.result().front == [] and np.isnan(opt.result().fun).tolist() == [True, True]
    batch = opt.ask(4)
    opt.tell(batch, [[1, 2], [3, 4], None, [None, 0]], [[2], [1], None, [0]])
    result = opt.result()
    assert (result.front, result.success, result.fun.tolist(), result.nfailed) == ([], False, [3, 4], 2)


def test_the_forms_of_one_point():
    opt = make()
    for candidate, values in zip(opt.ask(5), [(1, 2), [[2, 1]], None, np.nan, [None, None]], strict=True):
        opt.tell(candidate, values)
    opt.tell(opt.ask(2), [None, None])
    opt.tell(opt.ask(0), [])
    assert front_values(opt.result()) == [(1, 2), (2, 1)] and opt.result().nfailed == 5


@pytest.mark.parametrize("values", [[1, 2], [[1, 2, 3]] * 2, [[1, 2], [3]], [[1, 2]], [[1, 2], 3], None])
def test_a_wrong_shape_is_refused_and_changes_nothing(values):
    opt = make()
    batch = opt.ask(2)
    before = pickle.dumps(opt)
    with pytest.raises(ValueError, match="values"):
        opt.tell(batch, values)
    with pytest.raises(ValueError, match="one objective"):
        opt.tell(batch, residuals=[[1, 2], [3, 4]])
    assert pickle.dumps(opt) == before


@pytest.mark.parametrize("method", sorted(set(asktell.methods()) - set(METHODS)))
def test_the_other_methods_name_those_that_can(method):
    with pytest.raises(ValueError, match="auto, de or jde"):
        asktell.create(method, SPACE, budget=100, objectives=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": 0}, "at least 1"),
        ({"objectives": 21}, "at most 20"),
        ({"maximize": [True]}, "objectives is 2"),
        ({"objectives": 1, "maximize": [True, False]}, "objectives is 1"),
        ({"maximize": ["max", "min"]}, "True or False"),
        ({"init": "cbpi"}, "another init"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(asktell.AskTellError, match=words):
        make(**options)


def test_the_order_of_tells_within_a_step_does_not_matter():
    whole, piecemeal = make(), make()
    finish(whole)
    while not piecemeal.done:
        for candidate in reversed(list(piecemeal.ask())):
            piecemeal.tell(candidate, two(candidate.x))
            assert any((point.fun <= two(candidate.x)).all() for point in piecemeal.result().front)
    assert pickle.dumps(whole.result()) == pickle.dumps(piecemeal.result())


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_resumes_to_the_same_bits(method, tmp_path):
    space = {"a": (0, 1), "b": asktell.Real(0, 1, step=0.1), "c": asktell.Choice(["p", "q"])}
    opt = make(method, space, asynchronous=True, maximize=[False, True])
    opt.cancel(opt.ask(2))
    for _ in range(12):
        opt.tell(batch := opt.ask(3), rough(batch.x), limit(batch.x))
    pending = opt.ask(3)
    opt.save(tmp_path / "run")
    runs = [opt, asktell.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)]
    for run in runs:
        run.tell(pending, rough(pending.x), limit(pending.x))
    assert len({finish(run, rough, limit).tobytes() for run in runs}) == 1
    assert len({repr(front_values(run.result())) for run in runs}) == 1


@pytest.mark.parametrize("m", [2, 5])
def test_the_front_is_bounded_and_keeps_its_ends(m):
    opt, rng = make(objectives=m), np.random.default_rng(0)
    values = rng.dirichlet(np.ones(m), 3000)
    for part in np.split(values, 10):
        opt.add(rng.random((len(part), 3)), part)
    kept = np.array(front_values(opt.result()))
    assert fronts.THINNED_POINTS <= len(kept) <= fronts.MAX_POINTS
    assert np.array_equal(kept.min(axis=0), values.min(axis=0))


def test_a_thinned_archive_keeps_the_front():
    archive, x = (
        Archive(make()._space.box, max_rows=200),
        np.random.default_rng(0).random((1000, 3)),
    )
    for part in np.split(x, 50):
        archive.append(Results.of(Proposal(None, part), rough(part)))
    assert len(archive) <= 200 and true_front(archive.objectives) == true_front(rough(x))


@pytest.mark.parametrize("method", METHODS)
def test_a_host_may_count_the_objectives_after_asking(method):
    opt = make(method, objectives=1, asynchronous=True, budget=30)
    batch, rebuilder = opt.ask(4), Rebuilder(opt)
    opt.tell(batch[0], None)
    opt.cancel(batch[1])
    rebuilder.count_objectives(2)
    opt.tell(batch[2:], two(batch.x[2:]))
    x = np.vstack([batch.x[2:], finish(opt)])
    assert front_values(opt.result()) == true_front(two(x))
    with pytest.raises(ValueError, match="earlier there were 2"):
        rebuilder.count_objectives(3)
