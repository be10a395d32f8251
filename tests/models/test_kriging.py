"""The Gaussian process against the textbook's dense equations, and its kernel and warps against formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from asktell.models import gaussian_process
from asktell.models.gaussian_process import NUGGETS, GaussianProcess
from asktell.models.kernel import Kernel
from asktell.models.likelihood import likelihood_gradient
from asktell.models.warping import OutputWarp, candidate_warps, input_slopes, unwarp_inputs, warp_inputs

RNG = np.random.default_rng(0)
POINTS, FRESH, REPEATS = RNG.uniform(-3, 3, (25, 2)), RNG.uniform(-2, 2, (4, 2)), RNG.integers(1, 5, 25) * 1.0
SMOOTH = np.column_stack(
    [np.sin(POINTS[:, 0]) + POINTS[:, 1], np.exp(POINTS @ [0.8, 0.3] + np.cos(POINTS[:, 1]))]
)
OUTPUTS = SMOOTH * (1 + 0.05 * RNG.standard_normal((25, 2)))


def kernel_of(width=1.5, quadratic=0.7, core=0.6):
    kernel = Kernel()
    kernel.width, kernel.quadratic, kernel.core = width, quadratic, core
    return kernel


def relative_noise(z, kernel, repeats=1.0):
    """The variance of each point's noise, over the nugget."""
    return (2 * (kernel.core**2 + (z**2).sum(axis=1)) / (kernel.core**2 + 1)) ** 2 / repeats


def kriged(process, points, output):
    """A warped output's mean, and its covariance over the prior variance, by the bordered system."""
    z, new, kernel = process.points, points / process.scale, process.kernel
    trend, new_trend = (np.column_stack([np.ones(len(each)), each]) for each in (z, new))
    gram = kernel(z, z) + process.nuggets[output] * np.diag(relative_noise(z, kernel, REPEATS))
    cross = np.hstack([kernel(new, z), new_trend])
    weights = np.linalg.solve(np.block([[gram, trend], [trend.T, np.zeros((3, 3))]]), cross.T).T
    return weights[:, : len(z)] @ process.warped[:, output], kernel(new, new) - weights @ cross.T


def restricted_likelihood(z, kernel, warped, nugget, repeats, variance=None):
    """Twice its logarithm, at the best variance unless one is given."""
    contrasts = null_space(np.column_stack([np.ones(len(z)), z]).T)
    matrix = contrasts.T @ (kernel(z, z) + nugget * np.diag(relative_noise(z, kernel, repeats))) @ contrasts
    misfit = warped @ contrasts @ np.linalg.solve(matrix, warped @ contrasts)
    variance = variance or misfit / len(matrix)
    return -misfit / variance - np.linalg.slogdet(variance * matrix)[1], variance


@pytest.fixture
def process():
    return GaussianProcess(POINTS, OUTPUTS, kernel_of(), REPEATS)


def test_the_kernel_is_a_rational_quadratic_plus_a_polynomial():
    a, b = POINTS[:3], POINTS[3:7]
    radial = 0.1 * 1.5**4 * ((1 + cdist(a, b, "sqeuclidean") / (4 * 1.5**2)) ** -2 - 1)
    polynomial = (a @ b.T) ** 2 + np.outer((a**2).sum(axis=1), (b**2).sum(axis=1))
    assert_allclose(kernel_of()(a, b), radial + 0.7 * polynomial)
    assert_allclose(kernel_of()(a[:1], a[:1]), 1.4 * (a[0] @ a[0]) ** 2)
    assert vars(Kernel()) == {"width": 2, "quadratic": 1, "core": 1}


@pytest.mark.parametrize("output", [0, 1])
def test_the_posterior_is_that_of_universal_kriging(process, output):
    mean, covariance = kriged(process, FRESH, output)
    values, slopes, _ = (each[:, output] for each in process.warp.undo(mean[:, None]))
    assert_allclose(process.mean(FRESH)[:, output], values, rtol=1e-6)
    deviations = np.sqrt(covariance.diagonal() * process.variances[output])
    assert_allclose(process.std(FRESH)[:, output], deviations * slopes, rtol=1e-6)
    found, noise = process.covariance(FRESH, output)
    assert_allclose(found, covariance, atol=1e-9)
    assert_allclose(noise, process.nuggets[output] * relative_noise(FRESH / process.scale, process.kernel))
    assert_allclose(process.fitted(), process.mean(POINTS), rtol=1e-6)


