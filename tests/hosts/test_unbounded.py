"""The growing box behind every adapter's unbounded variables."""

import pickle

import numpy as np
import pytest

import asktell
from asktell._hosts import setting_up, unbounded

LINE = unbounded.number(-np.inf, np.inf)


def small(method):
    return (
        {"population_size": 24}
        if "topology" in setting_up.option_names(method) or method == "jdelscop"
        else {}
    )


def drive(opt, fun, lag=0):
    """Run to the end with `lag` points always pending. Returns the points."""
    points = []
    while not opt.done:
        points.extend(opt.ask().x)
        pending = opt.pending
        ready = (
            pending if opt.evaluations + len(pending) == opt.budget else pending[: max(0, len(pending) - lag)]
        )
        opt.tell(ready, [fun(x) for x in ready.x])
    return np.array(points)


@pytest.mark.parametrize("method", asktell.methods())
def test_every_method_finds_a_far_optimum_within_the_true_bounds(method):
    variables = [LINE, unbounded.number(0, np.inf), asktell.Real(-1, 1)]
    opt = unbounded.create(method, variables, budget=6000, seed=1, **small(method))
    points = drive(opt, lambda x: ((x - [-150, -1, 0.5]) ** 2).sum())
    np.testing.assert_allclose(opt.result().x, [-150, 0, 0.5], atol=0.05)
    assert len(points) == 6000
    assert points[:, 1].min() >= 0
    assert np.abs(points).max() < 1e4


@pytest.mark.parametrize("method", ["auto", "mp-aidea", "jade"])
def test_points_may_be_pending_while_it_grows_and_it_resumes_to_the_same_bits(method):
    def far(x):
        return ((x - 40) ** 2).sum()

    budget = 200 if method == "auto" else 1200
    opt = unbounded.create(method, [LINE] * 2, budget=budget, seed=1, asynchronous=True, **small(method))
    opt.ask(3)
    other = pickle.loads(pickle.dumps(opt))
    np.testing.assert_array_equal(drive(opt, far, lag=3), drive(other, far, lag=3))
    assert opt.result().fun == far(opt.result().x) < 0.1


def test_it_looks_further_afield_once_it_has_stood_still():
    opt = unbounded.create("de", [LINE], budget=4000, seed=1, population_size=10)
    drive(opt, lambda x: -1.0 if x[0] > 5 else x[0] ** 2 + 1)
    assert opt.result().fun == -1


def test_an_objective_without_a_floor_stays_finite():
    opt = unbounded.create("auto", [LINE, unbounded.number(-np.inf, np.inf, whole=True)], budget=1000, seed=1)
    points = drive(opt, np.sum)
    assert np.isfinite(points).all()
    assert (opt.result().x < -1000).all()


def test_points_from_elsewhere_are_made_room_for():
    opt = unbounded.create("de", [LINE] * 2, x0=[[0, 0], [70, 0]], budget=100, population_size=4)
    assert opt.ask().x[:2].tolist() == [[0, 0], [70, 0]]
    opt.add([0, -1e5], 1.0)
    opt.tell(opt.pending, [2.0, 0.0, 2.0, 2.0])
    assert opt.result().x.tolist() == [70, 0]
    np.testing.assert_allclose(opt.population.x[:3], [[0, -1e5], [0, 0], [70, 0]], atol=1e-6)


def test_it_has_no_checkpoint(tmp_path):
    with pytest.raises(ValueError, match="needs finite bounds"):
        unbounded.create("de", [LINE], budget=9).save(tmp_path / "run.ckpt")
