"""One population of MP-AIDEA against Algorithms 3 and 4 of Di Carlo, Vasile and Minisci (2019)."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from asktell.core.internals import Internals

from .scenes import ask_with_plan, play, populated

# The farthest from the centroid (0.5, 0.5) are 0.25 away.
DIAMOND = np.array([[0.75, 0.5], [0.25, 0.5], [0.5, 0.6], [0.5, 0.4]])


def alone(values, *arguments, **options):
    opt, search = populated("mp-aidea", values, *arguments, populations=1, **options)
    return opt, search.explorers[0].population


def move_to(opt, population, x):
    """A generation in which no trial wins, and after which the members are at `x`."""
    batch = opt.ask()
    population.x = x.copy()
    opt.tell(batch, np.full(len(batch), 1e9))


def test_the_density_starts_as_a_mesh_of_d_plus_1_squared_nodes():
    _, population = alone(np.arange(5.0), 2)
    assert_allclose(population.settings.nodes.T, list(itertools.product([0.1, 0.545, 0.99], [-1, 0, 1])))


def test_the_settings_fill_the_papers_ranges():
    opt, _ = alone(np.arange(5000.0))
    _, plan = ask_with_plan(opt)
    assert (plan.crossover_rate.min(), plan.crossover_rate.max(), plan.scale_factor.min()) == (
        0.1,
        0.99,
        -0.5,
    )
    assert 0.99 < plan.scale_factor.max() <= 1
    high = plan.crossover_rate > 0.8
    assert plan.mask[high].mean() == pytest.approx(0.25 + 0.75 * plan.crossover_rate[high].mean(), abs=0.02)


def test_trials_follow_equations_2_to_5_with_one_coin_a_generation():
    x = np.random.default_rng(0).random((6, 20))
    opt, population = alone(np.array([3.0, 2, 0, 1, 4, 5]), x=x)
    x, best, coins, repairs = population.x.copy(), x[2], [], 0
    for _ in range(100):
        batch, plan = play(opt, {})
        coins.append(plan.towards_best)
        g = 0 if plan.towards_best else 1
        for i, (trial, f, e, (r1, r2, r3)) in enumerate(
            zip(batch.x, plan.scale_factor, plan.mask, plan.partners, strict=True)
        ):
            assert len({i, r1, r2, r3}) == 4
            mutant = g * x[r1] + (1 - g) * x[i] + f * (x[r2] - x[r3]) + (1 - g) * f * (best - x[i])
            u = np.where(e, mutant, x[i])
            repairs += ((u < 0) | (u > 1)).sum()
            assert_allclose(trial, np.where(u < 0, x[i] / 2, np.where(u > 1, (x[i] + 1) / 2, u)), atol=1e-15)
    assert 35 < sum(coins) < 65
    assert repairs > 100


def test_winners_write_their_settings_in_order_of_gain_and_a_tie_writes_nothing():
    opt, population = alone(np.arange(6.0) + 10, 2)
    mesh = population.settings.nodes.copy()
    batch, plan = play(opt, {1: 4.0, 3: 1e-9, 4: 0.0})
    assert_array_equal(population.x[[1, 3, 4]], batch.x[[1, 3, 4]])
    assert_array_equal(population.settings.nodes[:, :-2], mesh[:, 2:])
    assert_array_equal(
        population.settings.nodes[:, -2:], [plan.crossover_rate[[3, 1]], plan.scale_factor[[3, 1]]]
    )


def test_a_win_over_a_failure_teaches_nothing():
    opt, population = alone(np.full(5, np.nan), 2)
    opt.tell(opt.ask(), [1.0, 2.0, np.nan, 3.0, 4.0])
    assert np.isfinite(opt.population.values).sum() == 4
    assert not population.settings.gains.any()


@pytest.mark.parametrize(
    ("scales", "contracted"),
    [([0.21], False), ([0.19], True), ([2, 0.41], False), ([2, 0.39], True), ([0.5, 0.15], True)],
)
def test_contraction_is_a_fifth_of_the_widest_radius_ever(scales, contracted):
    opt, population = alone(np.arange(4.0), x=DIAMOND)
    for scale in scales:
        assert not population.contracted
        move_to(opt, population, 0.5 + scale * (DIAMOND - 0.5))
    assert population.radius() == pytest.approx(0.25 * scales[-1])
    assert population.contracted == contracted


@pytest.mark.parametrize(("options", "tol"), [({"contraction": 0.6}, None), ({}, 0.13)])
def test_the_option_and_the_users_tolerance_each_set_the_limit(options, tol):
    opt, population = alone(np.arange(4.0), x=DIAMOND, **options)
    Internals(opt).tol = tol
    move_to(opt, population, 0.5 + 0.5 * (DIAMOND - 0.5))
    assert population.contracted


def test_a_population_that_never_contracts_stops_after_10_d_generations():
    opt, population = alone(np.arange(4.0), x=DIAMOND)
    while not population.contracted:
        play(opt, {})
    assert opt.generation == 20


def test_a_restart_forgets_the_members_the_density_and_the_widest_radius():
    opt, population = alone(np.arange(4.0) + 10, x=DIAMOND)
    mesh, small = population.settings.nodes.copy(), 0.5 + 0.1 * (DIAMOND - 0.5)
    play(opt, {0: 1.0})
    population.inflate(small)
    opt.tell(opt.ask(), np.arange(4.0) + 20)
    assert_array_equal(opt.population.x, small)
    assert_array_equal(population.settings.nodes, mesh)
    play(opt, {})
    assert not population.contracted
