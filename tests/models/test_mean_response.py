"""The mean of noise that is skewed or takes few values, and the errors that runs state for it."""

import numpy as np
import pytest

import asktell
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel
from asktell.models.mean_response import _is_discrete, _is_skewed, error_of_ties, mean_response


def fitted_and_mean(z, outputs):
    process = GaussianProcess(z, outputs, Kernel(), np.ones(len(z)))
    return process, mean_response(process, z, outputs, np.ones(len(z)))


@pytest.mark.parametrize("blur", [0.0, 1e-3], ids=["two values", "skewed"])
def test_the_mean_is_found_where_the_warped_model_finds_the_median(blur):
    rng = np.random.default_rng(0)
    z, outputs = rng.uniform(-1, 1, (100, 2)), (np.arange(100) < 30)[:, None] + blur * rng.random((100, 1))
    process, response = fitted_and_mean(z, outputs)
    assert np.median(process.fitted()) < 0.1
    assert response.means.mean() == pytest.approx(0.3, abs=0.01)
    assert response.noise == pytest.approx([np.sqrt(0.3 * 0.7)], rel=0.1)


def test_a_warp_that_suits_the_noise_is_kept():
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, (60, 2))
    process, response = fitted_and_mean(z, np.exp(3 * z[:, :1] + 0.05 * rng.standard_normal((60, 1))))
    assert process.warp.down < 1e-6 * process.warp.up  # A logarithm.
    np.testing.assert_array_equal(response.means, process.fitted())


@pytest.mark.parametrize(
    ("results", "sample_size", "error"),
    [
        ([0] * 10 + [2, 5, np.nan], 13, 0.3),  # Two errors are the gap of 2, times the rule of three's 3/10.
        ([0] * 10 + [2, 5], 5, 0.6),
        ([0, 2, 2, 5], 4, 0.0),
        ([0, 0, np.inf], 3, np.nan),
    ],
)
def test_equal_results_leave_room_for_one_that_differs(results, sample_size, error):
    assert error_of_ties(np.array(results, dtype=float), 0.1, sample_size) == pytest.approx(
        error, nan_ok=True
    )


@pytest.mark.parametrize("chance", [0.3, 0.1])
def test_the_error_of_a_result_that_is_0_or_1_covers_its_chance(chance):
    scores = []
    for seed in range(8):
        opt, rng = asktell.Auto([(0, 1)] * 2, budget=60, seed=seed, noisy=True), np.random.default_rng(seed)
        while not opt.done:
            batch = opt.ask()
            opt.tell(batch, 1.0 * (rng.random(len(batch)) < chance))
        result = opt.result()
        scores.append(abs(result.fun - chance) / result.fun_error)
    assert np.median(scores) < 1.5 and max(scores) < 4


def test_so_do_the_errors_of_a_front():
    rng = np.random.default_rng(0)
    x = rng.random((60, 2))
    opt = asktell.Auto([(0, 1)] * 2, budget=10, objectives=2, noisy=True)
    opt.add(x, np.column_stack([x[:, 0] + 0.01 * rng.standard_normal(60), rng.random(60) < 0.3]))
    assert all(abs(point.fun[1] - 0.3) < 3 * point.fun_error[1] for point in opt.result().front)


def test_an_output_is_discrete_if_at_most_half_of_its_results_differ():
    outputs = np.array([[0, 0], [1, 1], [2, 2], [0, 3], [1, 1], [2, 2]])
    assert _is_discrete(outputs).tolist() == [True, False]


@pytest.mark.parametrize(("size", "is_skewed"), [(0.3, False), (1.5, True)])
def test_noise_is_skewed_if_the_warp_bends_within_its_reach(size, is_skewed):
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, (80, 2))
    process, response = fitted_and_mean(z, outputs := np.exp(size * rng.standard_normal((80, 1))))
    assert _is_skewed(process).tolist() == [is_skewed]
    if is_skewed:
        assert response.means.mean() == pytest.approx(outputs.mean(), rel=0.01)
