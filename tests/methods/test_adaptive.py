"""JADE, SHADE, L-SHADE, L-SRTDE and MDE-pBX."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.algorithms.de.mde_pbx import group_best_places

from .scenes import ask_with_plan, play, populated, step_sizes


def lehmer(a, b, weight_of_b=1):
    return (a * a + weight_of_b * b * b) / (a + weight_of_b * b)


def test_jade_heads_for_a_pbest_with_a_difference_that_may_end_in_the_archive():
    opt, evolution = populated("jade", np.arange(100))
    play(opt, dict.fromkeys(range(100), 0.5))
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    assert set(plan.parents[:, 1]) == set(range(5))
    assert 35 < (plan.archived >= 0).sum() < 65
    for i, (_, pbest, r1, r2) in enumerate(plan.parents):
        last = evolution.archive[plan.archived[i]] if plan.archived[i] >= 0 else x[r2]
        mutant = x[i] + plan.scale_factor[i] * (x[pbest] - x[i]) + plan.scale_factor[i] * (x[r1] - last)
        assert_allclose(batch.x[i], np.where(plan.mask[i], mutant, x[i]))


def test_the_archive_holds_beaten_parents_up_to_the_populations_size():
    opt, evolution = populated("jade", np.ones(10))
    first = opt.population.x
    play(opt, {2: 1, 7: 1})
    assert_array_equal(evolution.archive, first[[2, 7]])
    beaten = {*map(tuple, first), *map(tuple, opt.population.x)}
    play(opt, dict.fromkeys(range(10), 1))
    assert len(evolution.archive) == len(set(map(tuple, evolution.archive)) & beaten) == 10


def test_jades_means_move_a_tenth_of_the_way_to_the_successes():
    opt, evolution = populated("jade", np.ones(10))
    play(opt, {})
    _, plan = play(opt, {0: 1, 1: 3})
    assert_allclose(evolution.mean_scale_factors, 0.45 + 0.1 * lehmer(*plan.scale_factor[:2]))
    assert_allclose(evolution.mean_crossover_rates, 0.45 + 0.1 * plan.crossover_rate[:2].mean())


def test_shade_writes_means_weighted_by_gain_to_one_slot_after_another():
    opt, evolution = populated("shade", np.ones(10))
    _, first = play(opt, {0: 1, 1: 3, 2: 0})
    play(opt, {})
    _, second = play(opt, {4: 1})
    assert_allclose(
        evolution.mean_scale_factors,
        [lehmer(*first.scale_factor[:2], 3), second.scale_factor[4], *[0.5] * 98],
    )
    assert_allclose(
        evolution.mean_crossover_rates,
        [first.crossover_rate[:2] @ [0.25, 0.75], second.crossover_rate[4], *[0.5] * 98],
    )


@pytest.mark.parametrize(("method", "elite", "mean_place"), [("shade", 20, 5), ("lshade", 11, 5)])
def test_the_reach_of_pbest(method, elite, mean_place):
    _, evolution = populated(method, np.arange(100))
    places = np.concatenate([evolution.draw().parents[:, 1] for _ in range(200)])
    assert set(places) == set(range(elite))
    assert places.mean() == pytest.approx(mean_place, abs=0.1)


def test_lshade_takes_the_lehmer_mean_of_cr_and_marks_a_slot_where_only_zero_won():
    opt, evolution = populated("lshade", np.ones(10))
    _, plan = play(opt, {0: 1, 1: 3})
    assert_allclose(evolution.mean_crossover_rates, [lehmer(*plan.crossover_rate[:2], 3), *[0.5] * 5])
    for _ in range(6):
        evolution.learn(np.ones(1), np.array([0.5]), np.zeros(1))
    assert (evolution.draw().crossover_rate == 0).all()


@pytest.mark.parametrize(("method", "first", "rounding"), [("lshade", 54, np.rint), ("lsrtde", 60, np.floor)])
def test_the_population_shrinks_in_a_straight_line_to_four(method, first, rounding):
    opt = asktell.create(method, [(0, 1)] * 3, budget=3000, seed=1)
    sizes = np.array(step_sizes(opt))
    assert sizes[0] == sizes[1] == first
    assert_array_equal(sizes[2:-1], rounding(first + (4 - first) * (sizes.cumsum()[1:-2] / 3000)))
    assert len(opt.population.x) == 4


def test_lshade_drops_its_worst_members():
    opt, _ = populated("lshade", [3, 9, 1, 7, 5, 8, 2, 4], budget=16)
    play(opt, {})
    assert opt.population.values.tolist() == [3, 1, 7, 5, 2, 4]


@pytest.mark.parametrize(
    ("success_rate", "scale_factor", "elite"), [(0, 0.4, 70), (0.2, 0.5904, 17), (1, 0.65, 2)]
)
def test_lsrtde_sets_f_and_greed_by_the_success_rate(success_rate, scale_factor, elite):
    _, evolution = populated("lsrtde", np.arange(100))
    evolution.success_rate = success_rate
    plans = [evolution.draw() for _ in range(100)]
    scale_factors, pbest, r1, r2 = (
        np.concatenate([getattr(plan, note) for plan in plans])
        for note in ("scale_factor", "pbest", "r1", "r2")
    )
    assert_allclose([scale_factors.mean(), scale_factors.std()], [scale_factor, 0.02], atol=1e-3)
    assert set(pbest) == set(range(elite))
    assert (r2 != pbest).all()
    chances = np.exp(-3 * np.arange(100) / 100)
    assert_allclose(np.bincount(r1).cumsum() / len(r1), chances.cumsum() / chances.sum(), atol=0.02)


def test_lsrtde_puts_winners_in_its_ring_and_keeps_the_best_of_all():
    opt, evolution = populated("lsrtde", [10, 20, 30, 40, 50, 60], dimension=50)
    evolution.first_size = 7  # So that the size does not fall below 6 just yet.
    evolution.crossover_rate_memory[:] = 0.5
    batch, plan = ask_with_plan(opt)
    opt.tell(batch, [99, 2, 99, 99, 1, 99])
    assert evolution.new_scores.imag.tolist() == [2, 1, 30, 40, 50, 60]
    assert sorted(opt.population.values) == [1, 2, 10, 20, 30, 40]
    assert evolution.success_rate == 2 / 6
    gains, shares = 10 * (plan.target[[1, 4]] + 1) - [2, 1], plan.mask[[1, 4]].mean(axis=1)
    assert_allclose(
        evolution.crossover_rate_memory, [(0.5 + lehmer(*shares, gains[1] / gains[0])) / 2, *[0.5] * 4]
    )

    new, top, (batch, plan) = evolution.new_x, evolution.x, ask_with_plan(opt)
    current, scale_factor = new[plan.target], plan.scale_factor[:, None]
    mutants = (
        current + scale_factor * (top[plan.pbest] - current) + scale_factor * (new[plan.r1] - top[plan.r2])
    )
    assert_allclose(batch.x, np.where(plan.mask, mutants, current))


def test_the_best_of_a_group_is_drawn_as_if_the_group_were():
    rng = np.random.default_rng(0)
    drawn = np.concatenate([group_best_places(rng, 8, 3) for _ in range(2000)])
    every_group = [min(group) for group in itertools.combinations(range(8), 3)]
    assert_allclose(np.bincount(drawn) / len(drawn), np.bincount(every_group) / len(every_group), atol=0.012)


@pytest.mark.parametrize(("spent", "elite"), [(0, 50), (750, 13), (900, 5)])
def test_mde_pbx_crosses_with_an_elite_that_narrows(spent, elite):
    opt, evolution = populated("mde-pbx", np.arange(100), budget=1000)
    evolution.context.spent = spent
    assert {donor for _ in range(10) for donor in evolution.draw().donor} == set(range(elite))
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    r1, r2 = x[plan.partners.T]
    mutants = x + plan.scale_factor[:, None] * (x[plan.group_best] - x + r1 - r2)
    assert_allclose(batch.x, np.where(plan.mask, mutants, x[plan.donor]))


def test_mde_pbx_moves_its_means_a_random_part_of_the_way():
    opt, evolution = populated("mde-pbx", np.ones(4))
    parts = []
    for _ in range(200):
        evolution.reset()
        _, plan = play(opt, {0: 1})
        moved = np.array([evolution.mean_scale_factor - 0.5, evolution.mean_crossover_rate - 0.6])
        parts.append(moved / [plan.scale_factor[0] - 0.5, plan.crossover_rate[0] - 0.6])
    assert_allclose([np.min(parts, axis=0), np.max(parts, axis=0)], [[0, 0], [0.2, 0.1]], atol=0.01)