def test_the_error_of_a_difference_allows_for_the_correlation(process):
    for output, found in enumerate(process.std_of_differences(FRESH[:2], FRESH[2:]).T):
        covariance = kriged(process, FRESH, output)[1] * process.variances[output]
        variances = [covariance[a, a] + covariance[b, b] - 2 * covariance[a, b] for a, b in [(0, 2), (1, 3)]]
        assert_allclose(found, np.sqrt(variances) * process.warp.slope[output], rtol=1e-6)


def test_the_noise_is_stated_at_the_origin_in_the_outputs_units(process):
    variances = process.variances * process.nuggets * relative_noise(np.zeros((1, 2)), process.kernel)
    assert_allclose(process.noise, np.sqrt(variances) * process.warp.undo(np.zeros(2))[1])


def test_a_point_that_was_repeated_weighs_more():
    outputs, misses = SMOOTH[:, :1] + 0.3 * np.random.default_rng(1).standard_normal((25, 1)), []
    for count in (1.0, 16.0):
        repeats = np.where(np.arange(25) == 7, count, 1.0)
        misses.append(abs(GaussianProcess(POINTS, outputs, Kernel(), repeats).fitted() - outputs)[7, 0])
    assert misses[1] < misses[0] / 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_noisy", [False, True])
def test_each_output_gets_its_most_likely_warp_and_noise(is_noisy, seed):
    z, repeats = POINTS[: 9 + 4 * seed], REPEATS[: 9 + 4 * seed] if is_noisy else None
    outputs = SMOOTH[: len(z)] * (1 + 0.1 * np.random.default_rng(seed).standard_normal((len(z), 2)))
    process = GaussianProcess(z, outputs, kernel_of(), repeats)
    deviations = outputs - outputs[np.linalg.norm(z, axis=1).argmin()]
    assert_allclose(process.typical, np.sort(abs(deviations), axis=0)[len(z) // 2], rtol=1e-6)
    for output, column in enumerate(deviations.T):
        warps, options = candidate_warps(column[:, None], process.typical[[output]], False), []
        for kind, (warped, slopes) in enumerate(
            zip(*(each.T for each in warps.apply(column[:, None])), strict=True)
        ):
            for nugget in NUGGETS:
                likelihood, variance = restricted_likelihood(
                    process.points, process.kernel, warped, nugget, repeats if is_noisy else 1.0
                )
                prior = 2.0 * (kind == 0) - (0 if is_noisy else 0.15 * np.log(nugget))
                total = likelihood - 2 * (len(z) - 3) * np.log(slopes).mean() + prior
                options.append((total, warps.up[kind], warps.down[kind], nugget, variance))
        found = process.warp.up, process.warp.down, process.nuggets, process.variances
        assert_allclose([each[output] for each in found], max(options)[1:], rtol=1e-4)


def is_linear(process):
    return bool((process.warp.up * process.warp.down > 1e4 * process.typical**2).all())


def test_warps_are_tried_only_where_they_can_be_judged_and_afforded(monkeypatch):
    steep = np.exp(4 * POINTS[:, :1])
    assert [is_linear(GaussianProcess(POINTS[:n], steep[:n], Kernel())) for n in (5, 6)] == [True, False]
    assert is_linear(GaussianProcess(POINTS, steep, Kernel(), may_warp=False))
    for most, expected in [(24, True), (25, False)]:
        monkeypatch.setattr(gaussian_process, "MAX_WARPED_NUMBERS", most)
        assert is_linear(GaussianProcess(POINTS, steep, Kernel())) is expected


def test_lengths_are_relative_to_the_median_distance():
    z, outputs = np.array([[1.0], [-2.0], [3.0], [5.0], [9.0]]), np.arange(5.0)[:, None]
    scales = [GaussianProcess(z, outputs, Kernel(), min_scale=least).scale for least in (0, 4)]
    assert [*scales, GaussianProcess(0 * z, outputs, Kernel()).scale] == [3, 4, 1]


def test_points_on_a_line_span_one_direction():
    z = np.linspace(-1, 1, 7)[:, None] * [1.0, 2.0]
    process = GaussianProcess(z, 3 * z[:, :1], Kernel())
    assert (process.rank, process.freedom) == (2, 5)
    assert_allclose(process.mean(np.array([[0.1, 0.2]])), 0.3, atol=1e-5)


def test_a_constant_output_is_predicted_exactly():
    process = GaussianProcess(POINTS, np.full((25, 1), 7.0), Kernel())
    assert_allclose(process.mean(FRESH), 7.0)
    assert 0 < process.typical[0] < 1e-50 and process.std(FRESH).max() < 1e-50


def test_a_shift_moves_every_prediction(process):
    before = process.mean(FRESH)
    process.shift(np.array([1.0, -2.0]))
    assert_allclose(process.mean(FRESH) - before, [[1, -2]] * 4)


def test_the_likelihoods_gradient_by_the_coordinates_agrees_with_differences(process):
    shares, z = np.array([0.3, 0.7]), process.points
    noise = relative_noise(z, process.kernel, REPEATS)

    def likelihood(moved):  # Each point keeps its noise.
        repeats = relative_noise(moved, process.kernel) / noise
        parts = zip(process.warped.T, process.nuggets, process.variances, strict=True)
        each = [restricted_likelihood(moved, process.kernel, t, n, repeats, v)[0] for t, n, v in parts]
        return shares @ each / 2

    gradient, strain = likelihood_gradient(process, shares), np.array([[0.3, -1.0], [-1.0, 2.0]])
    slope = (likelihood(z + 1e-5 * z @ strain) - likelihood(z - 1e-5 * z @ strain)) / 2e-5
    assert (gradient.metric * strain).sum() == pytest.approx(slope, rel=1e-4)
    trend = np.column_stack([np.ones(len(z)), z]).T
    move = null_space(np.vstack([trend, trend / noise]))[:, :2]  # It has no linear part, weighted or not.
    slope = (likelihood(z + 1e-5 * move) - likelihood(z - 1e-5 * move)) / 2e-5
    assert (gradient.points * move).sum() * process.scale == pytest.approx(slope, rel=1e-4)


def test_the_candidate_warps_are_linear_asinh_and_four_logarithms():
    deviations, typical = np.array([[-1.0], [0.0], [5.0]]), np.array([2.0])
    warps = candidate_warps(deviations, typical, linear_only=False)
    assert_allclose(warps.up, [6000, 0.7, 1.6, 0, 5, 0], atol=1e-8)
    assert_allclose(warps.down, [6000, 0.7, 0, 5.6, 0, 9], atol=1e-8)
    warped = warps.apply(deviations)[0]
    assert_allclose(warped[:, 1], np.arcsinh(deviations[:, 0] / 1.4), atol=1e-12)
    assert_allclose(warped[:, 2], np.log1p(deviations[:, 0] / 1.6), atol=1e-7)
    assert len(candidate_warps(deviations, typical, linear_only=True).up) == 1


def test_a_warp_has_its_origin_and_stays_finite():
    warp = OutputWarp(np.array([10.0]), np.array([3.0]), np.array([1.0]))
    assert_allclose(np.ravel(warp.undo(np.log([2.0]))), [13.5, 6.5, 5.5])
    assert_allclose(np.ravel(warp.apply(np.array([13.5]))), [np.log(2), 6.5])
    assert np.isfinite(warp.undo(np.array([-1e4, 1e4]))).all()


def test_an_input_warp_is_a_log_scale():
    skew, x = np.log([100.0]), np.array([0, 9 / 99, 1])  # 1, 10 and 100.
    assert_allclose(warp_inputs(x, skew), [0, 0.5, 1])
    assert_allclose(unwarp_inputs(np.array([-1, 0.5, 2]), skew), x)
    assert_allclose(input_slopes(x, skew), 99 / np.log(100) / np.array([1, 10, 100]))


def test_the_expansion_agrees_with_differences_for_any_kernel(process):
    point, steps, weights = np.array([0.4, -0.7]), 1e-5 * np.eye(2), np.array([0.7, -1.3])
    bends = [
        weights @ (process.expand(point + h).jacobian - process.expand(point - h).jacobian) for h in steps
    ]
    assert_allclose(process.expand(point).hessian(weights), np.array(bends) / 2e-5, rtol=1e-5)
    slopes = (process.mean(point + steps) - process.mean(point - steps)).T / 2e-5
    assert_allclose(process.expand(point).jacobian, slopes, rtol=1e-5)
