"""From the archive to a model, a plan and its points, on responses whose minima are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import asktell
from asktell.algorithms.auto.noise import Noise
from asktell.algorithms.auto.trust_region import step as step_module
from asktell.algorithms.auto.trust_region.design import most_informative, scattered_moves
from asktell.algorithms.auto.trust_region.local_model import LocalModel, model_size
from asktell.algorithms.auto.trust_region.observations import Observations, outputs_of
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.points import PointChooser
from asktell.algorithms.auto.trust_region.step import Step, StepSolver
from asktell.models.frame import Frame
from tests.auto.support import MIXED, context_of, grid, place, plan_of, results_of, unit, user

X = grid(count=4)
SCATTER = np.random.default_rng(0).standard_normal((16, 3))


def scene(function, limit=None, x=X, **options):
    context = context_of(**options)
    results_of(context, x, function(x), limit and limit(x))
    return context


def bowl(centre):
    return lambda x: ((x - centre) ** 2).sum(axis=-1)


def only(x, point):
    """Marks one point as eligible."""
    return np.isclose(x, point).all(axis=1)


def centred(function, limit=None, **options):
    """A plan whose step starts from the middle of the box, with a radius of 0.1."""
    x = np.vstack([X, [0.5, 0.5]])
    context = scene(function, limit, x, **options)
    return context, plan_of(context, eligible=only(x, 0.5))


def chooser_of(context, plan, *pending):
    points = PendingPoints(context.dimension)
    points.add(np.reshape(pending, (-1, context.dimension)))
    return PointChooser(context, plan, Observations(context.archive), points)


def test_observations_merge_repeats_and_set_failures_apart():
    context, x = context_of(1), [[0.3], [0.1], [0.3], [0.2], [0.4]]
    results_of(context, x, [1.0, 5.0, 2.0, np.nan, np.inf], [[-1.0], [0.0], [-3.0], [np.nan], [4.0]])
    seen = Observations(context.archive)
    assert_allclose(seen.outputs, [[1.5, -2], [5, 0], [np.nan, 4]])
    assert [seen.ids.tolist(), seen.repeats.tolist(), seen.failures.tolist()] == [
        [0, 1, 4],
        [2, 1, 1],
        [[0.2]],
    ]
    assert (seen.residual_count, seen.constraint_count, seen.is_complete.tolist()) == (
        0,
        1,
        [True, True, False],
    )


def test_residuals_are_modelled_only_while_the_best_point_has_them():
    context = context_of(1)
    results_of(context, [[0.1], [0.2]], residuals=np.array([[1.0, 2.0, 0.0], [3.0, 4.0, 0.0]]))
    plain = results_of(context, [[0.3]], [9.0])
    seen = Observations(context.archive)
    assert (seen.residual_count, seen.constraint_count, seen.failures.tolist()) == (3, 0, [[0.3]])
    assert np.isnan(outputs_of(plain.evaluations, 3)).tolist() == [[True] * 3]
    results_of(context, [[0.4]], [1.0])
    assert Observations(context.archive).outputs.ravel().tolist() == [5, 25, 9, 1]


def test_a_model_has_half_as_many_points_again_as_a_quadratic_needs():
    assert [model_size(dimension, False) for dimension in (2, 4, 20, 100)] == [17, 30, 120, 210]
    assert model_size(4, True) == 26


def model_of(context, centre=(0.5, 0.5), units=None):
    frame = Frame(np.array(centre), 0.1)
    return LocalModel(Observations(context.archive), frame, context.box, units, Noise(context))


def test_a_model_takes_the_nearest_points_and_keeps_its_units_while_they_serve():
    x = np.random.default_rng(0).random((40, 2))
    model = model_of(context := scene(bowl(0.3), x=x))
    assert model.rows.tolist() == bowl(0.5)(x).argsort()[:17].tolist()
    assert_allclose(model.outputs[:, 0] * model.units, bowl(0.3)(x[model.rows]))
    for power, is_kept in [(59, True), (60, False), (-59, True), (-60, False)]:
        assert (model_of(context, units=(units := model.units * 2.0**power)).units is units) == is_kept
    assert model_of(context, units=np.ones(2)).units == model.units


def test_residuals_share_the_largest_unit():
    results_of(context := context_of(), X, constraints=1e6 * X[:, :1], residuals=X * [1, 1000])
    model = model_of(context)
    assert model.units.tolist() == [32, 32, 2**15] and len(model.rows) == 16


def test_points_without_a_value_get_a_bounded_guess_and_half_of_the_rows_at_most():
    near, far = grid(reach=0.01, count=4), grid((0.8, 0.8), 0.04, 3)
    x = np.vstack([near, far])
    model = model_of(scene(lambda x: np.where(x[:, 0] > 0.6, x[:, 0], np.nan), lambda x: 1 - x[:, 0], x))
    assert model.is_complete.tolist() == [False] * 8 + [True] * 9
    assert_allclose(model.outputs[:8, 0] * model.units[0], 0.76 - 0.08)
    model = model_of(scene(lambda x: np.where(x[:, 0] > 0.6, -x[:, 0], np.nan), lambda x: 1 - x[:, 0], x))
    assert_allclose(model.outputs[:8, 0] * model.units[0], 0.08 - 0.76)


def test_points_of_one_cell_do_not_crowd_out_the_others():
    context = context_of(MIXED | {"m": asktell.Integer(0, 1)})
    x = unit(context, *([a, n, 0] for n in (4, 6) for a in np.linspace(0.45, 0.55, 20)))
    results_of(context, x, x.sum(axis=1))
    assert np.count_nonzero(model_of(context, x[10]).rows < 20) == 11


def test_a_step_goes_to_a_minimum_inside_the_region():
    _, plan = centred(bowl([0.53, 0.46]))
    assert_allclose(place(plan), [0.53, 0.46], atol=1e-4)
    assert plan.gain * plan.model.units[0] == pytest.approx(0.0025, rel=1e-3)
    assert plan.length == pytest.approx(0.5, rel=1e-3) and plan.is_covered


def test_a_step_starts_from_the_best_point_and_ends_at_the_radius():
    plan = plan_of(scene(lambda x: x @ [3.0, 4.0]))
    assert_allclose([plan.origin, plan.step.z], [[-1, -1], [-1.6, -1.8]], atol=1e-5)
    assert plan.length == pytest.approx(1) and plan.best_row == plan.model.rows.argmin()


@pytest.mark.parametrize("side", [0, 1])
def test_a_step_slides_along_a_bound(side):
    x = grid((0.16, 0.5)) if side == 0 else 1 - grid((0.16, 0.5))
    plan = plan_of(scene(lambda x: abs(x - side) @ [9.0, 1.0], x=x), x[0])
    x, y = abs(place(plan) - side)
    assert x < 0.003 and 0.32 <= y < 0.3335  # The step may be a tenth shorter than the radius.


def test_a_step_stops_at_a_curved_constraint_with_its_multiplier():
    _, plan = centred(lambda x: x @ [3.0, 4.0], lambda x: bowl([0.52, 0.5])(x) - 0.06**2)
    step = plan.solver.step(np.zeros(1), start=plan.step)  # From no multiplier, three iterations are too few.
    assert_allclose(place(plan, step), [0.52 - 0.036, 0.5 - 0.048], atol=2e-3)
    objective, constraint = plan.model.units
    assert plan.merit.multipliers * objective / constraint == pytest.approx([5 / 0.12], rel=0.3)


def test_a_step_from_an_infeasible_point_mends_the_constraint_and_counts_as_a_gain():
    _, plan = centred(lambda x: 100 * bowl([0.495, 0.5])(x), lambda x: 0.55 - x[:, 0])
    assert_allclose(place(plan), [0.55, 0.5], atol=1e-4)
    cost = (plan.step.outputs - plan.origin_outputs)[0]
    assert plan.gain >= 0.99 * cost > 0


def test_a_fits_step_solves_the_least_squares_problem():
    def residuals(x):
        return np.stack(
            [x[..., 0] - 0.55, 3 * (x[..., 1] - 2 * x[..., 0] ** 2) + 0.2, x[..., 1] - 0.5], axis=-1
        )

    results_of(context := context_of(), X, residuals=residuals(X))
    plan = plan_of(context)
    assert_allclose(place(plan), minimize(lambda x: (residuals(x) ** 2).sum(), [0.5, 0.5]).x, atol=3e-4)
    expected = np.sqrt(4 * plan.step.outputs**2 + 2 * plan.origin_outputs**2 + plan.step.std**2)
    assert_allclose(plan.sensitivity, expected)
    assert_allclose(plan.changes_at(plan.origin[None]), [plan.gain], rtol=1e-5)
    slopes = np.linalg.norm(plan.model.process.expand(np.zeros(2)).jacobian, axis=1)
    assert_allclose(plan.slopes, slopes, rtol=1e-5)


def rough_limit(size, level=0.55):
    return lambda x: x[:, 0] - level + size * np.append(SCATTER[:, 0], 0)


@pytest.mark.parametrize(("is_ending", "deviations"), [(False, 0.3), (True, 1.5)])
def test_the_margin_lies_inside_the_constraint(is_ending, deviations):
    _, plan = centred(bowl([0.58, 0.5]), rough_limit(0.005))
    assert plan.step.outputs[1] == pytest.approx(0, abs=1e-3 * plan.slopes[1])
    margin = deviations * plan.step.std[1]
    plan.keep_clear_of_constraints(is_ending)
    assert plan.step.outputs[1] == pytest.approx(-margin, rel=0.05) and margin > 0


@pytest.mark.parametrize("noisy", [False, True])
def test_a_poor_model_cannot_make_the_margin_halt_the_search(noisy):
    _, plan = centred(bowl([0.58, 0.5]), rough_limit(0.01), noisy=noisy)
    length, plan.step = plan.length, plan.step._replace(std=np.full(2, 1e6))
    plan.keep_clear_of_constraints(False)
    assert_allclose(plan.margins, 0.3 * plan.slopes[1:] * (1 if noisy else length))


@pytest.mark.parametrize(("level", "is_near"), [(0.535, True), (0.545, False)])
def test_a_constraint_matters_to_the_model_once_it_is_near(level, is_near):
    _, plan = centred(bowl([0.53, 0.5]), rough_limit(0, level))
    assert_allclose(plan.sensitivity, [1, 0.2 * plan.merit.penalties[0] * is_near])
    assert_allclose(plan.merit.penalties, 2 * plan.slopes[0] / plan.slopes[1])
    errors = plan.sensitivity * (plan.step.std + 0.1 * plan.model.process.noise)
    assert_allclose(plan.shares, errors / errors.sum(), atol=1e-200)
    assert plan.merit_noise == pytest.approx(np.hypot(*plan.sensitivity * plan.model.process.noise))


def test_the_model_passes_through_the_point_that_a_step_starts_from():
    plan = plan_of(scene(lambda x: x[:, 0] + 0.02 * SCATTER[:, 0]))
    assert_allclose(plan.model.process.mean(plan.origin[None]), plan.model.outputs.min())
    assert_allclose(plan.changes_at(plan.origin[None]), [plan.gain])


def test_a_step_is_covered_by_more_near_points_than_variables():
    x = np.array([[0.5, 0.5], [0.6, 0.5], [0.5, 0.79], [0.9, 0.9]])
    assert [plan_of(scene(bowl(0.5), x=x), (0.3, 0.3), each).is_covered for each in (0.1, 0.09)] == [
        True,
        False,
    ]


def test_a_step_stays_behind_the_points_that_failed():
    x = np.vstack([X, np.linspace([0.64, 0.4], [0.64, 0.6], 12)])
    plan = plan_of(scene(lambda x: np.where(x[:, 0] > 0.62, np.nan, -x[:, 0] + (x[:, 1] - 0.5) ** 2), x=x))
    assert 0.605 < place(plan)[0] < 0.64
    steps = [plan.exploring_step(np.random.default_rng(seed)) for seed in range(9)]
    assert max(place(plan, step)[0] for step in steps) <= place(plan)[0] + 0.003


def test_a_sidestep_trades_a_little_gain_for_much_that_is_unknown():
    x = np.array([[0.5, 0.5], [0.4, 0.5], [0.6, 0.5], [0.7, 0.5], [0.45, 0.51], [0.55, 0.49], [0.65, 0.505]])
    plan = plan_of(scene(lambda x: (x[:, 0] - 0.3) ** 2 + 0.003 * SCATTER[:7, 1], x=x))
    for step in (plan.exploring_step(np.random.default_rng(seed)) for seed in range(6)):
        bounds = [each.outputs[0] - each.std[0] for each in (step, plan.step)]
        assert bounds[0] < bounds[1] and plan.gain_of(step) >= plan.gain / 2
        assert 0.1 < np.linalg.norm(step.z - plan.step.z) / plan.length <= 0.7


def test_there_is_no_sidestep_along_an_active_constraint_or_from_an_exact_minimum():
    for _, plan in (centred(bowl([0.58, 0.5]), rough_limit(0.01)), centred(bowl([0.53, 0.5]))):
        assert plan.exploring_step(np.random.default_rng(0)) is plan.step


def mixed_plan(function, limit=None, radius=0.1, space=MIXED):
    context = context_of(space)
    points = np.array([[a, n] for a in (0.4, 0.5, 0.6) for n in (2, 3, 4, 5)])
    x = unit(context, *points)
    results_of(context, x, function(*points.T), limit and limit(*points.T))
    return context, plan_of(context, x[6], radius, eligible=only(points, [0.5, 4]))


def ridge(a, n):
    return 100 * (a - 0.53 - 0.02 * (n - 4)) ** 2 + 0.2 * (n - 6) ** 2


def test_a_step_keeps_the_integer_and_a_jump_solves_for_the_rest_again():
    context, plan = mixed_plan(ridge)
    assert_allclose(user(context, place(plan)), [[0.53, 4]], atol=1e-3)
    (gain, best), (less, _) = plan.jumps(context.rng)
    ((a, n),) = user(context, place(plan, best))
    assert n in (5, 6) and a == pytest.approx(0.53 + 0.02 * (n - 4), abs=2e-3) and gain > less
    assert gain == pytest.approx(plan.gain_of(best) + best.std[0], rel=1e-9)


def test_jumps_are_ranked_by_the_lagrangian():
    # A larger n breaks the constraint, but a smaller `a` mends that for less than n gains.
    context, plan = mixed_plan(lambda a, n: -a - 0.1 * n, lambda a, n: a - 0.5 + 0.05 * (n - 4), radius=0.08)
    assert_allclose(user(context, place(plan, plan.jumps(context.rng)[0][1]))[0] @ [1, 0.05], 0.7, atol=1e-3)
    assert user(context, place(plan, plan.jumps(context.rng)[0][1]))[0, 1] > 4


def test_without_continuous_variables_every_neighbour_is_a_jump():
    context, plan = mixed_plan(ridge, space={"a": asktell.Real(0, 1, step=0.1), "n": asktell.Integer(0, 9)})
    jumps = [jump for _, jump in plan.jumps(context.rng)]
    cells = user(context, [place(plan, jump) for jump in jumps])
    assert {(0.4, 4), (0.6, 4), (0.5, 3), (0.5, 5)} <= set(map(tuple, cells.round(6))) and plan.length == 0
    assert_allclose([jump.outputs * plan.model.units for jump in jumps], ridge(*cells.T)[:, None], atol=0.03)


@pytest.mark.parametrize(("radius", "purpose"), [(0.2, "step"), (0.03, "design")])
def test_only_a_short_jump_is_judged_and_only_a_promising_one_is_made(radius, purpose):
    context, plan = mixed_plan(ridge, radius=radius)
    assert chooser_of(context, plan).jump(1e3) is None
    x, notes = chooser_of(context, plan).jump(plan.gain)
    assert user(context, x)[0, 1] > 4 and notes.purpose == purpose


def test_a_step_carries_what_its_result_is_judged_by():
    context, plan = centred(bowl([0.53, 0.46]), rough_limit(0, 0.9))
    x, notes = (chooser := chooser_of(context, plan)).step()
    assert_allclose([x, chooser.pending.x], [[[0.53, 0.46]]] * 2, atol=1e-4)
    assert (notes.purpose, notes.radius, notes.gain, notes.is_covered) == ("step", 0.1, plan.gain, True)
    assert (notes.length, notes.merit) == (plan.length, pytest.approx(plan.origin_outputs[0]))
    slopes = np.maximum(plan.slopes, plan.model.process.typical / plan.model.process.scale)
    assert_allclose(notes.prediction, [[plan.step.outputs, slopes * plan.length]])


@pytest.mark.parametrize(
    ("offset", "spent", "is_free"),
    [(0.014, 0, False), (0.016, 0, True), (0.014, 996, True), (0.014, 995, False)],
)
def test_a_step_beside_a_pending_point_is_left_out_until_the_end(offset, spent, is_free):
    context, plan = centred(bowl([0.55, 0.5]), spent=spent)
    assert (chooser_of(context, plan, [0.55, 0.5 + offset]).step() is not None) == is_free


def test_a_step_is_never_repeated_nor_made_without_a_gain():
    context, plan = centred(bowl([0.55, 0.5]), spent=999)
    assert (
        (chooser := chooser_of(context, plan)).step() and not chooser.step() and not chooser.model_minimum()
    )
    plan.gain = 0.0
    assert chooser_of(context, plan).step() is None


def test_a_probe_lies_a_hundredth_of_the_radius_from_the_best_point():
    context, plan = centred(lambda x: x @ [3.0, 4.0])
    x, notes = chooser_of(context, plan).probe()
    assert np.linalg.norm(x - 0.5) == pytest.approx(1e-3) and notes.purpose == "probe"
    assert_allclose(notes.probe[0, :2, 0] * plan.model.units, [x[0] @ [3, 4], 3.5])
    context.spent = 997
    assert chooser_of(context, plan).probe() is None


def test_under_noise_the_models_minimum_is_evaluated_now_and_then():
    context, plan = centred(bowl([0.55, 0.5]), noisy=True)
    plan.model.noise.averaged, chooser = 200, chooser_of(context, plan)
    found = [points[0] for _ in range(200) if (points := chooser.model_minimum())]
    assert 20 < len(found) < 42 and np.allclose(found, [[0.55, 0.5]] * 3, atol=1e-3)
    context.spent = 999
    assert len(chooser_of(context, plan).model_minimum()[0]) == 1


@pytest.mark.parametrize(
    ("minimum", "expects_step", "anchor", "reach", "factor"),
    [
        (0.55, True, 0.535, 0.05, 1),
        (0.55, False, 0.5, 0.05, 1),
        (0.59, False, 0.5, 0.07, 1),
        (0.505, False, 0.5, 0.01, 0.8),
    ],
)
def test_design_points_lie_about_a_steps_length_from_their_anchor(
    minimum, expects_step, anchor, reach, factor
):
    context, plan = centred(bowl([minimum, 0.5]))
    (x, notes), found = chooser_of(context, plan).design(30, expects_step)
    distances = np.linalg.norm(x - [anchor, 0.5], axis=1) / reach
    assert len(x) == 30 and 0.49 < distances.min() < 0.6 < 0.9 < distances.max() < 1.01
    assert (found, notes.purpose) == (factor, "design")


def test_averaging_points_fill_the_region_and_are_repeated():
    context, plan = centred(lambda x: bowl([0.55, 0.5])(x) + 0.003 * np.append(SCATTER[:, 0], 0), noisy=True)
    plan.model.noise.averaged = 200
    (x, _), factor = chooser_of(context, plan).averaging(7)
    distances = np.linalg.norm(x - place(plan), axis=1)
    assert np.unique(x, axis=0, return_counts=True)[1].tolist() == [3, 3, 3]
    assert 0.05 < distances.min() <= distances.max() < 0.1001 and factor == 1.03


def test_design_points_are_mirrored_at_the_edge_of_the_failures():
    context, plan = centred(bowl([0.55, 0.5]))
    plan.boundaries, plan.origin = (np.array([[1.0, 0.0]]), np.array([0.1])), np.array([0.2, 0.0])
    x = chooser_of(context, plan)._candidates(np.array([0.3, 0.0]), 1.0)
    distances = np.linalg.norm(x - [0.53, 0.5], axis=1)
    assert x[:, 0].max() <= 0.53 and 0.0499 < distances.min() <= distances.max() < 0.1001


def test_a_direction_that_no_point_spans_is_tried_half_of_the_time():
    context = scene(bowl(0.5), x=np.linspace([0.4, 0.5], [0.6, 0.5], 5))
    chooser = chooser_of(context, plan_of(context))
    blind = [x[0] for _ in range(40) if len(x := chooser._candidates(np.zeros(2), 1.0)) == 1]
    assert 12 < len(blind) < 28 and np.allclose(abs(np.array(blind) - 0.5), [0, 0.1])


def test_in_a_discrete_space_candidates_reach_the_next_cells_and_are_new():
    space = {"a": asktell.Real(0, 1, step=0.1), "n": asktell.Integer(0, 9)}
    context, plan = mixed_plan(ridge, radius=0.001, space=space)
    chooser = chooser_of(context, plan)
    edge = plan.model.frame.to_local(unit(context, [0.6, 5])[0])
    cells = user(context, chooser._candidates(edge, 0.1)).round(6).tolist()
    assert len(cells) == len(set(map(tuple, cells))) > 1 and all(a > 0.65 or n > 5 for a, n in cells)
    plan.step = Step(plan.origin, plan.origin_outputs, plan.step.std)
    assert chooser.averaging(1) == (None, 0.8)


def test_a_model_of_discrete_points_is_no_finer_than_half_a_cell():
    context = context_of(MIXED)
    x = unit(context, *([a, 4] for a in np.linspace(0.499, 0.501, 5)))
    results_of(context, x, x[:, 0])
    assert model_of(context, x[2]).process.scale == pytest.approx(0.5)


def test_the_units_are_renewed_if_any_has_drifted_and_one_residual_makes_a_fit():
    x = grid()
    results_of(context := context_of(), x, constraints=x[:, 1], residuals=x[:, :1])
    model = model_of(context)
    assert (
        len(model.rows) == 16
        and (model_of(context, units=model.units * [1, 2.0**70]).units == model.units).all()
    )


def test_a_constraint_that_is_dear_to_mend_raises_its_penalty():
    _, plan = centred(bowl([0.4999, 0.5]), lambda x: 0.55 - x[:, 0])
    assert plan.gain == pytest.approx((plan.step.outputs - plan.origin_outputs)[0]) and plan.merit.raised > 0


def test_outputs_share_the_models_error_by_their_doubt_and_a_tenth_of_their_noise():
    _, plan = centred(lambda x: bowl([0.58, 0.5])(x) + 1e-3 * np.append(SCATTER[:, 1], 0), rough_limit(0.01))
    errors = plan.sensitivity * (plan.step.std + 0.1 * plan.model.process.noise)
    assert_allclose(plan.shares, errors / errors.sum())
    slopes = np.linalg.norm(plan.model.process.expand(np.zeros(2)).jacobian, axis=1)
    assert_allclose(plan.slopes - slopes, 1e-6 * plan.model.process.typical)


def test_an_exact_constraint_still_gets_a_margin_against_rounding():
    _, plan = centred(bowl([0.58, 0.5]), rough_limit(0))
    plan.step = plan.step._replace(std=np.zeros(2))
    plan.keep_clear_of_constraints(False)
    assert_allclose(plan.margins, 1e-9 * plan.slopes[1:])


@pytest.mark.parametrize(
    ("noisy", "failure", "origin"), [(True, 0.1, 0.8), (True, 0.79, 0.5), (False, 0.1, 0.5)]
)
def test_only_an_averaging_centre_stays_and_only_if_its_nearest_point_worked(noisy, failure, origin):
    x = np.array([0.2, 0.3, 0.4, 0.5, failure])
    results_of(context := context_of(1, noisy=noisy), x[:, None], [*-x[:-1], np.nan])
    plan = plan_of(context, [0.8], 0.25)
    assert_allclose(plan.model.frame.to_unit(plan.origin), [origin])


@pytest.mark.parametrize(
    ("spread", "distance", "counts"), [(0.5, 2.9, True), (0.5, 3.1, False), (3, 4.1, True), (3, 4.4, False)]
)
def test_failures_count_within_three_radii_or_as_far_as_the_models_points(spread, distance, counts):
    x = np.vstack([grid(reach=spread / 20, count=4), [0.5, 0.5]])
    plan = plan_of(scene(bowl(0.5), x=x), radius=0.05)
    failures = np.linspace([distance, -0.01], [distance, 0.01], 17)
    assert len(plan._failure_boundaries(failures, np.random.default_rng(0))[1]) == counts


def test_the_anchor_of_design_points_lies_between_the_start_and_the_step():
    plan = plan_of(context := scene(bowl([0.65, 0.6])))
    (x, _), _ = chooser_of(context, plan).design(30, True)
    assert np.linalg.norm(x - (0.3 * 0.6 + 0.7 * place(plan)), axis=1).max() <= 0.1 * plan.length


def solver_of(plan, boundary):
    return StepSolver(plan.model, plan.merit, plan.origin, (np.array([boundary[:2]]), np.array(boundary[2:])))


def test_a_solve_from_another_centre_keeps_to_the_boundaries_of_the_origin():
    plan = plan_of(scene(lambda x: x @ [-1.0, 0.0] + (x[:, 1] - 0.6) ** 2))
    step = solver_of(plan, [1.0, 0.0, 0.5])._solve(plan.origin + np.array([0.2, 0]), np.eye(2), np.empty(0))
    assert step.z[0] - plan.origin[0] == pytest.approx(0.5)


def test_a_step_may_go_on_along_one_axis_from_a_start_where_the_curvature_is_negative():
    _, plan = centred(lambda x: -((x[:, 0] - 0.49) ** 2) + 3 * (x[:, 1] - 0.5) ** 2)
    step = plan.solver.step(np.empty(0), plan.step._replace(z=np.array([0.5, 0.0])))
    assert_allclose(step.z, [1, 0], atol=0.01)


@pytest.mark.parametrize(("price", "count"), [(0.5, 5), (2.0, 3)])
def test_the_most_promising_cell_is_that_of_the_least_lagrangian(price, count, monkeypatch):
    monkeypatch.setattr(step_module, "JUMPS_SOLVED", 1)
    monkeypatch.setattr(step_module, "ROUNDINGS", 0)
    context, plan = mixed_plan(
        lambda a, n: -a - 0.01 * n, lambda a, n: a - 0.5 + 0.01 * price * (n - 4), 0.04
    )
    plan.model.cell_distance = 0.0  # So the relaxed step stays in its cell, and only the neighbours compete.
    ((_, jump),) = plan.jumps(context.rng)
    assert_allclose(user(context, place(plan, jump)), [[0.5 - 0.01 * price * (count - 4), count]], atol=1e-4)


@pytest.mark.parametrize(("radius", "reach"), [(0.02, 0.1), (0.2, 0.2)])
def test_after_a_jump_the_continuous_variables_may_move_as_far_as_it_did(radius, reach):
    context = context_of(MIXED)
    x = unit(context, *([a, n] for a in (0.4, 0.5, 0.6) for n in (0, 1, 2)))
    results_of(context, x, 10 * x[:, 1] - x[:, 0])
    plan = plan_of(context, x[0], radius, eligible=only(x, x[4]))
    assert_allclose(user(context, place(plan, plan.jumps(context.rng)[0][1])), [[0.5 + reach, 0]], atol=1e-3)


def test_one_near_constraint_among_several_gets_the_step_its_margin_and_the_design_its_attention():
    def limits(x):
        return np.column_stack([rough_limit(0.01)(x), x[:, 1] - 9])

    context, plan = centred(bowl([0.58, 0.5]), limits)
    plan.keep_clear_of_constraints(True)
    assert plan.step.outputs[1] == pytest.approx(-plan.margins[0], rel=0.05) and plan.shares.argmax() == 1
    candidates, none = plan.model.frame.to_local(grid(reach=0.2)), np.empty((0, 2))
    rows = most_informative(plan.model.process, 1, plan.step.z, candidates, none, 6)
    assert_allclose(
        chooser_of(context, plan)._most_informative(plan.step.z, grid(reach=0.2), 6, 1)[0],
        grid(reach=0.2)[rows],
    )


def test_a_doubtful_constraint_is_near_sooner():
    _, plan = centred(bowl([0.53, 0.5]), rough_limit(0, 0.56))
    for doubt, is_near in [(0.09, False), (0.11, True)]:
        plan.step = plan.step._replace(std=doubt * plan.slopes)
        assert (plan._sensitivity()[1] > 0) == is_near


@pytest.mark.parametrize("seed", range(4))
def test_the_sidestep_is_the_least_confidence_bound_among_moves_that_keep_half_of_the_gain(seed):
    x = np.random.default_rng(seed).uniform([0.45, 0.48], [0.7, 0.52], (8, 2))
    context = scene(lambda x: 1 + bowl([0.42, 0.5])(x) + 0.002 * SCATTER[:8, seed % 3], x=x, seed=7)
    plan = plan_of(context, (0.55, 0.5), 0.15)
    moves = scattered_moves(2, 0.7 * plan.length, np.random.default_rng(7), 0.15)
    z, process = plan.step.z + np.vstack([np.zeros(2), moves]), plan.model.process
    means, doubts = process.mean(z)[:, 0], process.std(z)[:, 0]
    best = np.where(means - means[0] <= plan.gain / 2, means - doubts, np.inf).argmin()
    x, notes = chooser_of(context, plan).step()
    assert_allclose(x[0], plan.model.frame.to_unit(z[best]))
    assert notes.length == pytest.approx(np.linalg.norm(z[best] - plan.origin))
    assert notes.gain == pytest.approx(plan.origin_outputs[0] - means[best], rel=1e-5)


def test_a_pending_point_takes_a_step_only_in_its_own_cell_and_by_the_steps_own_length():
    context, plan = mixed_plan(ridge)
    plan.origin = plan.step.z - [4.0, 0]  # So points within 1.2 radii take the step, as the next cell would.
    pending = [unit(context, [0.54, 4]), unit(context, [0.53, 5]), unit(context, [0.66, 4])]
    assert [chooser_of(context, plan, each)._is_free(plan.step) for each in pending] == [False, True, True]


def test_at_a_minimum_a_steps_usual_change_comes_from_the_outputs_spread():
    context, plan = centred(bowl([0.501, 0.5]))
    process, (_, notes) = plan.model.process, chooser_of(context, plan).step()
    assert_allclose(notes.prediction[0, 1], process.typical / process.scale * plan.length)


def test_an_iterate_counts_as_better_if_its_merit_is_or_it_mends_a_tenth_of_the_penalty():
    _, plan = centred(bowl([0.53, 0.5]), rough_limit(0))
    iterates = [[0.0, 0.95], [1e3, 0.95], [1e3, 0.85]]
    assert [plan.solver._improves(np.array(each), np.array([1.0, 1.0])) for each in iterates] == [
        True,
        False,
        True,
    ]


def test_without_constraints_an_iteration_that_overshoots_is_cut_back():
    x = np.linspace(0.3, 0.7, 13)[:, None]
    context = scene(lambda x: np.sqrt(0.03**2 + (x[:, 0] - 0.5) ** 2), x=x, space=1)
    plan = plan_of(context, [0.5], 0.3, eligible=only(x, x[8]))
    assert_allclose(place(plan), [0.5], atol=0.005)


def test_a_cell_that_breaks_an_inactive_constraint_is_not_promising(monkeypatch):
    monkeypatch.setattr(step_module, "JUMPS_SOLVED", 1)
    context, plan = mixed_plan(lambda a, n: (a - 0.6) ** 2 - 1e-3 * n, lambda a, n: n - 4.1, 0.04)
    plan.model.cell_distance = 0.0
    assert user(context, place(plan, plan.jumps(context.rng)[0][1]))[0, 1] == 3


def test_the_relaxed_step_crosses_a_cell_and_a_half_however_small_the_region():
    context, plan = mixed_plan(lambda a, n: (a - 0.5) ** 2 - n, radius=0.01)
    assert user(context, place(plan, plan.jumps(context.rng)[0][1]))[0, 1] == 6
