"""The mechanisms of Brest and Maučec (2011)."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.algorithms.auto.population_members import StrictBestEvolution
from asktell.algorithms.de.jdelscop import BEST_BIN, RAND_BIN, RAND_EXP, control_ranges, survivors

from .scenes import ask_with_plan, play, populated, step_sizes

VALUES = np.random.default_rng(2).permutation(2000)


def late_in_the_run():
    opt, evolution = populated("jdelscop", VALUES, dimension=8)
    evolution.context.spent, evolution.stage = opt.budget // 2 + 1, 3
    return opt, evolution


def test_each_half_of_the_population_has_its_strategy():
    _, plan = ask_with_plan(populated("jdelscop", np.ones(13), dimension=200)[0])
    assert plan.strategy.tolist() == [RAND_BIN] * 6 + [RAND_EXP] * 7
    runs = (plan.mask & ~np.roll(plan.mask, 1, axis=1)).sum(axis=1)
    assert (runs[:6] > 1).all() and (runs[6:] <= 1).all()


def test_a_tenth_of_the_trials_start_from_the_best_once_half_the_budget_is_spent():
    opt, _ = late_in_the_run()
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    greedy = plan.strategy == BEST_BIN
    assert greedy.mean() == pytest.approx(0.1, abs=0.02)
    _, r2, r3 = x[plan.partners.T]
    mutants = x[VALUES.argmin()] + plan.controls[:, :1] * (r2 - r3)  # The sign never changes.
    assert_allclose(batch.x[greedy], np.where(plan.mask, mutants, x)[greedy])


@pytest.mark.parametrize("share", [0.26, 0.5])
def test_no_trial_starts_from_the_best_until_then(share):
    opt, evolution = populated("jdelscop", VALUES)
    evolution.context.spent = int(share * opt.budget)
    assert BEST_BIN not in evolution.draw().strategy


def test_a_trial_from_the_best_need_only_match_its_target():
    opt, _ = late_in_the_run()
    batch, plan = ask_with_plan(opt)
    opt.tell(batch, np.full(len(batch), 1000.0))
    assert (VALUES[plan.strategy == BEST_BIN] > 1000).any()
    assert_array_equal(opt.population.values, np.minimum(VALUES, 1000))


def test_in_auto_a_trial_from_the_best_must_match_the_best():
    opt, evolution = late_in_the_run()
    evolution.__class__ = StrictBestEvolution
    batch, plan = ask_with_plan(opt)
    values = np.tile([0.0, 0.5], len(batch) // 2)  # The best member has 0.
    opt.tell(batch, values)
    wins = values <= np.where(plan.strategy == BEST_BIN, 0, VALUES)
    assert sorted(opt.population.values) == sorted(np.where(wins, values, VALUES))


def test_three_in_four_uphill_differences_change_sign():
    opt, _ = populated("jdelscop", VALUES)
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    r1, r2, r3 = plan.partners.T
    taken = np.arange(len(x)), plan.mask.argmax(axis=1)
    signs = (batch.x - x[r1])[taken] / (x[r2] - x[r3])[taken] / plan.controls[:, 0]
    uphill = VALUES[r2] > VALUES[r3]
    assert_allclose(signs[~uphill], 1)
    assert_allclose(np.abs(signs), 1)
    assert (signs[uphill] < 0).mean() == pytest.approx(0.75, abs=0.04)


def test_each_strategy_draws_its_controls_on_its_own_intervals():
    _, evolution = late_in_the_run()
    plans = [evolution.draw() for _ in range(20)]
    intervals = {
        RAND_BIN: [(0.1 + 2000**-0.5, 0.0), (1.0, 1.0)],
        RAND_EXP: [(0.5, 0.3), (1.0, 1.0)],
        BEST_BIN: [(0.4, 0.7), (1.0, 0.95)],
    }
    for strategy, interval in intervals.items():
        controls = np.concatenate([plan.controls[plan.strategy == strategy] for plan in plans])
        assert_allclose([controls.min(axis=0), controls.max(axis=0)], interval, atol=0.006)


def test_a_winner_stores_only_the_controls_of_the_strategy_it_used():
    opt, evolution = populated("jdelscop", np.ones(200))
    _, plan = play(opt, dict.fromkeys(range(0, 200, 2), 0.5))
    expected = np.tile((0.5, 0.9), (200, 3, 1))
    expected[0:100:2, RAND_BIN], expected[100::2, RAND_EXP] = plan.controls[0:100:2], plan.controls[100::2]
    assert_array_equal(evolution.controls, expected)


def test_a_coordinate_past_a_bound_is_set_on_it():
    corners = np.random.default_rng(0).choice([0.01, 0.99], (20, 10))
    _, evolution = populated("jdelscop", np.ones(20), x=corners)
    trials = evolution.build(evolution.draw())
    assert (trials.min(), trials.max()) == (0, 1)


def test_the_reduction_keeps_the_better_of_each_pair_within_a_half():
    # The pairs are (0, 2), (1, 3), (4, 6) and (5, 7).
    assert survivors(1j * np.array([1, 4, 2, 3, 80, 50, 70, 60])).tolist() == [0, 3, 6, 5]
    # Of 9, the last is unpaired, and takes the fifth place.
    assert survivors(1j * np.array([1, 4, 2, 3, 80, 50, 70, 60, 0])).tolist() == [0, 3, 6, 5, 8]


@pytest.mark.parametrize("size", [7, 10, 13, 25, 50, 100])
def test_the_best_member_survives_wherever_it_stands(size):
    for best in range(size):
        rows = survivors(1j * (np.arange(size) != best))
        assert best in rows and len(set(rows)) == (size + 1) // 2


def test_survivors_keep_their_controls():
    opt, evolution = populated("jdelscop", [1, 4, 2, 3, 80, 50, 70, 60], budget=32)
    evolution.controls[:] = np.arange(8)[:, None, None] / 10
    play(opt, {})
    assert opt.population.values.tolist() == [1, 3, 70, 50]
    assert evolution.controls[:, 0, 0].tolist() == [0.0, 0.3, 0.6, 0.5]


def test_each_size_has_a_quarter_of_the_budget():
    """The paper's Table 1, at a hundredth of its budget."""
    opt = asktell.create("jdelscop", [(0, 1)] * 3, budget=5200, seed=1)
    assert Counter(step_sizes(opt)) == {100: 13, 50: 26, 25: 52, 13: 100}


