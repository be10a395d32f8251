"""The distributions of F and CR, and the means that learn from successes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from asktell.core.ranking import FAILED
from asktell.operators import adaptation


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_tenth_of_the_controls_are_redrawn_each_on_its_own_interval(rng):
    old = np.full((40_000, 2), -1.0)
    new = adaptation.self_adapt(rng, old, np.array([0.1, 0.7]), np.array([1.0, 0.95]))
    changed = new != old
    assert_allclose(changed.mean(axis=0), 0.1, atol=0.005)
    assert changed.all(axis=1).mean() == pytest.approx(0.01, abs=0.002)
    assert stats.kstest(new[changed[:, 0], 0], stats.uniform(0.1, 0.9).cdf).pvalue > 0.01
    assert stats.kstest(new[changed[:, 1], 1], stats.uniform(0.7, 0.25).cdf).pvalue > 0.01


@pytest.mark.parametrize("high", [1.0, np.inf])
def test_the_cauchy_draw_equals_redrawing(rng, high):
    plain = 0.2 + 0.1 * rng.standard_cauchy(20_000)
    ours = adaptation.cauchy(rng, np.full(20_000, 0.2), high)
    assert 0 < ours.min() < ours.max() <= high
    assert stats.ks_2samp(ours, plain[(plain > 0) & (plain <= high)]).pvalue > 0.01


def test_a_normal_draw_is_truncated_or_clipped(rng):
    centres = np.full(20_000, 0.9)
    truncated = stats.truncnorm(-9, 1, 0.9, 0.1)
    assert stats.kstest(adaptation.truncated_normal(rng, centres, 0.1), truncated.cdf).pvalue > 0.01
    assert (adaptation.clipped_normal(rng, centres, 0.1) == 1).mean() == pytest.approx(0.1587, abs=0.01)


def test_the_means():
    assert adaptation.lehmer_mean(np.array([0.2, 0.8]), np.array([3.0, 1.0])) == pytest.approx(0.76 / 1.4)
    assert adaptation.lehmer_mean(np.zeros(2), np.ones(2), otherwise=-1) == -1
    assert adaptation.power_mean(np.array([0.25, 1.0])) == pytest.approx(0.5625 ** (2 / 3))


@pytest.mark.parametrize(
    ("before", "after", "shares"),
    [
        ([5j, 9j], [4j, 6j], [0.25, 0.75]),
        ([1.6e308j, 1.6e308j], [-1.6e308j, 0.8e308j], [0.8, 0.2]),
        ([8, 4 + 1j], [2 + 7j, 2], [0.75, 0.25]),
        ([1e-6, 2e9j, 1e9j], [0, 0, 0], [0.4, 0.4, 0.2]),
    ],
    ids=["values", "huge", "violations", "both"],
)
def test_gains_as_shares(before, after, shares):
    assert_allclose(adaptation.gain_shares(np.array(before, complex), np.array(after, complex)), shares)


def test_only_strict_gains_over_real_results_are_successes():
    successes = adaptation.Successes()
    successes.note(np.array([2j, 2j, FAILED]), np.array([1j, 2j, 0j]), np.array([0.1, 0.2, 0.3]))
    successes.note(np.array([7j]), np.array([4j]), np.array([0.4]))
    assert_allclose(successes.take(), [[0.25, 0.75], [0.1, 0.4]])
    assert successes.take() == []


def test_a_clipped_normal_piles_its_tails_on_0_and_1(rng):
    values = adaptation.clipped_normal(rng, np.repeat([0.1, 0.9], 20_000), 0.1).reshape(2, -1)
    assert_allclose([np.mean(values[0] == 0), np.mean(values[1] == 1)], stats.norm.cdf(-1), atol=0.01)
    assert_allclose(np.median(values, axis=1), [0.1, 0.9], atol=0.005)
