"""Failures, constraints, outside points, and what `result` makes of them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from .support import BOX, OPTIMUM, answer, assert_inside, bowl, drive, fenced, ripples


def test_the_result_is_the_best_point_ever_told(make):
    opt = make(budget=300)
    assert not opt.result().success
    x = drive(opt, ripples)
    result, values = opt.result(), ripples(x)
    assert result.fun == values.min()
    assert_array_equal(result.x, x[values.argmin()])
    assert result.params == dict(zip(["x0", "x1", "x2"], result.x, strict=True))
    assert (result.nfev, result.nfailed, result.maxcv, result.success) == (300, 0, 0, True)
    assert result.nit == opt.generation


def test_maximising_mirrors_minimising(create):
    low, high = create(budget=400), create(budget=400, maximize=True)
    assert_array_equal(drive(high, lambda x: -ripples(x)), drive(low, ripples))
    assert high.result().fun == -low.result().fun
    assert_array_equal(high.population.values, -low.population.values)


def test_failures_over_half_the_box_are_counted_and_never_win(make):
    def objective(x):
        return np.where(x[:, 0] < 0, np.nan, bowl(x))

    opt = make(budget=900, x0=[-4, 0, 1])
    x = drive(opt, objective, size=12)
    assert_inside(x, BOX)
    assert opt.result().nfailed == (x[:, 0] < 0).sum() < 450
    assert opt.result().fun == np.nanmin(objective(x)) < 0.1


def test_every_kind_of_failure_means_the_same(create):
    def points(failure):
        opt = create(budget=300)
        return drive(opt, lambda x: [failure if int(1e6 * v) % 5 == 0 else v for v in bowl(x)])

    reference = points(np.nan)
    for failure in (None, np.inf, -np.inf):
        assert_array_equal(points(failure), reference)


@pytest.mark.parametrize("value", [np.nan, 1e10])
def test_a_start_without_information_is_not_taken_for_convergence(make, value):
    opt = make(budget=1200)
    drive(opt, lambda x: np.full(len(x), value), until=60)
    drive(opt, bowl, size=12)
    assert opt.result().fun < 0.1


def test_a_run_of_nothing_but_failures_says_so(make):
    opt = make(budget=400)
    assert_inside(drive(opt, lambda x: [None] * len(x), size=20), BOX)
    result = opt.result()
    assert (result.x, result.success, result.nfailed) == (None, False, 400)
    assert "failed" in result.message
    assert not result.get("minima")


def test_failed_infeasible_and_feasible_stay_distinct(create):
    opt = create(budget=50, asynchronous=True)
    batch = opt.ask(5)
    opt.tell(batch[:4], [np.nan, -9, None, -20], [[-1, -1], [2, 1], [1, 1], [np.nan, -1]])
    result = opt.result()
    assert (result.id, result.nfailed, result.maxcv, result.success) == (batch.ids[2], 2, 1, False)
    assert "feasible" in result.message
    opt.tell(batch[4], 7.0, [0, -1])
    result = opt.result()
    assert (result.id, result.fun, result.maxcv, result.success) == (batch.ids[4], 7, 0, True)


def test_the_search_finds_the_edge_of_the_feasible_region(make):
    opt = make(budget=1500)
    drive(opt, fenced, size=12)
    assert opt.result().success
    assert 1 <= opt.result().fun < 1.3


def test_violations_alone_lead_to_a_small_feasible_region(create):
    def objective(x):
        outside = bowl(x) - 0.02  # One point in 35,000 is inside.
        return np.where(outside > 0, np.nan, x[:, 0]), outside[:, None]

    opt = create(budget=1500)
    drive(opt, objective)
    assert opt.result().success
    assert opt.result().nfailed == 0


def test_with_nothing_feasible_the_least_violation_is_the_result(create):
    opt = create(budget=400)
    x = drive(opt, lambda x: (-bowl(x), 1 + bowl(x)[:, None]))
    assert not opt.result().success
    assert opt.result().maxcv == 1 + bowl(x).min()


def test_starting_points_are_asked_first_and_exactly(make):
    x0 = np.array([[0.1, 0.2, 0.3], [5.0, -3.0, 4.3], OPTIMUM])
    opt = make(budget=200, x0=x0)
    assert_array_equal(drive(opt, bowl)[:3], x0)
    assert opt.result().fun == 0


@pytest.mark.parametrize("count", [1, 100])
def test_a_warm_start_is_free_kept_and_never_run_again(make, count):
    known = np.random.default_rng(3).uniform(*np.transpose(BOX), (count, 3))
    opt = make(budget=200)
    opt.add(known, bowl(known))
    assert opt.evaluations == 0
    assert opt.result().fun == np.nanmin(opt.population.values) == bowl(known).min()
    x = drive(opt, bowl)
    assert len(x) == 200
    # A mutation with F = 1 lands on another member now and then. As printed, MP-AIDEA copies parents.
    if not (make.func.as_printed and "aidea" in make.func.method):
        assert len(set(map(tuple, x)) & set(map(tuple, known))) < count / 30
    assert opt.result().fun <= bowl(known).min()


def test_a_warm_start_leaves_only_the_missing_members_to_sample(create_plain):
    cold, warm = create_plain(budget=1000), create_plain(budget=1000)
    warm.add(OPTIMUM + 0.5, 0.75)
    first = len(cold.ask())
    assert len(warm.ask()) <= max(1, first - 1) or create_plain.method in ("ode", "auto")


def test_an_added_point_steers_the_search(make):
    plain, helped = make(budget=900), make(budget=900)
    for opt in (plain, helped):
        drive(opt, ripples, until=300)
    (id,) = helped.add(OPTIMUM, -1.0)
    assert (helped.result().id, helped.evaluations) == (id, 300)
    assert not np.array_equal(drive(helped, ripples), drive(plain, ripples))
    assert helped.result().fun == -1


def test_points_may_be_added_at_any_moment(make):
    opt, rng = make(budget=500), np.random.default_rng(0)
    while not opt.done:
        batch, x = opt.ask(9), rng.uniform(*np.transpose(BOX), (2, 3))
        opt.add(x, [bowl(x)[0], None], fenced(x)[1])
        answer(opt, batch, fenced)
    assert opt.evaluations == 500
    assert opt.result().success


@pytest.mark.parametrize("objective", [ripples, fenced])
def test_minima_are_distinct_true_and_best_first(create_plain, objective):
    opt = create_plain(budget=4000)
    if create_plain.method != "auto" and "aidea" not in create_plain.method:
        assert "minima" not in opt.result()
        return
    drive(opt, objective)
    minima = opt.result().minima
    x, values = np.array([m.x for m in minima]), [m.fun for m in minima]
    assert values == sorted(values)
    assert values[0] == pytest.approx(opt.result().fun, abs=1e-3)
    assert [list(m.params.values()) for m in minima] == x.tolist()
    assert (np.linalg.norm(x[:, None] - x, axis=2) + np.eye(len(x)) > 1e-3).all()
    if objective is fenced:
        assert (fenced(x)[1] <= 0).all()
    else:
        assert_array_equal(values, ripples(x))