@pytest.mark.parametrize(("as_printed", "last"), [(False, 0), (True, 80)])
def test_as_printed_the_place_left_over_keeps_its_occupant(as_printed, last):
    opt, _ = populated("jdelscop", [1, 4, 2, 3, 80, 50, 70, 60, 0], budget=36, as_printed=as_printed)
    play(opt, {})
    assert opt.population.values.tolist() == [1, 3, 70, 50, last]


def test_the_pairs_of_algorithm_3_where_the_size_is_no_multiple_of_four():
    # Of 10, they are (0, 2), (1, 3), (5, 7) and (6, 8). Of 11, the last two are (5, 8) and (6, 9).
    assert survivors(-1j * np.arange(10)).tolist() == [2, 3, 7, 8, 9]
    assert survivors(-1j * np.arange(11)).tolist() == [2, 3, 8, 9, 10, 7]
    assert survivors(np.zeros(8, dtype=complex)).tolist() == [0, 1, 4, 5]  # Eq. 11 needs a strict gain.


def test_a_population_is_never_halved_to_fewer_than_four():
    opt = asktell.create("jdelscop", [(0, 1)] * 3, budget=224, seed=1, population_size=14)
    assert Counter(step_sizes(opt)) == {14: 4, 7: 8, 4: 28}


def test_a_difference_between_equals_keeps_its_sign():
    opt, _ = populated("jdelscop", np.ones(20))
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    r1, r2, r3 = x[plan.partners.T]
    assert_allclose(batch.x, np.where(plan.mask, r1 + plan.controls[:, :1] * (r2 - r3), x))


def test_each_mask_follows_its_members_crossover_rate():
    _, evolution = populated("jdelscop", VALUES, dimension=100)
    sizes = evolution.draw().mask.sum(axis=1)
    assert np.median(sizes[:1000]) == pytest.approx(90, abs=1)
    assert np.median(sizes[1000:]) == pytest.approx(6.5, abs=1)  # 0.9^k is a half at k = 6.6.


def test_the_ranges_of_the_controls_are_those_of_section_5_2():
    assert_allclose(control_ranges(25)[0], [(0.1 + 1 / 5, 0), (0.5, 0.3), (0.4, 0.7)])
    assert_allclose(control_ranges(25)[1], [(1, 1), (1, 1), (1, 0.95)])


def test_there_are_three_reductions_and_more_budget_starts_them_again():
    opt = asktell.create("jdelscop", [(0, 1)] * 3, budget=256, seed=1, population_size=64)
    step_sizes(opt)
    assert len(opt.population.x) == 8
    opt.extend(1000)
    assert len(opt.ask()) == 63
