"""The frame's coordinates and its learning, and the surrogate that is built on it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from threadpoolctl import threadpool_info, threadpool_limits

from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.likelihood import LikelihoodGradient, likelihood_gradient
from asktell.models.surrogate import Surrogate, in_units, units_of
from asktell.models.threads import serial_algebra
from asktell.models.warping import input_slopes, warp_inputs

SHEAR = np.array([[2.0, 1.0], [0.0, 0.5]])


def sheared(skew=(1e-9, 1e-9)):
    frame = Frame(np.array([0.4, 0.6]), 0.1)
    frame.shape, frame.inverse_shape, frame.skew = SHEAR, np.linalg.inv(SHEAR), np.array(skew)
    return frame


def gradient_of(width=0.0, quadratic=0.0, core=0.0, metric=None, points=None):
    return LikelihoodGradient(width, quadratic, core, metric, points)


def test_local_coordinates_are_along_the_frames_axes():
    frame = sheared()
    assert_allclose(frame.to_unit(np.array([1.0, 2.0])), [0.8, 0.7])
    assert_allclose(frame.to_local(np.array([0.8, 0.7])), [1, 2])
    assert_allclose(frame.extents, [0.1 * np.sqrt(5), 0.05])
    assert_allclose(frame.to_unit(np.array([9.0, -20.0])), [0.2, 0.0])


def test_each_parameter_of_the_kernel_steps_up_its_own_gradient_within_limits():
    frame = sheared()
    frame._learn_kernel(gradient_of(width=1.0, quadratic=-0.5, core=0.5), freedom=5)
    assert_allclose(list(vars(frame.kernel).values()), [2 * np.exp(0.1), np.exp(-0.2), np.exp(0.2)])
    frame = sheared()
    frame._learn_kernel(gradient_of(width=-99.0, quadratic=99.0), freedom=5)
    assert_allclose(list(vars(frame.kernel).values()), [2 * np.exp(-0.3), np.exp(0.3), 1])
    for _ in range(40):
        frame._learn_kernel(gradient_of(width=-99.0, quadratic=99.0, core=99.0), freedom=5)
    assert list(vars(frame.kernel).values()) == [0.3, 1e4, 3.0]


def test_the_skew_follows_the_bend_that_it_gives_the_points():
    frame, rng = sheared(skew=[1.0, -2.0]), np.random.default_rng(0)
    z, pulls, skew = 1e-3 * rng.standard_normal((6, 2)), 2e5 * rng.standard_normal((6, 2)), frame.skew
    x, centre = frame.to_unit(z), frame.centre

    def pulled(new):  # The work of the pulls, if the axes are bent but keep their slopes at the centre.
        offsets = (warp_inputs(x, new) - warp_inputs(centre, new)) / input_slopes(centre, new)
        return (pulls * (offsets * input_slopes(centre, skew) @ np.linalg.inv(frame.basis).T)).sum()

    slopes = np.array([pulled(skew + step) - pulled(skew - step) for step in 1e-3 * np.eye(2)]) / 2e-3
    stretch = frame._learn_skew(gradient_of(points=pulls), z)
    assert_allclose(frame.skew - skew, slopes - 0.05 * skew, atol=1e-4)
    assert_allclose(stretch, input_slopes(centre, frame.skew) / input_slopes(centre, skew))


def test_the_skew_changes_slowly_and_stays_within_its_limits():
    frame, pulls = Frame(np.full(2, 0.5), 0.1), gradient_of(points=np.array([[1e9, -1e9]]))
    frame._learn_skew(pulls, np.ones((1, 2)))
    assert_allclose(frame.skew, [-0.3, 0.3])
    for _ in range(30):
        frame._learn_skew(pulls, np.ones((1, 2)))
    assert frame.skew.tolist() == [-7, 7]
    frame.skew = np.array([0.3, -0.3])
    frame._learn_skew(pulls, np.ones((1, 2)))
    assert frame.skew.tolist() == [1e-9, 1e-9]


def test_the_shape_steps_against_the_metrics_gradient_and_keeps_its_volume():
    frame, metric = sheared(), np.array([[3.0, 2.0], [0.0, 1.0]])
    frame._learn_shape(gradient_of(metric=metric), 8, np.array([4.0, 1.0]), 0.0)
    expected = np.diag([2, 0.5]) @ SHEAR @ expm(-0.02 / 2.2 * np.array([[1, 1], [1, -1]]))
    assert_allclose([frame.shape, frame.inverse_shape], [expected, np.linalg.inv(expected)])
    assert frame.radius == pytest.approx(0.2)


@pytest.mark.parametrize(("decay", "length"), [(0.0, 0.15), (0.4, 0.09)])
def test_one_step_of_the_shape_is_bounded_and_decays_under_noise(decay, length):
    frame = Frame(np.full(2, 0.5), 0.1)
    frame._learn_shape(gradient_of(metric=np.diag([-1e9, 1e9])), 8, np.ones(2), decay)
    assert_allclose(frame.shape, np.diag(np.exp([length, -length])), atol=1e-12)


def test_whitening_goes_a_share_of_the_way_to_a_ball():
    frame = Frame(np.full(2, 0.5), 0.1)
    frame.whiten(np.diag([1e-6, 16e-6]), 0.5)
    assert_allclose(frame.shape[0, 0] / frame.shape[1, 1], (16.016 / 1.016) ** 0.25)
    for _ in range(9):
        frame.whiten(np.diag([0.0, 1.0]), 1.0)
    assert_allclose(frame.shape.diagonal(), [1e3**0.5, 1e3**-0.5])


@pytest.mark.parametrize(("count", "is_noisy"), [(5, False), (6, False), (20, True)])
def test_learning_takes_all_three_steps_once_there_are_points_to_spare(count, is_noisy):
    frame, by_hand, z = sheared(), sheared(), np.random.default_rng(0).uniform(-2, 2, (count, 2))
    process = GaussianProcess(z, np.sin(z[:, :1]), frame.kernel)
    gradient = likelihood_gradient(process, np.ones(1))
    frame.learn(process, np.ones(1), is_noisy)
    if count > 5:
        by_hand._learn_kernel(gradient, count - 3)
        by_hand._learn_shape(gradient, count - 3, by_hand._learn_skew(gradient, z), 0.03 if is_noisy else 0)
    assert_allclose([*frame.basis, frame.skew], [*by_hand.basis, by_hand.skew])
    assert vars(frame.kernel) == vars(by_hand.kernel)


def test_a_gradient_that_is_not_finite_teaches_nothing():
    frame, z = sheared(), np.random.default_rng(0).uniform(-2, 2, (9, 2))
    process = GaussianProcess(z, np.sin(z[:, :1]), frame.kernel)
    process.trend[1] = np.nan
    frame.learn(process, np.ones(1))
    assert frame.kernel.width == 2 and (frame.shape == SHEAR).all()


@pytest.mark.parametrize(
    ("column", "unit"),
    [
        ([0, 10, 30, 70, 1e9], 8),  # Half the median deviation is 15.
        ([0, 3, 100, 130], 1),
        ([0, np.nan, 10, np.nan, 30, 70, 1e9, np.nan], 8),
        ([5, 5, 5, 5, 45], 16),
        ([-40, -40, -40], 16),
        ([0, 0], 1),
        ([np.nan], 1),
    ],
)
def test_a_unit_is_a_power_of_two_near_the_typical_deviation(column, unit):
    assert units_of(np.array(column, dtype=float)[:, None]).tolist() == [unit]


def test_outputs_in_units_cannot_overflow_when_squared():
    assert in_units(np.array([-1e300, 6.0, 1e300]), np.array([4.0])).tolist() == [-1e50, 1.5, 1e50]


@pytest.fixture(scope="module")
def surrogate():
    x = np.random.default_rng(0).random((30, 2))
    outputs = np.column_stack([100 * np.log(0.1 + x[:, 0]) + 30 * x[:, 1], np.sin(3 * x.sum(axis=1)) / 50])
    outputs *= 1 + 1e-3 * np.random.default_rng(1).standard_normal((30, 2))
    return Surrogate(x, outputs, np.array([0.4, 0.6]), noisy=True, steps=8)


def test_the_surrogates_jacobian_is_that_of_its_predictions(surrogate):
    above, below = (surrogate.predict([0.4, 0.6] + step * np.eye(2))[0] for step in (1e-5, -1e-5))
    assert_allclose(surrogate.jacobian(), (above - below).T / 2e-5, rtol=1e-5)
    assert_allclose(surrogate.jacobian()[0], [200, 30], rtol=0.05)


def test_the_error_of_a_slope_is_that_of_a_short_difference(surrogate):
    directions = np.array([[1.0, 0.0], [0.6, -0.8]])
    ends = (surrogate.frame.to_local([0.4, 0.6] + step * directions) for step in (0.01, -0.01))
    expected = surrogate.process.std_of_differences(*ends) * surrogate.units / 0.02
    assert_allclose(surrogate.slope_errors(directions), expected, rtol=0.02)


@pytest.mark.parametrize("noisy", [False, True])
def test_the_surrogate_learns_from_its_outputs_in_equal_shares(noisy):
    x = np.random.default_rng(0).random((15, 2))
    outputs, frame = np.sin(x @ [[3, 1], [0, 2]]), Frame(x[0], 1.0)
    scaled, repeats = outputs / units_of(outputs), np.ones(15) if noisy else None
    frame.learn(GaussianProcess(frame.to_local(x), scaled, frame.kernel, repeats), np.full(2, 0.5), noisy)
    assert_allclose(Surrogate(x, outputs, x[0], noisy, steps=1).frame.basis, frame.basis)


def test_the_algebra_runs_on_one_thread():
    with threadpool_limits(2), serial_algebra():
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
