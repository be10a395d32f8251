"""Classic DE, jDE, ODE and opposition, and the selection that all methods share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell

from .scenes import ask_with_plan, play, populated, sphere, step_sizes


def test_a_trial_is_the_mutant_crossed_with_its_target():
    opt, _ = populated("de", [5, 4, 0, 3, 2, 1], strategy="best/1/bin", mutation=0.7, recombination=0.5)
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    for i, (r1, r2) in enumerate(plan.partners):
        assert_allclose(batch.x[i], np.where(plan.mask[i], x[2] + 0.7 * (x[r1] - x[r2]), x[i]))


@pytest.mark.parametrize(
    ("method", "ties_win"), [("de", True), ("jdelscop", True), ("jde", False), ("jade", False)]
)
def test_selection_is_one_to_one(method, ties_win):
    opt, _ = populated(method, [1, 1, 1, 1, None])
    before, batch = opt.population.x, opt.ask()
    opt.tell(batch, [0, 1, 2, None, None])
    replaced = np.array([True, ties_win, False, False, False])
    assert_array_equal(opt.population.x, np.where(replaced[:, None], batch.x, before))


def test_an_asynchronous_trial_uses_a_result_from_the_same_generation():
    opt, _ = populated("de", np.ones(4), recombination=1.0, asynchronous=True)
    opt.tell(opt.ask(), [0])
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    r1, r2, r3 = plan.partners[0]
    assert (plan.target[0], {r1, r2, r3}) == (1, {0, 2, 3})
    assert_allclose(batch.x[0], x[r1] + 0.5 * (x[r2] - x[r3]))


def test_a_generation_too_large_for_the_cache_is_built_like_any_other():
    opt, _ = populated("jde", np.arange(40), dimension=1000)
    x, (batch, plan) = opt.population.x, ask_with_plan(opt)
    r1, r2, r3 = x[plan.partners.T]
    assert_allclose(batch.x, np.where(plan.mask, r1 + plan.controls[:, :1] * (r2 - r3), x))


def test_mtde_is_de_with_every_topology():
    runs = [populated("mtde", np.arange(30))[0], populated("de", np.arange(30), topology="multi")[0]]
    assert_array_equal(*(opt.ask().x for opt in runs))


def test_jde_keeps_new_controls_only_with_a_winning_trial():
    opt, evolution = populated("jde", np.ones(200))
    _, plan = play(opt, dict.fromkeys(range(100), 0.5))
    is_new = (plan.controls != (0.5, 0.9)).any(axis=1)
    assert is_new[:100].any() and is_new[100:].any()
    assert_array_equal(evolution.controls[:100], plan.controls[:100])
    assert (evolution.controls[100:] == (0.5, 0.9)).all()


def test_opposition_keeps_the_better_half_of_a_sample_and_its_mirror_image():
    opt = asktell.create("de", [(0, 10), (-3, 1)], budget=99, seed=1, population_size=6, init="opposition")
    batch = opt.ask()
    assert_allclose(batch.x[:6] + batch.x[6:], [(10, -2)] * 6)
    opt.tell(batch, sphere(batch.x))
    assert sorted(opt.population.values) == sorted(sphere(batch.x))[:6]


def test_ode_jumps_within_the_populations_own_extent():
    x = [[0.1, 0.5], [0.2, 0.9], [0.3, 0.6], [0.6, 0.5]]
    opt, evolution = populated("ode", [1, 3, 5, 7], x=x)
    evolution.jumps_next = True
    batch = opt.ask()
    assert_allclose(batch.x, [[0.6, 0.9], [0.5, 0.5], [0.4, 0.8], [0.1, 0.9]])
    opt.tell(batch, [2, 4, 6, 8])
    assert sorted(opt.population.values) == [1, 2, 3, 4]


def test_ode_jumps_after_three_generations_in_ten():
    opt, _ = populated("ode", np.ones(4), budget=5200)
    steps = len(step_sizes(opt))
    assert steps / opt.generation - 1 == pytest.approx(0.3, abs=0.04)


def test_a_population_too_small_for_its_mutation_is_refused():
    with pytest.raises(asktell.AskTellError, match="needs at least 6"):
        asktell.create("de", [(0, 1)], budget=10, strategy="rand/2/exp", population_size=5)
