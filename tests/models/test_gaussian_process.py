"""The Gaussian process against finite differences, and on known responses."""

import numpy as np
import pytest
from scipy.linalg import null_space

from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel
from asktell.models.likelihood import likelihood_gradient
from asktell.models.surrogate import Surrogate
from asktell.models.warping import candidate_warps


def responses(z):
    return np.column_stack([np.exp(z[:, 0] - z[:, 1] * z[:, 2]), np.sin(z @ [1.0, 2.0, -1.0])])


@pytest.fixture
def process():
    rng = np.random.default_rng(1)
    z = rng.uniform(-1, 1, (40, 3))
    return GaussianProcess(z, responses(z) + 0.02 * rng.standard_normal((40, 2)), Kernel())


def test_every_warp_is_undone_exactly():
    deviations = np.array([[-1.0], [0.0], [0.3], [500.0]])
    warps = candidate_warps(deviations, np.ones(1), linear_only=False)
    warped, slopes = warps.apply(np.tile(deviations, 6))
    values, slopes_back, _ = warps.undo(warped)
    np.testing.assert_allclose(values, np.tile(deviations, 6), atol=1e-7)
    np.testing.assert_allclose(slopes, slopes_back, rtol=1e-7)


def test_the_fewest_points_give_the_linear_interpolant():
    z = np.random.default_rng(0).uniform(-1, 1, (4, 3))
    process = GaussianProcess(z, (z @ [1.0, 2.0, 3.0] + 4)[:, None], Kernel())
    np.testing.assert_allclose(process.expand(np.zeros(3)).jacobian, [[1, 2, 3]], rtol=1e-5)


def test_derivatives_agree_with_differences(process):
    point, steps, weights = np.array([0.1, -0.2, 0.3]), 1e-5 * np.eye(3), np.array([0.7, -1.3])
    expansion = process.expand(point)
    np.testing.assert_allclose(expansion.values, process.mean(point[None])[0], rtol=1e-9)
    slopes = (process.mean(point + steps) - process.mean(point - steps)).T / 2e-5
    np.testing.assert_allclose(expansion.jacobian, slopes, atol=1e-5)
    bends = [
        weights @ (process.expand(point + h).jacobian - process.expand(point - h).jacobian) for h in steps
    ]
    np.testing.assert_allclose(expansion.hessian(weights), np.array(bends) / 2e-5, atol=1e-5)


def log_likelihood(process, z, kernel, shares):
    """From its definition, with the warps, nuggets and variances that `process` chose."""
    contrasts = null_space(np.column_stack([np.ones(len(z)), z]).T)
    noise, total = np.diag(kernel.weights((z**2).sum(axis=1)) ** -2), 0.0
    for share, t, nugget, variance in zip(
        shares, process.warped.T, process.nuggets, process.variances, strict=True
    ):
        matrix = variance * contrasts.T @ (kernel(z, z) + nugget * noise) @ contrasts
        total -= (
            share
            * (t @ contrasts @ np.linalg.solve(matrix, t @ contrasts) + np.linalg.slogdet(matrix)[1])
            / 2
        )
    return total


@pytest.mark.parametrize("name", ["width", "quadratic", "core"])
def test_the_likelihoods_gradient_agrees_with_differences(process, name):
    shares, ends = np.array([0.3, 0.7]), []
    for factor in np.exp([1e-4, -1e-4]):
        kernel = Kernel()
        setattr(kernel, name, getattr(kernel, name) * factor)
        ends.append(log_likelihood(process, process.points, kernel, shares))
    expected = (ends[0] - ends[1]) / 2e-4
    assert getattr(likelihood_gradient(process, shares), name) == pytest.approx(expected, rel=1e-3)


def test_the_frame_whitens_an_ellipsoid():
    rng, frame = np.random.default_rng(0), Frame(np.full(3, 0.5), 0.01)
    roots = np.array([[30.0, 20.0, 0.0], [0.0, 3.0, 1.0], [0.0, 0.0, 1.0]])
    for _ in range(60):
        z = rng.standard_normal((20, 3))
        values = (((frame.to_unit(z) - 0.5) @ roots.T) ** 2).sum(axis=1, keepdims=True)
        frame.learn(GaussianProcess(z, values * rng.normal(1, 1e-3, (20, 1)), frame.kernel), np.ones(1))
    assert np.linalg.cond(roots @ frame.shape) < 3 < 30 < np.linalg.cond(roots)


def test_noise_is_measured_and_the_errors_are_honest():
    rng, errors, stds, noise = np.random.default_rng(2), [], [], []
    for _ in range(4):  # The errors of one fit are correlated, so they say little about its honesty.
        x, fresh = rng.random((80, 3)), rng.uniform(0.2, 0.8, (50, 3))
        outputs = responses(x) + 0.05 * rng.standard_normal((80, 2))
        surrogate = Surrogate(x, outputs, np.full(3, 0.5), noisy=True, steps=10)
        mean, std = surrogate.predict(fresh)
        errors.append(np.abs(mean - responses(fresh)))
        stds.append(std)
        noise.append(np.std(surrogate.predict(x)[0] - outputs))
    assert np.mean(errors) < 0.025 and np.mean(stds) < 0.03
    assert np.mean(np.array(errors) < 2 * np.array(stds)) > 0.85
    assert 0.04 < np.mean(noise) < 0.06


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**1000])
def test_units_do_not_matter(scale):
    x = np.random.default_rng(3).random((30, 3))
    plain, scaled = (
        Surrogate(x, responses(x) * each, x[0], steps=3).predict(x / 2)[0] for each in (1, scale)
    )
    np.testing.assert_array_equal(plain * scale, scaled)
