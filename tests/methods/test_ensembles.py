"""SaDE, EPSDE and CoDE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from .scenes import ask_with_plan, play, populated


def rand_1(x, best, r, f, u):
    return r[0] + f * (r[1] - r[2])


def current_to_rand(x, best, r, f, u):
    return x + u * (r[0] - x) + f * (r[1] - r[2])


STRATEGIES = {
    "sade": [
        rand_1,
        lambda x, best, r, f, u: x + f * (best - x) + f * (r[0] - r[1]) + f * (r[2] - r[3]),
        lambda x, best, r, f, u: r[0] + f * (r[1] - r[2]) + f * (r[3] - r[4]),
        current_to_rand,
    ],
    "epsde": [lambda x, best, r, f, u: best + f * (r[0] - r[1]) + f * (r[2] - r[3]), rand_1, current_to_rand],
    "code": [rand_1, lambda x, best, r, f, u: r[0] + u * (r[1] - r[2]) + f * (r[3] - r[4]), current_to_rand],
}


@pytest.mark.parametrize("method", STRATEGIES)
def test_each_trial_follows_its_strategy(method):
    opt, _ = populated(method, -np.arange(24))
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    assert set(plan.strategy) == set(range(len(STRATEGIES[method])))
    for row, target in enumerate(plan.target):
        formula = STRATEGIES[method][plan.strategy[row]]
        mutant = formula(x[target], x[-1], x[plan.parents[row, 2:]], plan.scale_factor[row], plan.first[row])
        crossed = mutant if formula is current_to_rand else np.where(plan.mask[row], mutant, x[target])
        assert_allclose(batch.x[row], crossed)


def test_sade_learns_from_the_last_fifty_generations_only():
    opt, evolution = populated("sade", np.ones(40))

    def favour(strategy, generations):
        crossover_rates = []
        for _ in range(generations):
            batch, plan = ask_with_plan(opt)
            wins = (plan.strategy == strategy) & (plan.crossover_rate > 0.5)
            opt.tell(batch, np.where(wins, -opt.evaluations, 1e9))
            crossover_rates.append(plan.crossover_rate[wins])
        return np.concatenate(crossover_rates)

    crossover_rates = favour(2, 49)
    assert np.bincount(evolution.draw().strategy).tolist() == [10] * 4
    crossover_rates = np.concatenate([crossover_rates, favour(2, 1)])
    merits = np.array([0, 0, len(crossover_rates) / 500, 0]) + 0.01
    assert_allclose(evolution.chances, merits / merits.sum())
    assert_allclose(evolution.mean_crossover_rates, [0.5, 0.5, np.median(crossover_rates), 0.5])
    assert_allclose(np.bincount(evolution.draw().strategy, minlength=4), 40 * evolution.chances, atol=1)
    favour(None, 49)
    assert evolution.chances[2] > 0.25
    favour(None, 1)
    assert_allclose(evolution.chances, 0.25)


def test_an_epsde_winner_keeps_its_settings_and_half_the_losers_copy_a_winners():
    def settings(plan):
        return np.column_stack([plan.strategy, plan.scale_factor, plan.crossover_rate])

    opt, _ = populated("epsde", np.ones(1000))
    first, second = settings(play(opt, {7: 1})[1]), settings(play(opt, {})[1])
    assert set(first[:, 1]) == {0.4, 0.5, 0.6, 0.7, 0.8, 0.9}
    assert set(first[:, 2]) == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}
    assert (second == first[7]).all(axis=1).mean() == pytest.approx(0.5, abs=0.05)

    third = settings(play(opt, dict.fromkeys(range(500), 1))[1])
    kept = (settings(play(opt, {})[1]) == third).all(axis=1)
    assert kept[:500].all() and kept[500:].mean() < 0.3


def test_code_tries_three_strategies_on_each_member_and_keeps_the_best():
    opt, _ = populated("code", np.full(6, 5.0))
    before, (batch, plan) = opt.population.x, ask_with_plan(opt)
    assert set(zip(plan.scale_factor, plan.crossover_rate, strict=True)) == {
        (1.0, 0.1),
        (1.0, 0.9),
        (0.8, 0.2),
    }
    values = [[1, 4, 3, 6, 9, None], [2, 1, 2, 7, 9, None], [3, 3, 1, 8, 5, None]]  # A row a strategy.
    opt.tell(batch, np.ravel(values))
    assert_array_equal(opt.population.x, [*batch.x[[0, 7, 14]], before[3], batch.x[16], before[5]])
    assert opt.generation == 1
