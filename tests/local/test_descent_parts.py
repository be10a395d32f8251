"""The rules of the descent and its parts, against hand calculations and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from asktell.core import ranking
from asktell.local import noise
from asktell.local.curvature import DenseModel, LimitedModel, Stencil
from asktell.local.descent import Descent
from asktell.local.least_distance import shortest_vector
from asktell.local.line_search import LineSearch
from asktell.local.quadratic_program import nearest_feasible
from tests.auto.support import context_of, results_of, score

HESSIAN = np.array([[40.0, 10.0, 0.0], [10.0, 20.0, 5.0], [0.0, 5.0, 90.0]])
MIDDLE, NO_CONSTRAINTS = np.full(3, 0.5), np.empty(0)


def dense(hessian=HESSIAN):
    model = DenseModel(len(hessian), 1.0)
    model.root = np.linalg.cholesky(hessian).T
    return model


def hessian_of(model):
    return model.root.T @ model.root


def by_scipy(value, room, start):
    return minimize(value, start, method="SLSQP", constraints={"type": "ineq", "fun": room}, tol=1e-14).x


@pytest.mark.parametrize("seed", range(6))
def test_projections_are_scipys_and_meet_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    normals, target = rng.standard_normal((6, 3)) * np.logspace(-1, 1, 6)[:, None], 3 * rng.standard_normal(3)
    limits = normals @ rng.standard_normal(3) + 0.1
    expected = by_scipy(lambda x: (x - target) @ (x - target), lambda x: limits - normals @ x, target)
    point, multipliers = nearest_feasible(target, normals, limits)
    move, also_multipliers = shortest_vector(normals, limits - normals @ target)
    assert_allclose([point, target + move, target - multipliers @ normals], [expected] * 3, atol=1e-5)
    assert_allclose(multipliers, also_multipliers, atol=1e-8)


@pytest.mark.parametrize("solve", [shortest_vector, lambda *given: nearest_feasible(np.zeros(1), *given)])
@pytest.mark.parametrize("size", [1e-12, 1.0, 1e7])
def test_a_projection_knows_when_there_is_no_point_whatever_the_units(solve, size):
    normals = np.array([[1.0], [-1.0], [0.0]])
    assert solve(normals, size * np.array([-1.0, 0.5, 1.0])) is None
    assert_allclose(solve(normals, size * np.array([-1.0, 2.0, 0.0]))[0], [-size])
    assert not np.concatenate(solve(normals, np.array([0.0, 1.0, 0.0]))).any()
    assert solve(normals, np.array([1.0, 1.0, -1.0])) is None


def test_the_projection_of_a_distant_target_is_feasible_in_spite_of_rounding():
    for far in np.geomspace(1e8, 1e9, 12):
        point, multipliers = nearest_feasible(np.array([far, 0.3]), np.array([[0.7, 0.0]]), np.array([0.07]))
        assert point[0] <= 0.1 + 1e-13
        assert_allclose([*point, *multipliers], [0.1, 0.3, far / 0.7], rtol=1e-5)


def test_differences_are_conjugate_and_as_long_as_asked():
    stencil = dense().stencil(MIDDLE, 0.01)
    assert_allclose(stencil.moves @ HESSIAN @ stencil.moves.T, 1e-4 * np.eye(3), atol=1e-15)
    assert not stencil.one_sided.any() and (stencil.lengths == 0.01).all()
    assert_allclose(dense().gradients(stencil, stencil.moves @ [[1.0], [2.0], [3.0]]), [[1, 2, 3]])
    assert_allclose(abs(dense().stencil(MIDDLE, 9.0).moves).max(axis=1), 0.1)
    assert_allclose(abs(dense().stencil(MIDDLE, 0.0).moves.diagonal()), 1e-15, rtol=0.1)


@pytest.mark.parametrize(("place", "sign"), [(0.0015, 1), (0.9985, -1)])
def test_a_variable_near_its_bound_moves_alone_and_inwards(place, sign):
    stencil = dense().stencil(np.array([place, 0.003, 0.5]), 0.01)
    assert stencil.one_sided.tolist() == [True, False, False] and not stencil.moves[1:, 0].any()
    assert_allclose(stencil.moves[0], [sign * 0.01 / np.sqrt(40), 0, 0])
    assert_allclose(stencil.moves[1:] @ HESSIAN @ stencil.moves[1:].T, 1e-4 * np.eye(2), atol=1e-15)


def test_a_stencil_stays_in_the_box():
    assert_allclose(
        Stencil(np.array([0.1, 0.9]), np.diag([-0.3, 0.3]), None, None).moves, np.diag([-0.1, 0.1])
    )


def test_calibration_scales_the_curvature_along_each_move():
    stencil = (model := dense()).stencil(MIDDLE, 0.01)
    model.calibrate(stencil, np.array([4.0, 1.0, 0.25]))
    assert_allclose(
        stencil.moves @ hessian_of(model) @ stencil.moves.T, np.diag([4e-4, 1e-4, 2.5e-5]), atol=1e-15
    )


def bfgs(hessian, step, change):
    image = hessian @ step
    return hessian - np.outer(image, image) / (step @ image) + np.outer(change, change) / (step @ change)


@pytest.mark.parametrize(
    ("share", "damped"), [(2.0, True), (0.5, True), (0.1, False), (0.1, True), (-1.0, True)]
)
def test_the_update_is_bfgs_with_powells_damping_and_al_baalis_scaling(share, damped):
    model, step = dense(), np.array([0.1, 0.2, 0.0])
    change = share * HESSIAN @ step + [2.0, -1.0, 3.0]  # The last term is orthogonal to the step.
    model.update(step, change, damped)
    if damped and share < 0.2:
        mix, share = 0.8 / (1 - share), 0.2
        change = mix * change + (1 - mix) * HESSIAN @ step
    assert_allclose(hessian_of(model), bfgs(min(share, 1) * HESSIAN, step, change), atol=1e-10)


@pytest.mark.parametrize("change", [-MIDDLE, 0 * MIDDLE])
def test_curvature_that_is_not_positive_is_passed_over(change):
    model, limited = dense(), LimitedModel(3, 1.0)
    model.update(MIDDLE, change, damped=False)
    limited.update(MIDDLE, change, damped=False)
    assert np.allclose(hessian_of(model), HESSIAN) and not limited.pairs


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [0, 2])
def test_the_step_is_the_quadratic_programs_minimum(seed, count):
    rng = np.random.default_rng(seed)
    x, gradients, levels = (
        rng.random(3),
        12 * rng.standard_normal((1 + count, 3)),
        rng.uniform(-1, 0.3, count),
    )
    step, multipliers = dense().step(x, gradients, levels)
    expected = by_scipy(
        lambda s: (gradients[0] @ s + s @ HESSIAN @ s / 2) / 50,
        lambda s: [*(-levels - gradients[1:] @ s), *(x + s), *(1 - x - s)],
        np.zeros(3),
    )
    assert_allclose(step, expected, atol=1e-6)
    free = abs(x + step - 0.5) < 0.5 - 1e-9
    assert_allclose((HESSIAN @ step + [1, *multipliers] @ gradients)[free], 0, atol=1e-8)


def test_a_violation_that_cannot_be_mended_whole_is_mended_in_part():
    gradients = np.array([[0.0, 0, 0], [1.0, 0, 0]])
    assert [dense().step(MIDDLE, gradients, np.array([each]))[0][0] for each in (0.8, 2.0)] == pytest.approx(
        [-0.4, -0.2]
    )


def test_the_limited_model_takes_differences_along_the_axes():
    model, x = LimitedModel(3, 4.0), np.array([0.004, 0.998, 0.6])
    model.calibrate(None, np.array([1.0, 25.0, 0.25]))
    stencil = model.stencil(x, 0.01)
    assert_allclose(stencil.moves, np.diag([0.005, -0.001, -0.01]))
    assert stencil.one_sided.tolist() == [True, False, False]
    assert model.stencil(x, 0.03).one_sided.tolist() == [True, True, False]
    assert_allclose(model.gradients(stencil, stencil.moves @ [[1.0], [2.0], [3.0]]), [[1, 2, 3]])


def test_the_limited_step_is_that_of_bfgs_on_the_last_twenty_pairs():
    model, steps = LimitedModel(3, 1.0), np.random.default_rng(0).standard_normal((22, 3))
    model.diagonal, gradient = np.array([1.0, 2.0, 5.0]), np.array([1.0, -2.0, 3.0])
    assert_allclose(model.step(MIDDLE, gradient[None], NO_CONSTRAINTS)[0], [-1, 1, -0.6])
    for count, step in enumerate(steps, 1):
        model.update(step, change := HESSIAN @ step, False)
        hessian = np.diag(model.diagonal) * (change @ (change / model.diagonal)) / (step @ change)
        for earlier in steps[:count][-20:]:
            hessian = bfgs(hessian, earlier, HESSIAN @ earlier)
        assert_allclose(hessian @ model.step(MIDDLE, gradient[None], NO_CONSTRAINTS)[0], -gradient)
    assert len(model.pairs) == 20


@pytest.mark.parametrize("bound", [0.0, 1.0])
def test_the_limited_step_leaves_out_a_variable_that_its_bound_holds(bound):
    model, sign, x = LimitedModel(2, 1.0), 1 - 2 * bound, np.array([bound, 0.5])
    model.update(np.ones(2), np.array([9.0, 4.0]), False)
    assert_allclose(model.step(x, np.array([[sign, 2.0]]), NO_CONSTRAINTS)[0], [0, -0.5])
    assert sign * model.step(x, np.array([[-sign, 0.0]]), NO_CONSTRAINTS)[0][0] > 0
    model.pairs = [(np.ones(2), np.array([0.1, 1.0]))]  # This curvature turns the step out of the box.
    assert model.step(x, sign * np.array([[-0.01, 2.0]]), NO_CONSTRAINTS)[0][0] == 0


@pytest.mark.parametrize(
    ("trials", "options", "expected"),
    [
        ([(2.0, 6.0)], {}, 0.4),  # The vertex of 2.5 t² - 2 t.
        ([(2.0, 1e6)], {}, 0.02),
        ([(2.0, np.inf)], {}, 0.4),
        ([(2.0, 0.0)], {}, 1.0),
        ([(2.0, 6.0)], {"noise": 0.81}, None),
        ([(2.0, 6.0)], {"noise": 0.79}, 0.4),
        ([(2.0, -3.0)], {"patience": 0.3}, 4.0),  # t²/4 - 2 t promises 1 more.
        ([(2.0, -3.0)], {"patience": 0.34}, None),
        ([(2.0, -3.0)], {"noise": 1.0}, None),
        ([(2.0, -3.0)], {"longest": 3.0}, 3.0),
        ([(2.0, -3.0)], {"longest": 2.0001}, None),
        ([(2.0, -4.0)], {}, 200.0),
        ([(2.0, -5.0)], {"patience": 0.9}, 200.0),
        ([(1.0, -1.0), (2.0, -3.5), (5.0, 1.0), (9.0, 99.0)], {"longest": 2.0}, 2.75),
        ([(1.0, -1.0), (2.0, -7.0), (4.0, -13.0)], {}, 4.5),
        ([(1.0, -1.0), (2.0, np.inf)], {}, None),
        ([(length, -2.0 * length) for length in range(1, 10)], {}, 900.0),
        ([(length, -2.0 * length) for length in range(1, 11)], {}, None),
    ],
)
def test_the_next_length_of_a_line_search(trials, options, expected):
    search = LineSearch(**{"slope": -2.0, "noise": 0.0, "patience": 0.01, "longest": 1e3} | options)
    for trial in reversed(trials):
        search.record(*trial)
    assert search.next_length() == pytest.approx(expected)


def test_noise_shrinks_with_the_value_but_not_below_its_rounding():
    outputs = np.array([[-8.0], [np.nan], [-7.0], [-7.9], [-7.2], [-7.5]])
    found, usable = noise.Noise(outputs), np.delete(np.column_stack([noise.POSITIONS, outputs]), 1, 0)
    assert found.measured == pytest.approx(np.sqrt(np.polyfit(*usable.T, 2, full=True)[1] / 2))
    levels = [found.level(np.array([size]))[0] for size in (2.0, 16.0, 1e20)]
    assert_allclose(levels, [found.measured[0] / 4, found.measured[0], 1e20 * 2.0**-52])


def test_a_line_is_long_enough_if_the_value_changes_along_it_or_else_a_constraint():
    varied, coarse, flat = [1, 2, 3, 4, 4], [1, 2, 2, 4, 4], [1] * 5
    cases = [(varied, flat), (coarse, varied), (flat, varied), (flat, coarse)]
    assert [noise.is_resolved(np.array(each, dtype=float).T) for each in cases] == [True, False, True, False]


def bowl(x):
    return 7 + (((x - 0.3) @ HESSIAN) * (x - 0.3)).sum(axis=1) / 2


def descent_of(function=bowl, start=MIDDLE, limit=None, **options):
    context = context_of(len(start), constraint_count=limit and 1)
    first = ranking.score(function(start[None]), limit and limit(start[None]))[0]
    search = Descent(context, start, first, **{"limit": 10**6} | options)
    if limit:
        advance(search, function, limit)
    return search


def advance(search, function=bowl, limit=None):
    """Answers the next points, and returns them."""
    (proposal,) = search.propose(None)
    search.accept(results_of(search.context, proposal, function(proposal.x), limit and limit(proposal.x)))
    return proposal.x


def test_the_line_for_the_noise_points_inwards_and_grows_on_a_plateau():
    search, lengths = descent_of(lambda x: 0 * x[:, 0], corner := np.array([0.0, 1.0, 0.0, 1.0])), []
    while not search.finished:
        x = advance(search, lambda x: 0 * x[:, 0])
        lengths.append(np.linalg.norm(x[-1] - corner))
    assert_allclose(lengths, [3e-5, 9e-4, 0.027])


@pytest.mark.parametrize(("failures", "phase"), [(2, "differences"), (3, "finished")])
def test_the_noise_needs_four_points(failures, phase):
    advance(search := descent_of(), lambda x: np.where(np.arange(5) < failures, np.nan, bowl(x)))
    assert search.phase == phase


def test_outputs_are_scaled_by_their_slopes_and_the_first_differences_follow_the_noise():
    def limit(x):
        return 500 * x[:, :1] - 400

    x = advance(search := descent_of(limit=limit), bowl, limit)
    changes = abs(np.array([bowl(x[-1:])[0] - bowl(MIDDLE[None])[0], 500 * (x[-1, 0] - 0.5)]))
    assert_allclose(search.scale, changes / 3e-5 * np.sqrt(3), rtol=1e-6)
    assert_allclose(search.level * search.scale, [bowl(MIDDLE[None])[0], -150])
    levels = search.noise.level(abs(search.level)) + 2.0**-54
    assert_allclose(search.stencil.lengths, 3 * np.sqrt(levels.sum()))
    assert_allclose(hessian_of(search.model), 5 * np.eye(3))
    assert search.roughness == search.noise.measured[0] and (search.setbacks, search.gain) == (0, 0)


@pytest.mark.parametrize(
    ("dimension", "is_constrained", "kind"),
    [(150, False, DenseModel), (151, False, LimitedModel), (151, True, DenseModel)],
)
def test_many_variables_get_the_limited_model_unless_there_are_constraints(dimension, is_constrained, kind):
    limit = (lambda x: x[:, :1] - 1) if is_constrained else None
    advance(search := descent_of(lambda x: x[:, 0], np.full(dimension, 0.5), limit), lambda x: x[:, 0], limit)
    assert type(search.model) is kind


@pytest.mark.parametrize(("size", "persists"), [(1e-5, True), (1e-8, False)])
def test_it_persists_only_through_noise_that_is_plain_to_see(size, persists):
    def function(x):
        return 1e3 * (bowl(x) + size * np.sin(1e9 * x[:, 0]))

    advance(search := descent_of(function, persists=True), function)
    assert search.persists == persists and len(search.unasked) == 3


def at_differences(start=MIDDLE, limit=None, **state):
    advance(search := descent_of(start=start, limit=limit), bowl, limit)
    vars(search).update(state)
    return search


@pytest.mark.parametrize("start", [MIDDLE, np.array([0.0, 0.5, 1.0])])
@pytest.mark.parametrize(("persists", "reach"), [(False, 30), (True, 8)])
def test_central_differences_give_the_gradient_and_the_curvature(start, persists, reach):
    search = at_differences(start, persists=persists)
    search.noise.measured[:] = 1e-8
    search._take_differences(central=True)
    assert_allclose(search.stencil.lengths, reach * 1e-4, rtol=1e-3)
    assert len(advance(search)) == 6
    assert_allclose(search.gradients[0] * search.scale, HESSIAN @ (start - 0.3), rtol=1e-8)
    assert_allclose(search.steepness, np.linalg.norm(search.gradients))
    least = 4 / reach**2 * 5 * search.scale  # The noise hides a smaller share of the first guess.
    curvatures = hessian_of(search.model).diagonal() * search.scale
    assert_allclose(curvatures, np.maximum(HESSIAN.diagonal(), least), rtol=1e-5)


def test_a_curvature_below_the_noise_or_beside_a_failure_is_not_believed():
    search = at_differences()
    search.stencil = Stencil(
        MIDDLE, np.eye(5, 3) / 10, np.array([0.1, 1e-3, 0.1, 0.1, 0.1]), np.zeros(5, bool)
    )
    search.noise.measured[:] = 1e-4
    first, second = np.array([[1, 1, np.nan, 3, np.nan], [-1, -1, -2, np.nan, np.nan]])[:, :, None]
    linear, ratios = search._both_sides(first, second)
    assert_allclose([linear[:, 0], ratios], [[1, 1, 2, 3, 0], [0.04, 1, 1, 1, 1]], rtol=1e-3)


def test_a_difference_that_fails_is_taken_on_the_other_side():
    search = at_differences()
    first = advance(search, lambda x: np.where(np.arange(3) == 1, np.nan, bowl(x)))
    assert_allclose(advance(search), 1 - first)
    assert_allclose(search.gradients[0] * search.scale, HESSIAN @ (MIDDLE - 0.3), rtol=1e-5)


def test_the_first_trial_is_the_models_step_and_the_next_gradient_updates_the_model():
    advance(search := at_differences())
    gradient = search.gradients[0]
    assert_allclose(search.step, np.maximum(-gradient / 5, -0.5))
    assert vars(search.search) | {"tried": 0} == pytest.approx(
        {
            "slope": gradient @ search.step,
            "noise": search._noise_levels()[0],
            "patience": 0.1 / 3,
            "longest": 1 / abs(search.step).max(),
            "tried": 0,
        }
    )
    assert_allclose(advance(search)[0], MIDDLE + search.step)
    while search.phase == "line":
        advance(search)
    gain = (bowl(MIDDLE[None]) - bowl(search.here[None]))[0] / search.scale[0]
    assert search.recent_gains == [np.inf, pytest.approx(gain)] and search.gain == pytest.approx(gain)
    assert len(advance(search)) == 3
    move = search.here - MIDDLE
    assert_allclose(hessian_of(search.model) @ move * search.scale, HESSIAN @ move, rtol=1e-4)


def test_a_step_within_the_tolerance_ends_the_search():
    (search := at_differences()).context.tol = 0.5
    advance(search)
    assert search.finished and search.spent == 8


def ball(x):
    return ((x - 0.6) ** 2).sum(axis=1, keepdims=True) - 0.04


def test_a_constrained_step_has_a_margin_and_penalties_above_its_multipliers():
    advance(search := at_differences(limit=ball, penalties=np.array([100.0])), bowl, ball)
    levels = search._noise_levels()
    assert_allclose(search.margin, 4 * levels[1:] + 1e-11 * search.steepness[1:])
    assert search.level[1] + search.gradients[1] @ search.step == pytest.approx(-search.margin[0], abs=1e-14)
    assert_allclose(search.penalties, 50 + search.multipliers)
    assert_allclose(search.search.noise, levels @ [1, *search.multipliers])
    assert (search.search.patience, search.search.longest) == (1, 1)
    outputs = np.array([search.level[0] - 3, 0.5])
    assert search._merit(outputs) == pytest.approx(0.5 * search.penalties[0] - 3)
    assert search._merit(outputs * np.nan) == np.inf


def test_a_step_that_a_curved_constraint_spoils_is_corrected_once():
    advance(search := at_differences(limit=ball), bowl, ball)
    assert_allclose(search.penalties, 2 * search.multipliers)
    search.penalties *= 20
    first = advance(search, bowl, ball)
    assert len(search.search.tried) == 1
    second = advance(search, bowl, ball)
    bent = ball(first)[0, 0] + 2 * (MIDDLE - 0.6) @ (second - first)[0]
    assert bent == pytest.approx(0, abs=1e-6) and len(search.search.tried) == 2


def test_without_a_value_it_only_seeks_feasibility():
    def limit(x):
        return 0.8 - x[:, :1]

    def function(x):
        return np.where(x[:, 0] < 0.8, np.nan, bowl(x))

    search = descent_of(function, limit=limit)
    while not search.finished:
        advance(search, function, limit)
    assert ranking.feasible(search.score) and abs(search.here[1:] - 0.5).max() < 1e-6


@pytest.mark.parametrize(
    ("gain", "persists", "setbacks", "phase", "count"),
    [
        (3.1, False, 1, "differences", 3),
        (3.1, True, 1, "differences", 6),
        (1001.0, True, 1, "differences", 3),
        (3.0, False, 0, "noise", 5),
        (0.0, False, 1, "finished", 0),
        (0.0, True, 2, "noise", 5),
        (0.0, True, 3, "finished", 0),
    ],
)
def test_a_gain_within_the_noise_is_a_setback(gain, persists, setbacks, phase, count):
    advance(search := at_differences(persists=persists, setbacks=setbacks))
    search.search.noise, search.best = 1.0, (-gain, MIDDLE + 0.1, search.level)
    search.phase, search.unasked = "finished", []
    search._move()
    assert (search.phase, len(search.unasked), search.here[0]) == (phase, count, 0.6 if gain else 0.5)
    assert search.setbacks == (0 if gain > 3 else setbacks + 1) and (search.last is None) == (gain <= 3)
    if phase == "noise":
        assert np.linalg.norm(search.line) == pytest.approx(
            3 * np.linalg.norm(search.stencil.moves[0]), rel=1e-4
        )
        advance(search, lambda x: bowl(x) if persists else np.nan * x[:, 0])
        assert len(search.unasked) == 6 and search.gain == 0


def test_it_asks_no_more_than_its_limit_and_nothing_from_a_failure():
    for limit, is_finished in [(4, True), (5, False)]:
        assert Descent(context_of(), MIDDLE[:2], score(1.0), limit=limit).finished == is_finished
    assert Descent(context_of(), MIDDLE[:2], ranking.FAILED, limit=99).finished


@pytest.mark.parametrize(("x", "expected"), [(0.9, 0.1), (0.2, 0.3)])
def test_a_free_step_is_cut_only_by_the_bound_ahead_of_it(x, expected):
    step, _ = dense(np.eye(1)).step(np.array([x]), np.array([[-0.3]]), NO_CONSTRAINTS)
    assert step == pytest.approx([expected])


def test_a_row_with_any_output_missing_has_not_succeeded():
    assert noise.succeeded(np.array([[1.0, 2.0], [1.0, np.nan]])).tolist() == [True, False]


def test_a_start_that_lacks_a_constraint_ends_the_search():
    search = Descent(context_of(3, constraint_count=1), MIDDLE, score(1.0), limit=99)
    advance(search, bowl, lambda x: [np.nan])
    advance(search, bowl, ball)
    assert search.finished and search.members()[0].shape == (1, 3)


def test_a_step_longer_than_the_box_is_tried_shortened_and_may_not_grow():
    search = at_differences()
    search.model = LimitedModel(3, 0.25)
    search.gradients = np.array([[1.0, 0.1, 0.0]])
    search._start_line()
    assert (search.length, search.search.longest) == (0.25, 1) and search.trial.tolist() == [0, 0.4, 0.5]


def test_the_parabola_goes_through_unevenly_spaced_trials():
    search = LineSearch(-8.0, 0.0, 0.0, 100.0)
    for length in (0.5, 3.0, 9.0):
        search.record(length, length**2 - 8 * length)
    assert search.next_length() == pytest.approx(4)


def test_a_parabola_promises_the_depth_of_its_vertex():
    search = LineSearch(-8.0, 0.0, 0.0, 100.0)
    search.record(1.0, -6.0)  # 2 t² - 8 t
    assert search._parabola(1) == (2, 2)


def test_a_descent_keeps_the_best_of_a_batch():
    x = advance(search := descent_of(start=np.full(3, 0.2)), lambda x: [9.0, 1.0, 8.0, 7.0, 6.0])
    assert (search.x == x[1]).all() and search.score == score(1.0)


def test_a_step_that_is_not_downhill_is_a_setback():
    search = at_differences()
    search.gradients, search.model = np.ones((1, 3)), LimitedModel(3, -5.0)
    search._start_line()
    assert (search.setbacks, search.phase) == (1, "noise")


def test_a_failed_difference_near_a_bound_is_taken_twice_as_far():
    search = at_differences(start := np.array([0.0, 0.5, 0.5]))
    advance(search, lambda x: np.where(np.arange(3) == 0, np.nan, bowl(x)))
    advance(search)
    assert_allclose(search.gradients[0] * search.scale, HESSIAN @ (start - 0.3), rtol=1e-5)


@pytest.mark.parametrize(("share", "is_corrected"), [(0.4, True), (0.6, False)])
def test_a_trial_that_breaks_any_constraint_is_corrected_unless_it_gained_half(share, is_corrected):
    def limits(x):
        return np.hstack([ball(x), x[:, :1] - 2])

    search = Descent(context_of(3, constraint_count=2), MIDDLE, score(bowl(MIDDLE[None])[0]), limit=99)
    for _ in range(2):
        advance(search, bowl, limits)
    assert search.multipliers.tolist() == [0.5, 0.5]
    advance(search, bowl, limits)
    search._after_trial(np.array([search.level[0] + share * search.search.slope, 1e-9, -1.0]))
    assert (len(search.search.tried) == 1) == is_corrected
