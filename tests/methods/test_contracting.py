"""One population of MP-AIDEA against Algorithms 3 and 4 of Di Carlo, Vasile and Minisci (2019)."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.core.access import Setup

from .scenes import ask_with_plan, play, populated

# The farthest from the centroid (0.5, 0.5) are 0.25 away.
DIAMOND = np.array([[0.75, 0.5], [0.25, 0.5], [0.5, 0.6], [0.5, 0.4]])


def alone(values, *arguments, method="mp-aidea", **options):
    opt, search = populated(method, values, *arguments, populations=1, **options)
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
    Setup(opt).tol = tol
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


def test_the_mesh_grows_no_further_than_at_100_variables():
    assert [alone(np.arange(4.0), d)[1].settings.gains.size for d in (99, 150)] == [100**2, 101**2]


def test_as_printed_the_mesh_and_the_draws_span_the_papers_ranges():
    opt, population = alone(np.arange(3000.0), 2, as_printed=True)
    assert_allclose(population.settings.nodes.T, list(itertools.product([0.1, 0.545, 0.99], [-0.5, 0.25, 1])))
    _, plan = ask_with_plan(opt)
    assert_allclose([plan.crossover_rate.min(), plan.crossover_rate.max()], [0.1, 0.99])
    assert_allclose([plan.scale_factor.min(), plan.scale_factor.max()], [-0.5, 1])
    assert len(set(plan.scale_factor[plan.scale_factor < 0])) > 100


def test_as_printed_each_member_has_its_own_coin_any_partners_and_no_forced_coordinate():
    opt, population = alone(np.array([3.0, 2, 0, 1, 4]), 2, as_printed=True)
    x, mixed = population.x.copy(), 0
    for _ in range(5):
        batch, plan = play(opt, {})
        g, f, (r1, r2, r3) = 1 - plan.towards_best[:, None], plan.scale_factor[:, None], x[plan.partners.T]
        mutants = g * r1 + (1 - g) * x + f * (r2 - r3) + (1 - g) * f * (x[population.scores.argmin()] - x)
        assert_allclose(batch.x, np.where(plan.mask, mutants, x))
        mixed += 0 < g.sum() < 5
    assert mixed

    coins, partners, masks = zip(*(population.draw_choices(np.full(5, 0.3)) for _ in range(600)), strict=True)
    assert np.mean(coins) == pytest.approx(0.5, abs=0.03)
    assert len({tuple(rows[0]) for rows in partners}) > 115  # Of 5³.
    assert np.mean(masks) == pytest.approx(0.3, abs=0.02)


def test_as_printed_a_tie_loses_and_only_a_gain_above_3_writes_the_crossover_rate():
    opt, population = alone(np.arange(6.0) + 10, 2, as_printed=True)
    x = population.x.copy()
    batch, plan = play(opt, {1: 3.01, 3: 2.99, 0: 0.0, 2: 0.0, 4: 0.0, 5: 0.0})
    assert (batch.x != x)[[0, 2, 4, 5]].any()
    assert_array_equal(population.x[[0, 2, 4, 5]], x[[0, 2, 4, 5]])
    assert_array_equal(
        population.settings.nodes[:, -2:], [[0.1, plan.crossover_rate[1]], plan.scale_factor[[3, 1]]]
    )


def test_as_printed_the_radius_is_eq_7_in_the_problems_proportions():
    opt = asktell.AIDEA([(0, 1), (0, 4)], budget=999, seed=1, population_size=250, as_printed=True)
    batch = opt.ask()
    opt.tell(batch, np.arange(250))
    widest = np.linalg.norm(batch.x[:, None] - batch.x, axis=2).max()
    assert opt._ledger.search.explorers[0].population.radius() == pytest.approx(widest / 4)


@pytest.mark.parametrize(("method", "stops"), [("mp-aidea", True), ("mp-aidea-alr", False)])
def test_as_printed_only_the_2019_paper_caps_the_generations(method, stops):
    opt, population = alone(np.arange(4.0), x=DIAMOND, method=method, as_printed=True)
    for _ in range(20):
        play(opt, {})
    assert population.contracted == stops


def test_the_crossover_rates_and_the_scale_factors_come_from_their_own_coordinates():
    _, population = alone(np.arange(5.0), 2)
    population.settings.nodes[:] = [[0.3], [0.8]]
    assert_allclose(population.draw_settings().T, [(0.3, 0.8)] * 5)


def test_a_generation_is_as_many_trials_as_members_however_they_are_told():
    opt, _ = alone(np.arange(4.0), x=DIAMOND, asynchronous=True)
    generations = []
    for _ in range(8):
        opt.tell(opt.ask(), [1e9])
        generations.append(opt.generation)
    assert generations == [0, 0, 0, 1, 1, 1, 1, 2]


def test_a_radius_just_at_the_limit_has_contracted():
    opt, population = alone(np.arange(4.0), x=DIAMOND, contraction=1.0)
    play(opt, {})
    assert population.contracted


def test_as_printed_the_first_member_counts_in_the_radius():
    _, population = alone(np.arange(4.0), x=DIAMOND, as_printed=True)
    assert population.radius() == pytest.approx(0.5)
