"""Each kind of problem that one of `auto`'s parts is there for."""

import itertools

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import ortho_group

import asktell
from asktell.core.access import Observer


def solve(function, space, budget, *, in_flight=1, seed=1, **options):
    """Returns the result and the activities seen. Of several points in flight, a random one finishes next."""
    opt = asktell.Auto(space, budget=budget, seed=seed, asynchronous=in_flight > 1, **options)
    rng, running, activities = np.random.default_rng(seed), [], set()
    while not opt.done:
        running.extend(opt.ask(in_flight - len(running)))
        activities.add(Observer(opt).activity)
        point = running.pop(rng.integers(len(running)))
        outcome = function(point.x)
        opt.tell(point, *(outcome if isinstance(outcome, tuple) else [outcome]))
    return opt.result(), activities


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))).sum()


def ellipsoid(dimension):
    axes = ortho_group.rvs(dimension, random_state=1) * np.logspace(0, 2, dimension)
    return lambda x: (((x - 1) @ axes) ** 2).sum()


@pytest.mark.parametrize("dimension", [1, 5])
def test_a_sum_of_terms_is_searched_along_its_axes(dimension):
    result, activities = solve(rastrigin, [(-5, 9)] * dimension, 100 * dimension)
    assert result.fun < 1e-8 and "searching along each axis" in activities


def test_coupled_variables_are_not():
    result, activities = solve(rosen, [(-2, 3)] * 3, 400)
    assert result.fun < 1e-10 and "searching along each axis" not in activities


@pytest.mark.parametrize("seed", range(6))
def test_one_coupled_pair_does_not_trap_the_axis_search(seed):
    result, _ = solve(lambda x: rosen(x[:2]) + x[2:] @ x[2:], [(-2, 3)] * 6, 600, seed=seed)
    assert result.fun < 1e-8


def test_stragglers_do_not_hold_up_a_descent():
    result, _ = solve(ellipsoid(8), [(-5, 5)] * 8, 600, in_flight=8)
    assert result.fun < 1e-8


def test_a_start_is_refined_though_results_overlap():
    result, _ = solve(ellipsoid(3), [(-5, 5)] * 3, 400, in_flight=4, x0=[0, 0, 0])
    assert result.fun < 1e-10


def test_steps_without_a_gradient_go_to_cma_es():
    smooth = ellipsoid(4)
    result, activities = solve(lambda x: np.floor(np.sqrt(smooth(x)) * 10), [(-5, 5)] * 4, 2500)
    assert result.fun == 0 and any("CMA-ES" in activity for activity in activities)


def test_the_opening_descent_persists_through_slight_noise():
    rng, weights = np.random.default_rng(0), np.logspace(0, 6, 10)
    result, _ = solve(lambda x: weights @ (x - 1) ** 2 * rng.normal(1, 1e-3), [(-5, 5)] * 10, 1000)
    assert result.fun < 1e-8


def test_heavy_noise_is_no_obstacle():
    rng, smooth = np.random.default_rng(0), ellipsoid(3)
    result, _ = solve(lambda x: smooth(x) * rng.lognormal(0, 0.2), [(-5, 5)] * 3, 2000)
    assert smooth(result.x) < 1e-4


def test_the_distinct_minima_are_listed_best_first():
    def wells(x):  # Minima near (±1, ±1), each of its own depth.
        return ((x**2 - 1) ** 2).sum() + 0.1 * x[0] + 0.2 * x[1] + 0.01 * x[0] * x[1]

    result, _ = solve(wells, [(-2, 2)] * 2, 2000)
    assert [tuple(minimum.x.round()) for minimum in result.minima] == [(-1, -1), (1, -1), (-1, 1), (1, 1)]


def test_a_constrained_design_with_mixed_variables():
    def beam(x):
        width, height, layers, metal = x
        sag = 1e4 / (width * height**3 * layers * [70, 210, 110][int(metal)])
        return width * height * layers * [2.7, 7.8, 4.5][int(metal)] + 3 * layers, [
            sag - 0.1,
            height - 4 * width,
        ]

    space = {
        "w": (0.5, 10),
        "h": (0.5, 10),
        "n": asktell.Integer(1, 8),
        "m": asktell.Choice(["al", "fe", "ti"]),
    }
    result, _ = solve(beam, space, 800)
    # With one layer of aluminium both constraints bind: h = 4w, and w h³ = 1e4 / 7.
    assert result.success and result.fun == pytest.approx(2.7 * np.sqrt(4e4 / 7) / 4 + 3, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_an_integer_moves_along_an_active_constraint(seed):
    def plates(x):  # More plates may be thinner, but no change of the count alone is an improvement.
        thickness, count = x
        return count * thickness + count**2 / 1000, [1 - count**1.5 * thickness]

    result, _ = solve(plates, {"thickness": (0.001, 1), "count": asktell.Integer(1, 30)}, 250, seed=seed)
    assert result.params["count"] == 9 and result.fun == pytest.approx(1 / 3 + 0.081, rel=1e-6)


def test_a_wide_integer_range_is_crossed_in_few_steps():
    space = {"a": asktell.Integer(0, 10**6), "b": asktell.Integer(0, 10**6)}
    result, _ = solve(lambda x: np.hypot(x[0] - 12_345, x[1] - 876_543), space, 1000)
    assert result.fun == 0


def test_a_space_smaller_than_the_budget_is_covered():
    values = dict(
        zip(itertools.product(range(4), repeat=3), np.random.default_rng(0).random(64), strict=True)
    )
    result, _ = solve(lambda x: values[tuple(x)], dict.fromkeys("abc", asktell.Choice(range(4))), 600)
    assert result.fun == min(values.values())


def test_a_thousand_variables():
    opt = asktell.Auto([(-5, 9)] * 1000, budget=4000, seed=1)
    values = []
    while not opt.done:
        batch = opt.ask()
        values.append(np.hypot.reduce(batch.x - 1, axis=1))
        opt.tell(batch, values[-1])
    assert opt.result().fun < values[0].min() / 2


def test_a_longer_noisy_run_still_recommends_a_point_near_the_optimum():
    """Repeated points at the region's edge must not crowd the central ones out of the model."""
    rng = np.random.default_rng(0)

    def noisy(x):
        return x.sum() + rng.normal(0, 0.02), [x @ x - 0.75 + rng.normal(0, 0.02)]

    x = solve(noisy, [(-1, 1)] * 3, 700, noisy=True)[0].x
    assert x.sum() < -1.5 + 0.02 and x @ x < 0.75 + 0.02
