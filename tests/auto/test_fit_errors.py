"""The standard errors of a fit, against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import asktell

TIMES = np.linspace(0, 4, 25)
SCATTER = np.random.default_rng(0).normal(0, 1, 25)


def decay(times, size, rate):
    return size * np.exp(-rate * times)


def saturation(times, limit, half):
    return limit * times / (half + times)


def fitted(residuals, space, budget, seed=1):
    opt = asktell.Auto(space, budget=budget, seed=seed)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, residuals=[residuals(*x) for x in batch.x])
    return opt.result()


def errors_by_scipy(model, measured, start):
    return np.sqrt(curve_fit(model, TIMES, measured, start)[1].diagonal())


@pytest.mark.parametrize(
    ("model", "truth", "space", "budget"),
    [
        (decay, (3, 0.7), [(0, 5), (0, 2)], 40),
        (decay, (3, 0.7), [(0, 1000), (0, 1000)], 150),
        (decay, (3, 0.7), [(0, 1e5), (0, 10)], 40),
        (saturation, (200, 0.3), [(0, 1e5), (0.01, 1000)], 80),
    ],
)
def test_errors_do_not_depend_on_the_bounds(model, truth, space, budget):
    measured = model(TIMES, *truth) + 0.01 * truth[0] * SCATTER
    result = fitted(lambda *x: model(TIMES, *x) - measured, space, budget)
    assert_allclose(result.stderr, errors_by_scipy(model, measured, truth), rtol=0.02)


@pytest.mark.parametrize(
    "power", [asktell.Choice([1, 2, 3]), asktell.Choice([1, 2, 3], ordered=True), asktell.Integer(0, 2)]
)
def test_a_near_perfect_fit_has_the_errors_given_its_choice(power):
    def model(times, size, rate, index=1):
        return decay(times ** (index + 1), size, rate)

    measured = model(TIMES, 3, 0.7) + 1e-5 * SCATTER
    result = fitted(lambda *x: model(TIMES, *x) - measured, [(0, 5), (0, 2), power], 70)
    assert_allclose(result.stderr, [*errors_by_scipy(model, measured, (3, 0.7)), 0], rtol=0.02)


def test_steps_that_are_finer_than_the_error_count_as_continuous():
    measured = decay(TIMES, 3, 0.7) + 0.03 * SCATTER
    result = fitted(lambda *x: decay(TIMES, *x) - measured, [asktell.Real(0, 5, step=0.001), (0, 2)], 50)
    assert_allclose(result.stderr, errors_by_scipy(decay, measured, (3, 0.7)), rtol=0.02)


def test_a_product_of_two_parameters_determines_neither():
    measured = decay(TIMES, 3, 0.7) + 0.03 * SCATTER
    result = fitted(lambda a, b, rate: decay(TIMES, a * b, rate) - measured, [(0, 5), (0, 5), (0, 2)], 80)
    assert np.isinf(result.stderr).tolist() == [True, True, False]


def test_many_points_where_the_residuals_level_off_do_not_mislead():
    measured, rng = decay(TIMES, 3, 0.7) + 0.03 * SCATTER, np.random.default_rng(1)
    best, covariance = curve_fit(decay, TIMES, measured, (3, 0.7))
    plateau = np.column_stack([rng.normal(best[0], 1e-3, 200), rng.uniform(30, 1000, 200)])
    x = np.vstack([best, rng.normal(best, 0.01, (12, 2)), plateau])
    opt = asktell.Auto([(0, 1000)] * 2, budget=100, asynchronous=True)
    opt.add(x, residuals=[decay(TIMES, *each) - measured for each in x])
    assert_allclose(opt.result().stderr, np.sqrt(covariance.diagonal()), rtol=0.02)
