"""The quasi-Newton search by itself, and its parts against cases worked out by hand."""

import numpy as np
import pytest
from scipy.optimize import rosen

import asktell
from asktell.core import ranking
from asktell.core.search import Context, Results
from asktell.core.space import Space
from asktell.local import noise
from asktell.local.curvature import DenseModel, LimitedModel
from asktell.local.descent import Descent
from asktell.local.line_search import LineSearch
from asktell.local.quadratic_program import nearest_feasible


def descend(function, start, space=None, constraints=None, limit=20_000):
    """Returns the end, its value, and the points of each step."""
    box = Space(space or [(-2.0, 3.0)] * len(start)).box
    context = Context(box, np.random.default_rng(1), limit)

    def evaluate(unit):
        x = box.to_user(unit)
        limits = constraints and np.array([constraints(row) for row in x])
        return ranking.score(np.array([function(row) for row in x]), limits), limits

    unit = box.to_unit(np.array([start], dtype=float))
    scores, limits = evaluate(unit)
    context.constraint_count = constraints and limits.shape[1]
    search, steps = Descent(context, unit[0], scores[0], limit=limit), []
    while not search.finished:
        (proposal,) = search.propose(None)
        assert ((proposal.x >= 0) & (proposal.x <= 1)).all()
        steps.append(box.to_user(proposal.x))
        scores, limits = evaluate(proposal.x)
        search.accept(Results.of(proposal, ranking.value(scores), limits))
    return box.to_user(search.x[None])[0], ranking.value(search.score), steps


def tilted_bowl(x):
    z = np.cumsum(x - 1) * np.logspace(0, 2, len(x))
    return z @ z


def test_a_gradient_comes_in_one_batch():
    x, _, steps = descend(rosen, [0.2, 1.0, 0.5, 2.0, 0.0, 1.5, 1.0])
    np.testing.assert_allclose(x, 1, atol=1e-7)
    assert {1, 7} <= {len(step) for step in steps} <= {1, 5, 7, 14}  # Trial, noise, one side, both.


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e3)])
def test_the_objective_s_units_do_not_matter(scale, offset):
    x, _, steps = descend(lambda x: scale * tilted_bowl(x) + offset, [2.0, -1.0, 0.0, 2.5])
    np.testing.assert_allclose(x, 1, atol=1e-5)
    assert sum(map(len, steps)) < 400


def test_six_printed_digits_are_enough():
    _, value, _ = descend(lambda x: float(f"{tilted_bowl(x):.5e}"), [2.0, -1.0, 0.0, 2.5, 0.3, 1.7])
    assert value < 1e-12


def test_it_gets_down_to_a_solver_s_noise():
    rng = np.random.default_rng(0)
    x, _, _ = descend(lambda x: tilted_bowl(x) + 1e-6 * rng.normal(), [2.0, -1.0, 0.0, 2.5])
    assert tilted_bowl(x) < 1e-5


def test_a_minimum_on_the_bounds_is_met_exactly():
    x, _, _ = descend(lambda x: (x[0] - 4) ** 2 + (x[1] - x[0] / 2) ** 2 + x[2], [0.0, 0.0, 0.0])
    assert (x[0], x[2]) == (3.0, -2.0) and x[1] == pytest.approx(1.5, abs=1e-6)


def test_integers_and_choices_stay_put():
    space = {"a": (-2, 3), "n": asktell.Integer(0, 9), "c": asktell.Choice(["x", "y", "z"])}
    x, _, steps = descend(lambda x: (x[0] - x[1] / 4) ** 2 + x[1] + x[2], [0.0, 6, 1], space)
    assert (np.concatenate(steps)[:, 1:] == [6, 1]).all() and x[0] == pytest.approx(1.5, abs=1e-6)


def test_it_follows_a_curved_constraint_to_a_feasible_end():
    x, _, steps = descend(np.sum, [2.0, 2.5], constraints=lambda x: [x @ x - 2])
    assert x @ x <= 2 and sum(map(len, steps)) < 150
    np.testing.assert_allclose(x, -1, atol=1e-4)


def test_a_step_that_ends_on_a_constraint_is_not_lengthened():
    _, _, steps = descend(lambda x: x[0] ** 2, [2.0], constraints=lambda x: [1.5**4 - x[0] ** 4])
    assert np.concatenate(steps).min() > 1.4


@pytest.mark.parametrize("function", [lambda x: 7.0, lambda x: 1.0 if (x == 0.5).all() else np.nan])
def test_it_gives_up_soon_on_a_plateau_and_among_failures(function):
    x, _, steps = descend(function, [0.5, 0.5, 0.5])
    assert (x == 0.5).all() and sum(map(len, steps)) <= 15


def test_it_steps_back_from_a_region_that_fails():
    x, _, _ = descend(lambda x: np.nan if x[0] > 1.01 else np.sqrt(1e-2 + tilted_bowl(x)), [-1.5, 2.0])
    np.testing.assert_allclose(x, 1, atol=1e-5)


def test_many_variables_take_the_limited_memory():
    weights = np.linspace(1, 10, 160)
    _, value, _ = descend(lambda x: weights @ (x - 1) ** 2, np.zeros(160), limit=6000)
    assert value < 1e-8


def test_the_limit_is_kept():
    assert sum(map(len, descend(rosen, np.zeros(6), limit=50)[2])) in range(44, 51)


def test_the_dense_update_is_the_bfgs_formula():
    model, step, change = DenseModel(2, 1.0), np.array([1.0, 0.0]), np.array([2.0, 1.0])
    model.update(step, change, damped=False)
    np.testing.assert_allclose(model.root.T @ model.root, [[2.0, 1.0], [1.0, 1.5]])  # I - ssᵀ + yyᵀ/2


def test_the_limited_model_meets_the_secant_equation():
    model, step, change = LimitedModel(3, 1.0), np.array([0.1, 0.0, 0.2]), np.array([0.3, 0.1, 0.5])
    model.update(step, change, damped=False)
    np.testing.assert_allclose(model.step(np.full(3, 0.5), -change[None], np.empty(0))[0], step, atol=1e-15)


def test_the_line_search_lands_on_a_parabola_s_vertex():
    search = LineSearch(slope=-6.0, noise=0.0, patience=0.01, longest=10.0)  # t² - 6t
    search.record(1.0, -5.0)
    assert search.next_length() == pytest.approx(3.0)
    search.record(3.0, -9.0)
    assert search.next_length() is None


def test_noise_is_measured_apart_from_slope_and_curvature():
    rng, smooth = np.random.default_rng(0), 5 + 3 * noise.POSITIONS - 40 * noise.POSITIONS**2
    measured = noise.Noise(smooth[:, None] + 1e-4 * rng.normal(size=(6, 400))).measured
    assert np.sqrt(np.mean(measured**2)) == pytest.approx(1e-4, rel=0.1)


def test_the_quadratic_program_projects_and_prices():
    point, multipliers = nearest_feasible(
        np.array([2.0, 2.0]), np.array([[1.0, 1.0], [1.0, 0.0]]), np.array([2.0, 5.0])
    )
    np.testing.assert_allclose([point, multipliers], [[1, 1], [1, 0]], atol=1e-12)
    assert not nearest_feasible(np.zeros(1), np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0]))
