"""Every method goes on from results that it did not ask for, and from those that cost nothing."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import asktell
from asktell.core.access import Rebuilder, Teller
from asktell.core.evaluations import Evaluations
from asktell.core.outputs import Outputs

from .support import BOX, MIXED, OPTIMUM, bowl, design, drive, reloaded, visible

GOOD = OPTIMUM + 0.3


def places_of(point, opt):
    return int(np.isclose(opt.population.x, point, rtol=1e-12, atol=0).all(axis=1).sum())


@pytest.mark.parametrize("calls", [1, 100])
@pytest.mark.parametrize("before", [0, 60])
def test_a_point_that_is_added_100_times_takes_one_place(create_plain, calls, before):
    opt = create_plain(budget=260)
    if before:
        drive(opt, bowl, until=before)
    for call in range(calls):
        opt.add(np.tile(GOOD, (100 // calls, 1)), np.full(100 // calls, -1.0 - call))
    assert places_of(GOOD, opt) == 1
    assert opt.population.values.min() == -calls
    later = drive(opt, bowl)
    assert len(np.unique(later, axis=0)) > len(later) / 2


def test_a_member_that_is_added_again_keeps_its_one_place(create_plain):
    opt = create_plain([(1000.0, 1001.0)] * 3, budget=100)  # Its points come back rounded.
    drive(opt, lambda x: bowl(x - 1000), until=12)
    best = opt.result()
    places = places_of(best.x, opt)
    opt.add([best.x] * 30, [best.fun] * 30)
    assert places_of(best.x, opt) == max(1, places)


def test_every_added_point_is_kept_with_its_outputs(create_plain):
    opt, x = create_plain(budget=30), np.random.default_rng(0).uniform(0.5, 4, (40, 3))
    ids = [opt.add(row, residuals=row - 1, constraints=row[:2] - 3)[0] for row in x]
    opt.tell(batch := opt.ask(), residuals=batch.x - 1, constraints=batch.x[:, :2] - 3)
    added = Teller(pickle.loads(pickle.dumps(reloaded(opt)))).added.rows
    assert_equal([added.ids, added.points, added.residuals, added.constraints], [ids, x, x - 1, x[:, :2] - 3])
    assert_array_equal(added.objectives[:, 0], ((x - 1) ** 2).sum(axis=1))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_rejected_points_cost_nothing_and_lead_into_a_small_feasible_region(create_plain, asynchronous):
    """One constraint is checked first and holds in 1/1400 of the box. The other comes with the value."""
    opt, rejected = create_plain(budget=150, asynchronous=asynchronous), 0
    driver = Teller(opt)
    while not opt.done:
        batch = opt.ask(min(6, opt.budget - opt.evaluations))
        outside = np.linalg.norm(batch.x - [4, 6, 1], axis=1, keepdims=True) - 0.42
        if len(ruled_out := batch[outside[:, 0] > 0]):
            driver.reject(ruled_out.ids.tolist(), outside[outside[:, 0] > 0], free=True)
        rejected += len(ruled_out)
        assert rejected < 20_000
        if len(rest := batch[outside[:, 0] <= 0]):
            constraints = np.column_stack([100 * (4 - rest.x[:, 0]), outside[outside[:, 0] <= 0]])
            driver.tell(rest.ids.tolist(), Outputs(bowl(rest.x), constraints))
    result = opt.result()
    assert (result.nfev, result.nfailed, result.success) == (150, 0, True)


def test_a_rebuilt_optimiser_keeps_ids_counts_pending_points_and_starting_points(create_plain):
    opt, x = create_plain(budget=80, x0=[GOOD]), np.array([[0.0, 0.0, 1.0], OPTIMUM, [1.0, 1.0, 1.0]])
    history = Evaluations(np.array([3, 17, 20]), x, Outputs(np.array([[5.0], [-1.0], [np.nan]])))
    Rebuilder(opt).rebuild(history, ([22, 9], x[[0, 2]] + 0.1), evaluations=30, failures=4, next_id=25)
    opt = reloaded(opt)
    result = opt.result()
    assert (result.id, result.fun, result.nfev, result.nfailed) == (17, -1.0, 30, 4)
    assert_equal([opt.pending.ids, opt.pending.x], [[9, 22], x[[2, 0]] + 0.1])
    first = opt.ask(1)
    assert_equal([first.ids, first.x], [[25], [GOOD]])
    drive(opt, bowl)
    assert (opt.evaluations, opt.result().id) == (80, 17)


def test_a_run_goes_on_in_a_wider_space(create_plain):
    opt = create_plain(budget=400, asynchronous=True)
    drive(opt, lambda x: bowl(x - 8), until=100)
    opt.ask(3)
    before = visible(opt)
    Rebuilder(opt).change_space([(low, high + 10) for low, high in BOX])
    after = visible(opt)
    assert_equal([after["counts"], after["pending"]], [before["counts"], before["pending"]])
    assert after["result"]["id"] == before["result"]["id"]
    drive(opt, lambda x: bowl(x - 8))
    assert opt.result().fun < before["result"]["fun"] / 2


def test_noisy_is_stored_and_asking_for_the_result_changes_nothing(create_plain):
    def points(after_each_step):
        opt, rng, asked = create_plain(budget=60, noisy=True), np.random.default_rng(0), []
        while not opt.done:
            asked.append((batch := opt.ask()).x)
            opt.tell(batch, bowl(batch.x) + rng.normal(0, 0.1, len(batch)))
            after_each_step(opt)
        assert reloaded(opt).noisy and reloaded(opt)._ledger.search.context.noisy
        assert (np.concatenate(asked) == opt.result().x).all(axis=1).any() and "fun_error" in opt.result()
        return np.concatenate(asked)

    assert_array_equal(points(asktell.Optimizer.result), points(lambda opt: None))


def test_a_copy_shares_nothing(create_plain):
    opt = create_plain(MIXED, budget=90)
    drive(opt, design, until=40)
    before, twin = visible(opt), copy.deepcopy(opt)
    later = drive(twin, design)
    assert_equal(visible(opt), before)
    assert_array_equal(drive(opt, design), later)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_history_longer_than_the_budget_is_done_until_it_is_extended(create_plain, asynchronous):
    opt = create_plain(budget=10, asynchronous=asynchronous)
    history = Evaluations(np.array([0]), np.array([GOOD]), Outputs(np.array([[1.0]])))
    Rebuilder(opt).rebuild(history, ([], []), evaluations=30, failures=0, next_id=30)
    assert opt.done and not len(opt.ask(3))
    opt.extend(40)
    assert len(drive(opt, bowl)) == 20
