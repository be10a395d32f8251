"""The trust region's small problems, against hand calculations and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import asktell
from asktell.algorithms.auto.trust_region import design, discrete, radius, subproblem
from asktell.algorithms.auto.trust_region.failures import _separate, failure_boundaries
from asktell.algorithms.auto.trust_region.initial_design import complete_design, points_nearby
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.subproblem import minimise_in_ball
from asktell.models.frame import Frame
from asktell.models.gaussian_process import Expansion, GaussianProcess
from asktell.models.kernel import Kernel
from tests.auto.support import MIXED, context_of, grid, unit, user

NO_LIMITS = np.empty((0, 2)), np.empty(0), 0


@pytest.mark.parametrize(
    ("ratio", "length", "is_covered", "factor"),
    [
        (0.9, 1.0, True, 1.5),  # A good step that the region held back.
        (0.9, 0.8, True, 1.0),
        (0.9, 0.3, True, 1.0),
        (0.9, 0.2, True, 0.7),
        (0.5, 1.0, True, 1.0),
        (0.1, 1.0, True, 1.0),
        (0.09, 1.0, True, 0.8),
        (0.09, 1.0, False, 0.95),
        (-1.0, 0.3, True, 0.6),
        (-1.0, 0.1, False, 0.5),
        (np.nan, 1.0, True, 0.8),
    ],
)
def test_the_radius_follows_the_ratio_test(ratio, length, is_covered, factor):
    assert radius.after_step(0.2, ratio, 0.2, length, is_covered) == pytest.approx(0.2 * factor)


@pytest.mark.parametrize(("now", "ratio", "length"), [(0.4, 1.0, 1.0), (0.1, 0.0, 1.0), (0.1, 1.0, 0.1)])
def test_a_late_result_does_not_add_to_a_change_that_was_made_already(now, ratio, length):
    assert radius.after_step(now, ratio, 0.2, length, True) == now


def test_a_tiny_step_shrinks_the_region_without_being_evaluated():
    assert [radius.factor_without_step(length) for length in (0.09, 0.1)] == [0.8, 1.0]


@pytest.mark.parametrize("seed", range(20))
def test_the_subproblem_is_scipys_in_a_ball_of_about_the_radius(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.standard_normal((3, 3)) * np.logspace(-2, 1, 3), rng.standard_normal(3)
    normals, limits, hessian = rng.standard_normal((3, 3)), rng.uniform(-0.1, 0.6, 3), root @ root.T
    step, _ = minimise_in_ball(1e-4 * gradient, 1e-4 * hessian, normals, limits, 3)

    def value(s):
        return gradient @ s + s @ hessian @ s / 2

    def best(reach):
        inside = {"type": "ineq", "fun": lambda s: [*(limits - normals @ s), reach**2 - s @ s]}
        return minimize(value, np.zeros(3), method="SLSQP", constraints=inside, tol=1e-12).fun

    assert step @ step <= 1 + 1e-12 and (normals @ step <= limits + 0.005).all()
    assert value(step) <= best(0.9) + 0.002 + 0.02 * abs(best(0.9))


def test_a_minimum_inside_the_ball_is_newtons_step():
    step, _ = minimise_in_ball(np.array([1.0, 1.0]), np.array([[4.0, 1.0], [1.0, 3.0]]), *NO_LIMITS)
    assert_allclose(step, [-2 / 11, -3 / 11], rtol=1e-6)


@pytest.mark.parametrize("curvature", [0.0, -5.0, 2.0])
def test_without_enough_curvature_the_step_is_downhill_to_the_sphere(curvature):
    step, _ = minimise_in_ball(np.array([3.0, -4.0]), curvature * np.eye(2), *NO_LIMITS)
    assert_allclose(step, [-0.6, 0.8], rtol=1e-6)


def test_the_sphere_is_found_in_few_solves(monkeypatch):
    solves, solve, rng = [], subproblem._minimise, np.random.default_rng(0)
    monkeypatch.setattr(subproblem, "_minimise", lambda *given: solves.append(1) or solve(*given))
    for _ in range(40):
        hessian, normals = np.diag(10 ** rng.uniform(-4, 0, 4)), rng.standard_normal((3, 4))
        minimise_in_ball(rng.standard_normal(4), hessian, normals, rng.uniform(0, 0.8, 3), 0)
    assert len(solves) < 40 * 4.5


def test_limits_that_the_ball_can_meet_stay_and_others_move_out():
    normals = np.array([[-1.0, 0.0], [0.0, 1.0]])
    assert subproblem._reachable_limits(normals, np.array([-0.5, 2.0]), 1).tolist() == [-0.5, 2.0]
    # With an elasticity of 1, the step and the slack each make up half of the violation.
    assert_allclose(subproblem._reachable_limits(normals, np.array([-1.6, 2.0]), 1), [-0.8, 2.0])
    assert_allclose(subproblem._reachable_limits(normals, np.array([-50.0, 2.0]), 1), [-0.9, 2.0])


def test_one_limit_beyond_the_ball_is_relaxed_though_the_others_hold():
    normals, limits = np.array([[-1.0, 0.0], [0.0, 1.0]]), np.array([-50.0, 0.2])
    step, _ = minimise_in_ball(np.array([1.0, -1.0]), np.eye(2), normals, limits, 1)
    assert_allclose(step, [0.9, 0.2], atol=1e-6)


def test_constraints_that_contradict_each_other_meet_halfway():
    normals, limits = np.array([[1.0, 0.0], [-1.0, 0.0]]), np.array([-0.1, -0.5])
    step, _ = minimise_in_ball(np.array([0.0, 0.3]), np.eye(2), normals, limits, 2)
    assert_allclose(step, [0.2, -0.3], atol=1e-4)
    assert minimise_in_ball(np.ones(2), np.eye(2), normals, limits, 0)[0] == pytest.approx([0, -1], abs=1e-4)


def test_the_merit_is_the_objective_plus_the_penalties_of_broken_constraints():
    plain, fit = Merit(0, 2), Merit(2, 1)
    assert [plain.residual_count, fit.residual_count, Merit(1, 0).residual_count] == [0, 2, 1]
    plain.penalties, fit.penalties = np.array([2.0, 3.0]), np.array([10.0])
    assert plain(np.array([[1.0, -4.0, 0.5], [1.0, 4.0, -0.5]])).tolist() == [2.5, 9.0]
    assert fit(np.array([3.0, -4.0, 0.5])) == 30


def test_the_merits_derivatives_are_the_lagrangians():
    curvatures = np.array([np.eye(2), 10 * np.eye(2), 100 * np.eye(2)])
    jacobian = np.array([[1.0, 0.0], [1.0, 2.0], [5.0, 5.0]])
    at = Expansion(np.array([3.0, -4.0, 0.5]), jacobian, lambda weights: np.tensordot(weights, curvatures, 1))
    plain, fit = Merit(0, 2), Merit(2, 1)
    plain.multipliers, fit.multipliers = np.array([2.0, 3.0]), np.array([3.0])
    assert_allclose([plain.gradient(at), fit.gradient(at)], [[1, 0], [-2, -16]])
    assert_allclose(plain.hessian(at, gauss_newton=True), 321 * np.eye(2))
    assert_allclose(fit.hessian(at, gauss_newton=True), [[304, 4], [4, 308]])
    assert_allclose(fit.hessian(at), [[230, 4], [4, 234]])


def test_penalties_stay_above_the_multipliers():
    merit = Merit(0, 4)
    merit.multipliers, merit.raised = np.array([0.0, 5.0, 900.0, 0.0]), np.array([0.0, 0.0, 0.0, 50.0])
    merit.rescale(6.0, np.full(4, 2.0))
    assert_allclose([merit.multipliers, merit.penalties], [[0, 5, 90, 0], [6, 10, 180, 50]])
    assert_allclose(merit.raised, [0, 0, 0, 40])
    merit.take_multipliers(np.array([1.0, 20.0, 0.0, 500.0]))
    assert_allclose([merit.multipliers, merit.penalties], [[1, 20, 0, 90], [6, 30, 180, 135]])


@pytest.mark.parametrize(
    ("after", "penalty"),
    [([4.0, 0.1, -1.0], 15.0), ([1.1, 0.1, -1.0], 2.0), ([4.0, 0.5, -1.0], 2.0), ([1e9, 0.1, -1.0], 2000.0)],
)
def test_a_step_that_mends_a_constraint_gains_twice_its_cost(after, penalty):
    merit = Merit(0, 2)
    merit.penalties = np.array([2.0, 2.0])
    merit.favour_feasibility(np.array([1.0, 0.5, 0.0]), np.array(after))
    assert_allclose([merit.penalties, merit.raised], [[penalty, 2], [penalty if penalty > 2 else 0, 0]])


def test_the_plane_between_failures_and_successes_is_a_support_vector_machine():
    z = np.random.default_rng(0).uniform(-1, 1, (20, 2))
    fails = z @ [1, 2] > 0.5
    sides, slack = np.where(fails, 1, -1) / np.sqrt(1 + (z**2).sum(axis=1)), np.where(fails, 0.15, 0.02)

    def cost(plane):
        shortfalls = np.maximum(1 - sides * (z @ plane[:2] - plane[2]), 0) / slack
        return plane[:2] @ plane[:2] + (plane[2] / 3) ** 2 + shortfalls @ shortfalls

    plane = minimize(cost, np.ones(3)).x
    normal, limit = _separate(z[~fails], z[fails])
    assert_allclose([*normal, limit], plane / np.linalg.norm(plane[:2]), rtol=1e-4)


@pytest.mark.parametrize("count", [2, 4])
def test_a_plane_that_rests_on_few_failures_is_often_ignored(count):
    successes, failures, rng = (
        grid((0, 0), 0.5, 3),
        np.linspace([1, -0.2], [1, 0.2], count),
        np.random.default_rng(0),
    )
    kept = [len(failure_boundaries(successes, failures, rng)[1]) for _ in range(800)]
    assert np.mean(kept) == pytest.approx(1 - count**-1.5, abs=0.05)


def test_failures_on_two_sides_get_two_planes_that_hold_the_origin():
    right, left = np.linspace([2, -0.3], [2, 0.3], 90), grid((-2, 0), 0.05, 3)
    rng = np.random.default_rng(0)
    normals, limits = failure_boundaries(
        grid((0, 0), 0.6, 3), np.vstack([right, left]), np.random.default_rng(1)
    )
    assert_allclose(normals, [[1, 0], [-1, 0]], atol=1e-6)
    assert 0.6 < limits.min() <= limits.max() < 2
    assert failure_boundaries(grid((-2, 0), 0.6), right - [3, 0], rng)[1].tolist() == [0.0]


def test_missing_directions_are_those_without_spread():
    line = np.array([[1.0, 5.0, 7.0], [2.0, 5.0, 7.0]])
    assert_allclose(design.missing_directions(line[:1]), np.eye(3))
    assert design.missing_directions(line).shape == (2, 3) and not design.missing_directions(line)[:, 0].any()
    flat = grid() * [1, 0.01]
    assert_allclose(abs(design.missing_directions(flat)), [[0, 1]], atol=1e-9)
    assert not len(design.missing_directions(flat, 0.005))


def test_a_spanning_point_lies_along_the_missing_direction_and_inside_the_box():
    context, frame = context_of(), Frame(np.array([0.3, 0.95]), 0.1)
    for _ in range(5):
        x = design.spanning_point(frame, context.box, np.array([[0.0, 1.0]]), 2.0, context.rng)
        assert x[0] == pytest.approx(0.3) and x[1] in (pytest.approx(0.75), pytest.approx(0.85))


def test_a_spanning_point_changes_an_integer_even_in_a_small_region():
    context = context_of(MIXED)
    frame = Frame(unit(context, [0.5, 4])[0], 0.01)
    found = [design.spanning_point(frame, context.box, np.eye(2)[1:], 1.0, context.rng) for _ in range(20)]
    assert set(user(context, found)[:, 1]) == {3, 5}


def test_scattered_moves_fill_a_shell():
    lengths = np.linalg.norm(design.scattered_moves(3, 4.0, np.random.default_rng(0)), axis=1)
    assert 2 <= lengths.min() < 2.3 and 3.7 < lengths.max() <= 4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pending_count", [0, 3])
def test_each_design_point_lowers_the_variance_of_the_differences_most(seed, pending_count):
    rng = np.random.default_rng(seed)
    z, candidates, pending = (rng.uniform(-1, 1, (count, 2)) for count in (12, 10, pending_count))
    process = GaussianProcess(z, z[:, :1] ** 2 + 0.05 * rng.standard_normal((12, 1)), Kernel(), np.ones(12))
    covariance, noise = process.covariance(np.vstack([[0.2, 0.1], candidates, pending]), 0)
    differences = np.eye(len(noise))[1:11] - np.eye(len(noise))[0]

    def variance_given(rows):
        among = covariance[np.ix_(rows, rows)] + np.diag(noise[rows])
        left = covariance - covariance[:, rows] @ np.linalg.solve(among, covariance[rows])
        return np.trace(differences @ left @ differences.T)

    known = list(range(11, len(noise)))
    for row in design.most_informative(process, 0, np.array([0.2, 0.1]), candidates, pending, 12) + 1:
        assert row == min(set(range(1, 11)) - set(known), key=lambda each: variance_given([*known, each]))
        known.append(row)
    assert len(known) == 10 + pending_count


def test_the_initial_design_is_a_simplex_that_starts_near_the_centre():
    context, frame, none = context_of(3), Frame(np.full(3, 0.5), 0.1), np.empty((0, 3))
    z = frame.to_local(complete_design(context, frame, none, none, None, 2.0))
    assert_allclose(np.linalg.norm(z, axis=1), [0.6, 2, 2, 2])
    assert np.linalg.matrix_rank(z[1:] - z[0]) == 3
    assert len(complete_design(context, frame, z[:1], frame.to_unit(z[1:2]), None, 1.0)) == 2
    assert len(complete_design(context, frame, z, none, None, 1.0)) == 1


def test_spare_points_of_the_initial_design_lie_ever_further_out():
    context, frame = context_of(), Frame(np.full(2, 0.5), 0.1)
    x = complete_design(context, frame, grid((0, 0), 1, 2), np.full((1, 2), 0.6), 40, 1.0)
    expected = np.clip((np.arange(1, 41) / 2) ** 0.25, 1, 2)
    assert_allclose(np.linalg.norm(frame.to_local(x), axis=1), expected)


def test_only_points_within_four_radii_serve_in_the_initial_design():
    x = np.array([[0.5, 0.89], [0.5, 0.91]])
    assert_allclose(points_nearby(Frame(np.full(2, 0.5), 0.1), x), [[0, 3.9]])


def test_neighbours_are_a_step_away_or_any_other_choice():
    context = context_of(MIXED | {"m": asktell.Integer(0, 3), "c": asktell.Choice(list("abcd"))})
    found = user(context, discrete.neighbours(unit(context, [0.5, 4, 0, 1])[0], context.box, context.rng))
    expected = [[3, 0, 1], [4, 0, 0], [4, 0, 2], [4, 0, 3], [4, 1, 1], [5, 0, 1]]
    assert sorted(found[:, 1:].tolist()) == expected and (found[:, 0] == 0.5).all()
    many = context_of({"c": asktell.Choice([f"c{each}" for each in range(50)])})
    assert len(discrete.neighbours(unit(many, [0])[0], many.box, many.rng)) in (7, 8)


def test_random_rounding_is_right_on_average():
    context = context_of(MIXED)
    x = np.array([[0.7, 0.3]]) @ unit(context, [0.5, 4], [0.5, 5])
    rounded = user(context, discrete.round_at_random(x.repeat(2000, axis=0), context.box, context.rng))
    assert set(rounded[:, 1]) == {4, 5} and rounded.mean(axis=0) == pytest.approx([0.5, 4.3], abs=0.03)


@pytest.mark.parametrize("count", [0, 4, 9])
def test_the_distance_to_a_neighbour_is_a_cells_width_in_radii(count):
    context = context_of(MIXED)
    x = unit(context, [0.5, count])[0]
    assert_allclose(discrete.cell_widths(x, context.box), [0, 0.1])
    assert discrete.neighbour_distance(Frame(x, 0.05), context.box) == pytest.approx(2)
    assert discrete.neighbour_distance(Frame(x, 0.05), context_of().box) == 0


def test_pending_points_leave_by_their_serials_or_by_age():
    pending = PendingPoints(1)
    first, second = pending.add(np.array([[0.1], [0.2]])), pending.add(np.array([[0.3], [0.4]]))
    pending.remove(np.array([first[0], second[1]]))
    assert pending.x.tolist() == [[0.2], [0.3]] and pending.serials.tolist() == [1, 2]
    pending.add(np.ones((999, 1)))
    assert len(pending) == len(pending.x) == 1000 and pending.x[0] == 0.3
