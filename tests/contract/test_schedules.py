"""What `ask` gives, in each schedule, and how the budget is kept."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import asktell
from asktell.storage.checkpoint import dumps

from .support import (
    answer,
    bowl,
    drive,
    drive_unevenly,
    fenced,
    ripples,
    visible,
)


def test_the_search_beats_chance_by_far(make):
    opt = make(budget=1500)
    drive(opt, bowl, size=12)
    assert opt.result().fun < 5e-3  # The best of 1,500 random points is about 0.15.
    assert opt.generation > 0 or opt.result().minima


def test_a_step_awaits_its_results(create):
    opt = create(budget=500)
    for _ in range(3):
        step = opt.ask()
        assert len(step) > 0
        answer(opt, step[:-1], bowl)
        assert len(opt.ask()) == len(opt.ask(5)) == 0
        assert_array_equal(opt.pending.ids, step.ids[-1:])
        answer(opt, step[-1:], bowl)


@pytest.mark.parametrize("objective", [ripples, fenced])
def test_steps_do_not_depend_on_how_asks_are_chunked_or_tells_ordered(create, objective):
    straight = create(budget=500)
    x = drive(straight, objective)
    uneven, uneven_x = drive_unevenly(create(budget=500), objective)
    assert_array_equal(uneven_x, x)
    assert_equal(visible(uneven), visible(straight))


def test_small_steps_are_filled_with_new_points(create):
    opt = create(budget=1000, min_batch=70)
    while not opt.done:
        least = min(70, opt.budget - opt.evaluations)
        step = opt.ask()
        assert len(step) >= least
        assert len(np.unique(step.x, axis=0)) > 0.6 * least or opt.result().fun < 1e-12
        answer(opt, step, bowl)
    assert opt.result().fun < 0.05


def test_points_come_on_demand_however_many_are_pending(create):
    opt = create(budget=900, asynchronous=True)
    assert len(opt.ask()) == 1
    assert len(opt.ask(0)) == 0
    assert len(opt.ask(39)) == 39
    while (room := opt.budget - opt.evaluations - len(opt.pending)) > 0:
        answer(opt, opt.pending[:7], bowl)
        assert len(opt.ask(7)) == min(7, room)
    assert len(opt.ask(3)) == 0
    assert not opt.done
    answer(opt, opt.pending, bowl)
    assert opt.done
    assert opt.result().fun < 0.1


def test_a_result_is_used_as_soon_as_it_arrives(create):
    opt = create(budget=500, asynchronous=True)
    drive(opt, bowl, until=5)
    opt.tell(opt.ask(4)[2], -1.0)
    assert np.nanmin(opt.population.values) == -1


def test_a_result_that_never_comes_does_not_stall_the_search(create):
    opt = create(budget=1500, asynchronous=True)
    for turn in range(150):
        batch = opt.ask(10)
        answer(opt, batch[1:] if turn % 15 == 0 else batch, bowl)
    assert opt.result().fun < 0.03


def test_the_schedule_may_change_between_any_two_calls(create):
    rng = np.random.default_rng(0)

    def switch(opt):
        opt.asynchronous = rng.random() < 0.5
        return opt

    opt, x = drive_unevenly(create(budget=600), bowl, after_each_call=switch)
    assert len(x) == opt.evaluations == 600
    assert opt.result().fun == bowl(x).min()


@pytest.mark.parametrize("budget", [1, 2, 3, 13, 101])
def test_the_budget_is_exact(make, budget):
    opt, ids = make(budget=budget, small=budget != 3), []
    while not opt.done:
        batch = opt.ask(1000)
        ids += batch.ids.tolist()
        assert 0 < len(ids) <= budget
        answer(opt, batch, bowl)
    assert opt.evaluations == opt.result().nfev == budget
    assert ids == sorted(set(ids))
    assert len(opt.ask()) == len(opt.pending) == 0


def test_a_finished_run_takes_exactly_the_extra_budget(make):
    opt = make(budget=200)
    drive(opt, bowl)
    values = [opt.result().fun]
    for budget in (300, 400):
        opt.extend(100)
        assert not opt.done
        x = drive(opt, bowl)
        assert len(x) == 100
        values.append(bowl(x).min())
        assert opt.budget == opt.evaluations == budget
    assert opt.result().fun == min(values)


def test_more_budget_takes_the_search_further(make):
    opt = make(budget=40)
    drive(opt, bowl)
    before = opt.result().fun
    opt.extend(800)
    drive(opt, bowl, size=12)
    assert opt.result().fun < max(before / 20, 1e-12)


def test_more_budget_revives_a_collapsed_population_and_keeps_the_best(create):
    space = {"a": asktell.Integer(0, 9), "b": asktell.Integer(0, 9)}
    opt = create(space, budget=1500)
    drive(opt, lambda x: abs(x - 3).sum(axis=1))
    collapsed = not np.ptp(opt.population.x, axis=0).any()
    opt.extend(300)
    x = drive(opt, lambda x: abs(x - 3).sum(axis=1))
    assert len(np.unique(x, axis=0)) > (5 if collapsed else 1)
    assert opt.result().params == {"a": 3, "b": 3}


def test_cancelled_points_cost_nothing_and_hold_nothing_up(make):
    opt, seen = make(budget=400), set()
    for turn in range(10_000):
        batch = opt.ask(20)
        assert len(batch)
        assert seen.isdisjoint(batch.ids.tolist())
        seen.update(batch.ids.tolist())
        gone = len(batch) if turn < 8 else turn % 3
        opt.cancel(batch[:gone])
        answer(opt, batch[gone:], bowl)
        if opt.done:
            break
    assert opt.evaluations == 400
    assert opt.result().nfailed == 0


def test_a_repeated_id_is_refused_and_nothing_is_lost(make):
    opt = make(budget=200)
    ids = np.concatenate([opt.ask(n).ids for n in (12, 1, 40)])
    pending = opt.pending
    assert_array_equal(pending.ids, ids)
    shuffled = pending[np.random.default_rng(0).permutation(len(pending))]
    answer(opt, shuffled[:1], bowl)
    before = dumps(opt)
    with pytest.raises(asktell.AskTellError, match=f"{shuffled.ids[0]} was already told"):
        answer(opt, shuffled[::-1], bowl)
    assert dumps(opt) == before
    answer(opt, shuffled[1:], bowl)
    assert opt.evaluations == len(ids)
    assert opt.result().fun == bowl(pending.x).min()


def test_randomness_comes_from_the_seed_alone(create):
    def points(seed, global_seed=0):
        np.random.seed(global_seed)
        x = drive(create(budget=150, seed=seed), ripples)
        assert np.random.random() == np.random.RandomState(global_seed).random()
        return x

    assert_array_equal(points(0), points(0, global_seed=5))
    assert not np.array_equal(points(0), points(1))
    assert not np.array_equal(points(None), points(None))


def test_looking_changes_nothing(make):
    def look(opt):
        visible(opt)
        repr(opt)
        return opt

    plain = drive_unevenly(make(budget=300), ripples, most=20)[1]
    assert_array_equal(drive_unevenly(make(budget=300), ripples, most=20, after_each_call=look)[1], plain)


def test_the_population_is_read_only_and_true(make):
    opt = make(budget=600)
    assert opt.population.x.shape == (0, 3)
    x = drive(opt, ripples, until=300)
    members = opt.population
    assert len(members.x) > 0
    assert not members.x.flags.writeable
    assert not members.values.flags.writeable
    assert set(map(tuple, members.x)) <= set(map(tuple, x))
    assert_array_equal(members.values, ripples(members.x))
    kept = members.x.copy()
    drive(opt, ripples)
    assert_array_equal(members.x, kept)


def test_state_does_not_grow_with_the_run(create_plain):
    def largest_checkpoint(budget):
        opt, sizes = create_plain(budget=budget), []
        for part in range(1, 11):
            drive(opt, bowl, until=budget * part // 10)
            sizes.append(len(dumps(opt)))
        return max(sizes)

    assert largest_checkpoint(10_000) < 2 * largest_checkpoint(1000)
