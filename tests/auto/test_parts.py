"""The searches and the allocator of `auto`, each against a case worked out by hand."""

import numpy as np
import pytest

import asktell
from asktell.algorithms.auto import policy
from asktell.algorithms.auto.axes import Axis, is_separable
from asktell.algorithms.auto.population_members import BipopCMA, LargeScaleDE, SuccessRateDE
from asktell.algorithms.cmaes import CovarianceAdaptation, StrategyParameters
from asktell.core import ranking
from asktell.core.search import Context, Results
from asktell.core.space import Space
from asktell.operators.folding import fold
from asktell.storage.checkpoint import dumps, loads


@pytest.mark.parametrize(
    ("values", "verdict"),
    [([1, 3, 6, 8], True), ([1, 3, 6, 8.1], False), ([1, 1, 6, 6], False), ([1, 3, np.nan, 8], False)],
)
def test_moves_add_up_only_if_each_has_an_effect_and_none_fails(values, verdict):
    assert is_separable(ranking.score(np.array(values, dtype=float))) is verdict


def test_an_axis_tries_its_ends_and_then_the_bottom_of_their_parabola():
    axis = Axis(0.5)
    for expected in (0.0, 1.0, 0.3):
        place = next(axis.candidates(0.0))
        assert place == pytest.approx(expected)
        axis.record(place, (place - 0.3) ** 2 - 0.04, 0.0)


def test_folding_mirrors_at_both_bounds():
    np.testing.assert_allclose(fold(np.array([-0.25, 0.4, 1.25, 2.5, -1.75])), [0.25, 0.4, 0.75, 0.5, 0.25])


def test_the_rates_of_cma_es_for_ten_points_in_ten_dimensions():
    rates = StrategyParameters(10, 10)
    np.testing.assert_allclose(rates.weights[:5], [0.4563, 0.2708, 0.1622, 0.0852, 0.0255], atol=1e-4)
    found = [rates.mu_eff, rates.c_sigma, rates.c_c, rates.c_1, rates.c_mu]
    np.testing.assert_allclose(found, [3.1673, 0.2844, 0.2950, 0.01528, 0.02355], rtol=1e-3)


def test_cma_es_learns_the_inverse_hessian():
    hessian = np.array([[100.0, 90, 0], [90, 100, 0], [0, 0, 1]])
    context = Context(Space([(0, 1)] * 3).box, np.random.default_rng(1), 10**6)
    search = CovarianceAdaptation(context, np.full(3, 0.4), 0.1, 30)
    for _ in range(40):
        (step,) = search.propose(None)
        values = np.einsum("ij,jk,ik->i", step.x - 0.6, hessian, step.x - 0.6)
        search.accept(Results.of(step, values))
    remaining = np.linalg.eigvals(search.covariance @ hessian).real
    assert remaining.max() < 4 * remaining.min() and np.allclose(search.mean, 0.6, atol=1e-5)


def rugged(x):
    radius = np.linalg.norm(np.cumsum(x - 1, axis=1), axis=1)
    return np.sqrt(radius) * (2 + np.sin(50 * radius**0.2))


def peaks(x):
    centres = np.random.default_rng(0).uniform(-4, 4, (12, x.shape[1]))
    return -(np.linspace(1, 2, 12) * np.exp(-((x[:, None] - centres) ** 2).sum(axis=2) / 8)).max(axis=1)


def test_the_budget_goes_to_the_member_that_is_paying_off():
    def share_of_cma_es(function, seed):
        opt = asktell.Auto([(-5, 5)] * 6, budget=3000, seed=seed)
        while not opt.done:
            batch = opt.ask()
            opt.tell(batch, function(batch.x))
        return next(m.spent for m in opt._ledger.search.portfolio if isinstance(m, BipopCMA)) / opt.budget

    on_rugged, on_peaks = ([share_of_cma_es(each, seed) for seed in range(5)] for each in (rugged, peaks))
    assert np.mean(on_rugged) > np.mean(on_peaks) + 0.1


@pytest.mark.parametrize(("asynchronous", "few_variables"), [(False, 1.4), (True, 2)])
def test_a_run_through_every_member_resumes_to_the_same_bits(asynchronous, few_variables, monkeypatch):
    # These let one DE or the other have its turn in a small run.
    monkeypatch.setattr(LargeScaleDE, "FEW_VARIABLES", few_variables)
    monkeypatch.setattr(SuccessRateDE, "MAX_DIMENSION", few_variables)
    monkeypatch.setattr(LargeScaleDE, "MIN_BUDGET", 200)
    monkeypatch.setattr(SuccessRateDE, "MIN_BUDGET", 200)
    monkeypatch.setattr(policy, "MODEL_ALLOWANCE", 20)

    def points(between_steps):
        opt, asked = asktell.Auto([(-5, 5)] * 2, budget=2000, seed=1, asynchronous=asynchronous), []
        while not opt.done:
            asked.append(opt.ask(6).x)
            opt = between_steps(opt)
            opt.tell(opt.pending, rugged(opt.pending.x))
        idle = [type(member).__name__ for member in opt._ledger.search.portfolio if not member.spent]
        assert idle == ["LargeScaleDE" if few_variables == 2 else "SuccessRateDE"]
        return np.concatenate(asked)

    resumed = points(lambda opt: loads(dumps(opt), "the checkpoint"))
    np.testing.assert_array_equal(resumed, points(lambda opt: opt))
