"""The parts from which a fit's covariance is made, on residuals whose slopes are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.auto import fit_errors
from asktell.algorithms.auto.allocator import Allocator
from asktell.models.surrogate import Surrogate
from tests.auto.support import MIXED, context_of, results_of, unit

JACOBIAN = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0], [1.0, 3.0]])
MISFIT = np.array([1.0, -1.0, -1.0, 1.0])  # It is orthogonal to the slopes, so no move lessens it.
COVARIANCE = 2 * np.linalg.inv(JACOBIAN.T @ JACOBIAN)  # The sum of squares is 4, with 2 degrees of freedom.
OFFSETS = np.vstack([np.zeros(2), np.random.default_rng(0).uniform(-0.1, 0.1, (11, 2)) * [1, 3]])


@pytest.mark.parametrize("size", [1e-150, 1.0, 1e150])
def test_the_covariance_of_a_linear_fit_is_that_of_the_normal_equations_in_any_units(size):
    allocator = Allocator(context := context_of())
    assert allocator.fit_covariance() is None
    results_of(context, 0.5 + OFFSETS[::-1], residuals=size * (OFFSETS[::-1] @ JACOBIAN.T + MISFIT))
    assert_allclose(allocator.fit_covariance(), COVARIANCE, rtol=1e-4)


@pytest.mark.parametrize(("count", "width", "expected"), [(2, 4, None), (12, 2, np.inf), (12, 3, 0)])
def test_it_needs_more_points_and_more_residuals_than_variables(count, width, expected):
    results_of(context := context_of(), 0.5 + OFFSETS[:count], residuals=OFFSETS[:count] @ JACOBIAN[:width].T)
    covariance = fit_errors.fit_covariance(context.archive, 0, False)
    assert covariance is None if expected is None else (covariance == expected).all()


def test_plain_values_have_no_covariance():
    results_of(context := context_of(), 0.5 + OFFSETS, OFFSETS[:, 0])
    assert fit_errors.fit_covariance(context.archive, 0, False) is None


def test_a_choice_is_held_and_the_points_of_its_other_values_are_left_out():
    context = context_of(
        {"a": (0, 1), "b": (0, 1), "c": asktell.Choice(list("xy")), "d": asktell.Choice(list("xy"))}
    )
    x = unit(context, *([*(0.5 + offset), 0, d] for d in (0, 1) for offset in OFFSETS))
    results_of(
        context, x, residuals=np.vstack([OFFSETS @ (scale * JACOBIAN.T) + scale * MISFIT for scale in (1, 9)])
    )
    assert_allclose(
        fit_errors.fit_covariance(context.archive, 0, False), np.pad(COVARIANCE, (0, 2)), rtol=1e-4
    )


@pytest.mark.parametrize(("error", "is_held"), [(0.045, True), (0.055, False)])
def test_an_integer_is_held_if_its_error_is_under_half_a_step(error, is_held):
    context, size = context_of(MIXED), error / np.sqrt(COVARIANCE[1, 1])
    x = unit(context, *([0.5 + a, n] for n in (4, 3, 5) for a in (0, -0.01, 0.01, 0.02)))
    results_of(context, x, residuals=(x - x[0]) @ JACOBIAN.T + size * MISFIT)
    expected = np.diag([1 / 3, 0]) if is_held else COVARIANCE
    assert_allclose(fit_errors.fit_covariance(context.archive, 0, False), size**2 * expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("count", "total", "has_none"), [(5, 22.1, True), (5, 21.9, False), (6, 99.0, False)]
)
def test_a_step_is_ruled_out_by_nine_variances_of_a_residual(count, total, has_none):
    context = context_of(MIXED)
    x, residuals = (
        unit(context, [0.5, 4], [0.5, count], [0.6, 4]),
        np.outer([1, np.sqrt(total / 4), 1], MISFIT),
    )
    assert fit_errors._has_no_rival_step(context.box, x, residuals, 0).tolist() == [False, has_none]


@pytest.mark.parametrize(
    ("count", "spans"),
    [
        (2, []),
        (3, [3]),
        (17, [17]),
        (18, [9, 18]),
        (200, [15, 30, 60, 120, 200]),
        (600, [15, 30, 60, 120, 150, 600]),
    ],
)
def test_neighbourhoods_grow_from_three_points_a_term_and_large_ones_are_sampled(count, spans):
    offsets = np.arange(count)[:, None] * [1.0, -2.0]
    found = fit_errors._neighbourhoods(offsets, np.arange(count))
    assert [(rows[0], rows[-1] + 1, len(rows)) for rows in found] == [
        (0, each, min(each, 120)) for each in spans
    ]


def test_with_many_variables_a_model_takes_three_points_for_each():
    offsets = np.arange(160.0)[:, None] * np.ones(50)
    assert len(fit_errors._neighbourhoods(offsets, np.arange(160))[-1]) == 150


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_rows_are_near_by_both_their_distance_in_the_points_own_scale_and_their_residuals(scale):
    offsets = np.array([[0, 0], [3, 0], [0, 10], [1, 0], [0, 50], [2, 0], [1 + 1e-9, 0], [0, 20]]) * [
        scale,
        1,
    ]
    # The median moves are 1.5 and 20, so the distances are 0, 2, 0.5, 0.67, 2.5, 1.33, 0.67 and 1.
    (rows,) = fit_errors._neighbourhoods(offsets, np.array([0, 1, 9, 2, 3, 4, 5, 6]))
    assert rows.tolist() == [0, 3, 5, 7, 1, 2, 4]


def test_an_axis_on_which_no_point_has_moved_is_not_determined():
    offsets = OFFSETS * [1, 0]
    covariance = fit_errors._covariance_given(
        np.zeros(2, bool), offsets, offsets @ JACOBIAN.T + MISFIT, 0, False
    )
    assert_allclose(covariance.diagonal(), [0.5, np.inf], rtol=1e-4)


@pytest.mark.parametrize(("weak", "undetermined"), [(1e-4, 0), (1e-8, 1)])
def test_a_slope_that_is_lost_in_rounding_counts_as_none(weak, undetermined):
    residuals = 1e3 * OFFSETS @ np.diag([1, weak])
    assert fit_errors._slopes(OFFSETS, residuals, False).undetermined == undetermined


def test_a_slope_must_exceed_its_error_by_a_margin_that_grows_for_few_points():
    sides, scatter, verdicts = (
        np.ptp(OFFSETS, axis=0),
        np.random.default_rng(1).standard_normal((12, 4)),
        set(),
    )
    x = (OFFSETS - OFFSETS.min(axis=0)) / sides
    for size in np.geomspace(0.01, 0.1, 12):
        residuals = OFFSETS @ JACOBIAN.T + MISFIT + size * scatter
        found, surrogate = (
            fit_errors._slopes(OFFSETS, residuals, True),
            Surrogate(x, residuals, x[0], True, 12),
        )
        _, slopes, directions = np.linalg.svd(surrogate.jacobian())
        doubts = np.linalg.norm(surrogate.slope_errors(directions), axis=1) / slopes
        is_seen = doubts < 1 / (3 * (1 + 9 / 12))
        verdicts.add(is_seen.all())
        assert (found.undetermined == 0) == is_seen.all() and found.doubt == pytest.approx(
            doubts[is_seen].max()
        )
        assert found.sum_of_squares == pytest.approx((surrogate.predict(x[:1])[0] ** 2).sum())
        assert found.width == pytest.approx(np.sqrt(sides.prod()))
    assert verdicts == {False, True}


def test_the_first_precise_model_is_taken_or_else_the_surest_allowing_for_its_width():
    rng, rows = np.random.default_rng(0), [np.arange(12), np.arange(12, 24)]
    offsets, scatter = np.vstack([OFFSETS, 1e4 * OFFSETS]), np.tile(rng.standard_normal((12, 4)), (2, 1))
    scatter[12:] *= 1e4
    for errors, taken in [((1e-6, 1e-8), 0), ((3e-3, 1e-3), 0), ((3e-3, 1e-4), 1)]:
        residuals = offsets @ JACOBIAN.T + np.repeat(errors, 12)[:, None] * scatter
        assert (fit_errors._best_slopes(offsets, residuals, rows, True).width > 1) == taken
