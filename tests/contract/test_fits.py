"""Every method takes residuals in place of values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from .support import OPTIMUM, drive, reloaded


def misfit(x):
    return np.where(x[:, :1] > 4, np.nan, np.column_stack([x - OPTIMUM, 0.5 * (x[:, 0] - x[:, 1])]))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_result_is_the_least_sum_of_squares_with_its_residuals(create_plain, asynchronous):
    opt, points = create_plain(budget=150, asynchronous=asynchronous), []
    while not opt.done:
        batch = opt.ask(7)[::-1]
        opt.tell(batch, residuals=misfit(batch.x))
        points.append(batch.x)
        opt = reloaded(opt) if len(points) % 5 == 0 else opt
    values, result = (misfit(np.concatenate(points)) ** 2).sum(axis=1), opt.result()
    assert (result.fun, result.nfailed) == (np.nanmin(values), np.isnan(values).sum())
    assert_array_equal(result.residuals, misfit(result.x[None])[0])


def test_a_method_without_a_model_of_them_goes_as_by_their_sum_of_squares(create_plain):
    if create_plain.method == "auto":
        pytest.skip("It may model each residual.")
    expected = drive(create_plain(budget=100), lambda x: (misfit(x) ** 2).sum(axis=1))
    opt, points = create_plain(budget=100), []
    while not opt.done:
        points.append((batch := opt.ask()).x)
        opt.tell(batch, residuals=misfit(batch.x))
    assert_array_equal(np.concatenate(points), expected)


def test_an_added_fit_can_be_the_best_beside_plain_values(create_plain):
    opt = create_plain(budget=60)
    opt.add([0.0, 0.0, 1.0], 50.0)
    (id,) = opt.add(OPTIMUM, residuals=[0.0, 0.5])
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, residuals=np.column_stack([batch.x[:, 0], np.ones(len(batch))]))
    result = opt.result()
    assert (result.id, result.fun, result.residuals.tolist()) == (id, 0.25, [0.0, 0.5])
