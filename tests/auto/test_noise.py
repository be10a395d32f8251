"""What a search makes of noise: how it measures it, judges a gain by it, and estimates the result."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell.algorithms.auto.estimates import best_estimate
from asktell.algorithms.auto.noise import Gain, Noise
from asktell.algorithms.auto.roughness import Roughness, resolution_of
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel
from tests.auto.support import context_of, grid, plan_of, results_of

Z = grid((0, 0), 1.0)
OUTPUTS = Z + 0.1 * np.random.default_rng(0).standard_normal((25, 2))
PROCESS, WEIGHTS = GaussianProcess(Z, OUTPUTS, Kernel(), np.ones(25)), np.array([1.0, 3.0])
MODELLED = np.linalg.norm(WEIGHTS * PROCESS.noise)


def noise_of(noisy=False, real_share=None, **state):
    noise = Noise(context_of(noisy=noisy))
    if real_share is not None:
        noise.roughness.misses = real_share * PROCESS.noise / 4
    vars(noise).update(state)
    return noise


def test_a_probe_measures_its_miss_or_the_rounding_that_hid_it():
    roughness = Roughness()
    assert not roughness.share_of_each(np.ones(2)).any() and not roughness.share_of_sum(np.ones(2), WEIGHTS)
    roughness.record_probe(np.array([1.0, 5.0]), np.array([1.1, 5.01]), np.array([1.2, 5.0]), np.full(2, 2.0))
    assert_allclose(roughness.misses, [0.1, 2 / np.sqrt(12)])
    assert_allclose(roughness.share_of_each(np.full(2, 0.8)), [0.5, 1])
    assert roughness.share_of_sum(np.full(2, 10.0), WEIGHTS) == pytest.approx(4 * np.sqrt(3.01 / 1000))
    assert roughness.share_of_sum(np.full(2, 0.1), WEIGHTS) == 1


def test_a_probe_holds_within_a_factor_of_four_of_its_radius():
    roughness = Roughness()
    assert roughness.is_out_of_date(0.5)
    roughness.radius = 0.125
    verdicts = [roughness.is_out_of_date(radius) for radius in (1 / 32, 0.04, 0.49, 0.5)]
    assert verdicts == [True, False, False, True]


def test_a_discontinuity_counts_as_noise_until_the_region_is_far_smaller():
    roughness, zeros, change = Roughness(), np.zeros(2), np.full(2, 2.0)
    roughness.misses = zeros
    assert not roughness.share_of_each(change).any()
    roughness.record_poor_step(np.array([0.3, 1.5]), np.ones(2), change, 0.3)
    roughness.record_poor_step(zeros, zeros, change, 0.011)
    assert_allclose(roughness.share_of_each(np.full(2, 4.0)), [0.7, 0])
    assert roughness.discontinuities[0] == pytest.approx(0.7)
    assert roughness.share_of_sum(np.full(2, 4.0), np.array([1.0, 0.0])) == pytest.approx(0.7)
    roughness.record_poor_step(zeros, zeros, change, 0.009)
    assert not roughness.share_of_each(change).any()


def test_the_resolution_is_the_least_gap_between_values():
    assert resolution_of(np.array([[3.0, 7.0], [1.0, 7.0], [3.5, 7.0], [1.0, 7.0]])).tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("real_share", "gain", "verdict"),
    [
        (1.0, 1.0, Gain.VISIBLE),
        (1.0, 0.99, Gain.LOST),
        (None, 0.5, Gain.DOUBTFUL),
        (0.4, 0.17, Gain.DOUBTFUL),
        (0.4, 0.15, Gain.LOST),
        (0.29, 0.0, Gain.DOUBTFUL),
    ],
)
def test_a_gain_is_lost_only_in_noise_that_is_known_to_be_real(real_share, gain, verdict):
    noise = noise_of(real_share=real_share)
    assert noise.judge(gain * MODELLED, PROCESS, WEIGHTS, False, 8.0) is verdict
    assert noise.is_averaging == (verdict is Gain.LOST)
    assert noise.level == pytest.approx(8 * MODELLED * (real_share or 0))


def test_the_residuals_of_a_fit_show_a_smaller_gain():
    noise, visible = noise_of(noisy=True), np.mean(PROCESS.noise**2) + 0.3 * MODELLED
    verdicts = [noise.judge(share * visible, PROCESS, WEIGHTS, True, 1.0) for share in (0.99, 1.01)]
    assert verdicts == [Gain.LOST, Gain.VISIBLE] and noise.level == pytest.approx(MODELLED)


@pytest.mark.parametrize(("count", "verdict"), [(5, Gain.VISIBLE), (6, Gain.LOST)])
def test_a_model_of_few_points_cannot_show_noise(count, verdict):
    process = GaussianProcess(Z[::4][:count], OUTPUTS[::4][:count], Kernel(), np.ones(count))
    assert noise_of(noisy=True).judge(-1.0, process, WEIGHTS, False, 1.0) is verdict


def test_averaging_is_remembered_for_four_rounds_whose_results_are_counted():
    noise, averaging = noise_of(real_share=1.0), []
    assert noise.level == 0 and not noise.is_averaging
    for gain in (0, 9, 9, 9, 9, 9):
        noise.judge(gain, PROCESS, WEIGHTS, False, 1.0)
        noise.count_results(3)
        averaging.append(noise.is_averaging)
    assert averaging == [True] * 4 + [False] * 2 and noise.averaged == 12


@pytest.mark.parametrize(
    ("name", "noisy", "least"),
    [
        ("is_reached", False, 5),
        ("is_rough", False, 7),
        ("has_averaged_long", False, 30),
        ("has_averaged_long", True, 200),
    ],
)
def test_what_the_count_of_averaged_points_shows(name, noisy, least):
    assert [getattr(noise_of(noisy, averaged=each), name) for each in (least - 1, least)] == [False, True]


def test_only_declared_noise_is_averaged_by_repeats():
    assert [noise_of(True, averaged=each).replicates for each in (99, 100, 9000)] == [1, 2, 16]
    assert noise_of(False, averaged=9000).replicates == 1


def test_an_averaging_model_takes_the_nearest_then_the_most_repeated_then_all_that_are_near():
    squares, repeats = np.array([7, 8, 1, 2, 3, 4, 9, 5, 6, 0.5]), np.array([2, 3, 1, 1, 1, 1, 9, 1, 1, 1.0])
    order, size = noise_of().model_rows(squares, repeats, 3)
    assert (order.tolist(), size) == ([9, 2, 3, 4, 5, 7, 8, 0, 1, 6], 3)
    order, size = noise_of(True).model_rows(squares, repeats, 3)
    assert (order.tolist(), size) == ([2, 9, 1, 0, 3, 4, 5, 7, 8, 6], 9)
    crowd = np.ones(400), np.ones(400), 3
    assert [noise_of(noisy, averaging_for=1).model_rows(*crowd)[1] for noisy in (False, True)] == [120, 300]


@pytest.mark.parametrize(
    ("noisy", "real_share", "trust"), [(True, None, 1), (False, 0.5, 0.5), (False, None, 0)]
)
def test_outputs_are_smoothed_as_far_as_their_noise_is_real(noisy, real_share, trust):
    believed = noise_of(noisy, real_share).believed(OUTPUTS, PROCESS)
    assert_allclose(believed, (1 - trust) * OUTPUTS + trust * PROCESS.fitted())


@pytest.mark.parametrize(("change", "factor"), [(15.0, 1.0), (30.0, 2**-0.1), (1e9, 0.7), (0.0, 1.03)])
def test_the_region_tends_to_fifteen_times_the_noise_of_a_mean(change, factor):
    changes = np.array([0.0, -change, 1e12])
    assert noise_of(True, averaged=300).radius_factor(3 * changes, 6.0) == pytest.approx(factor)


def test_luck_explains_three_standard_deviations():
    assert [noise_of(True, level=2.0).could_explain(better, 10.0) for better in (4.0, 3.9)] == [True, False]
    assert not noise_of(level=2.0).could_explain(9.0, 10.0)


def noisy_bowl(count=60, seed=0):
    context, rng = context_of(noisy=True), np.random.default_rng(seed)
    x = rng.uniform(0.3, 0.7, (count, 2))
    return context, x, 500 * ((x - 0.5) ** 2).sum(axis=1), rng.standard_normal(count)


def frames(*centres):
    return [Frame(np.array(centre), 0.1) for centre in centres or [(0.5, 0.5)]]


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_is_the_models_corrected_by_the_six_nearest_results(seed):
    context, x, truth, _ = noisy_bowl(40, seed)
    x, truth = x.repeat(2, axis=0)[:60], truth.repeat(2)[:60] + 100
    results_of(context, x, truth + 10 * np.random.default_rng(seed).standard_normal(60))
    model = plan_of(context).model
    process, (size,) = GaussianProcess(model.z, model.outputs, Kernel(), np.full(30, 2.0)), model.units
    means, errors = process.fitted()[:, 0], process.std(model.z)[:, 0]
    row = (means + errors).argmin()
    near = np.linalg.norm(model.z - model.z[row], axis=1).argsort()[:6]
    misses, shares = (model.outputs[:, 0] - means)[near], process.weights[near] ** 2
    shares /= shares.sum()
    doubt = max(np.linalg.norm(shares * misses), np.linalg.norm(shares) * process.noise[0] / np.sqrt(2))
    expected = 2 * model.rows[row], (means[row] + shares @ misses) * size, np.hypot(errors[row], doubt) * size
    estimate = best_estimate(context, frames())
    assert estimate[:3] == pytest.approx(expected) and estimate.violation is None


def test_the_estimate_of_a_fit_is_the_sum_of_its_modelled_squares():
    context, x, _, _ = noisy_bowl(30)
    residuals = np.column_stack([20 * (x - 0.5), np.full(30, 0.5)]) + np.random.default_rng(1).normal(
        0, 0.3, (30, 3)
    )
    results_of(context, x, residuals=residuals)
    model = plan_of(context).model
    process = GaussianProcess(model.z, model.outputs, Kernel(), np.ones(30))
    means, variances = process.fitted() * model.units, (process.std(model.z) * model.units) ** 2
    values, errors = (
        (means**2).sum(axis=1),
        np.sqrt((4 * means**2 * variances + 2 * variances**2).sum(axis=1)),
    )
    row = (values + errors).argmin()
    expected = model.rows[row], values[row], np.hypot(errors[row], variances[row].sum())
    assert best_estimate(context, frames())[:3] == pytest.approx(expected)


@pytest.mark.parametrize(("limit", "violation"), [(0.6, 0.0), (0.9, 0.2)])
def test_the_estimate_is_feasible_or_else_the_least_infeasible(limit, violation):
    context, x, truth, draws = noisy_bowl()
    results_of(context, x, truth + draws, limit - x[:, :1])
    estimate = best_estimate(context, frames())
    assert x[estimate.id, 0] > 0.6 and estimate.violation == pytest.approx(
        violation, abs=0.01 * (limit > 0.7)
    )


def test_of_several_regions_the_better_estimate_wins():
    context, x, truth, draws = noisy_bowl(20)
    results_of(
        context, np.vstack([x / 4, 0.75 + x / 4]), np.concatenate([truth + 50, truth]) + np.tile(draws, 2)
    )
    small = [Frame(np.full(2, centre), 0.03) for centre in (0.125, 0.875)]
    assert best_estimate(context, small[:1]).id < 20 <= best_estimate(context, small).id


def test_without_a_model_the_estimate_is_the_best_mean_allowing_for_its_error():
    context = context_of(noisy=True)
    results_of(context, [[0.1, 0.1]], [-9.0])
    assert best_estimate(context, frames()) is None
    results_of(context, [[0.2, 0.2]] * 2 + [[0.3, 0.3]] * 3, [-3.0, 5.0, 1.0, 2.0, 3.0])
    assert best_estimate(context, frames()) == pytest.approx((3, 2.0, np.sqrt(1 / 3), None))
    results_of(context, [[0.4, 0.4]] * 2, [-5.0, -5.0])  # Equal results may hide a gap of 2.
    assert best_estimate(context, frames()) == pytest.approx((6, -5.0, 1.5, None))


@pytest.mark.parametrize("count", [6, 7])
def test_a_model_needs_five_more_points_than_variables(count):
    context, x, truth, draws = noisy_bowl(count)
    results_of(context, x, truth + draws)
    assert (best_estimate(context, frames()) is not None) == (count == 7)


def test_a_feasible_region_beats_a_lower_one_that_is_not():
    context, x, truth, draws = noisy_bowl(20)
    values = np.concatenate([truth + 50, truth]) + np.tile(draws, 2)
    results_of(context, np.vstack([x / 4, 0.75 + x / 4]), values, np.repeat([-1, 0.5], 20))
    assert best_estimate(context, [Frame(np.full(2, centre), 0.03) for centre in (0.875, 0.125)]).id < 20


def test_a_well_known_point_beats_a_lucky_one_at_the_edge():
    context, x = context_of(1, noisy=True), np.append(np.linspace(0.45, 0.55, 20), 0.7)[:, None]
    results_of(context, x, np.append(np.tile([1.0, -1.0], 10) + np.linspace(0, 0.01, 20), -0.5))
    assert best_estimate(context, frames([0.5])).id < 20


def test_equal_results_everywhere_have_no_known_error():
    context, x, _, _ = noisy_bowl(12)
    results_of(context, x, np.ones(12))
    assert best_estimate(context, frames()) is None
